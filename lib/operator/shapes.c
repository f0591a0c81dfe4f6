#include "operator/shapes.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/factor.h"

int32_t shape_spread(const Shape *shape, int32_t source, int32_t *distance, int32_t *queue)
{
  const Sparse *graph = &shape->pattern;
  int32_t queued = 1, farthest = source;
  queue[0] = source;
  distance[source] = 0;
  for (int32_t next = 0; next < queued; next++)
    for (int32_t i = queue[next], k = graph->start[i]; k < graph->start[i + 1]; k++) {
      if (distance[graph->index[k]] <= distance[i] + 1) continue;
      distance[graph->index[k]] = distance[i] + 1;
      queue[queued++] = graph->index[k];
    }
  for (int32_t i = 0; i < graph->rows; i++)
    if (distance[i] > distance[farthest]) farthest = i;
  return farthest;
}

static stbddc_status measure_diameter(Runtime *rt, Shape *shape)
{
  const int32_t n = shape->pattern.rows;
  SCOPED int32_t *distance = NULL;
  ALLOCATE(rt, distance, 2 * (int64_t)n);
  for (int32_t sweep = 0, from = 0; n && sweep < 2; sweep++) {
    for (int32_t i = 0; i < n; i++) distance[i] = n;
    from = shape_spread(shape, from, distance, distance + n);
    shape->diameter = MAX(1, distance[from]);
  }
  return STBDDC_OK;
}

/* An entry's anchor is the diagonal, or for another component the row's first entry of that component. */
static stbddc_status choose_anchors(const Decomposition *dec, Shape *shape)
{
  const Sparse *pattern = &shape->pattern;
  const int32_t *dofs = shape->subdomain->dofs;
  SCOPED int32_t *anchor_of = NULL;
  ALLOCATE(dec->grid->rt, anchor_of, dec->component_count);
  ALLOCATE(dec->grid->rt, shape->anchors, sparse_count(pattern));
  for (int32_t i = 0; i < pattern->rows; i++) {
    for (int32_t p = pattern->start[i + 1] - 1; p >= pattern->start[i]; p--)
      anchor_of[dec->components[dofs[pattern->index[p]]]] = pattern->index[p];
    anchor_of[dec->components[dofs[i]]] = i;
    for (int32_t p = pattern->start[i]; p < pattern->start[i + 1]; p++)
      shape->anchors[p] = anchor_of[dec->components[dofs[pattern->index[p]]]];
  }
  return STBDDC_OK;
}

static stbddc_status create_shape(void *data, int64_t item, int thread)
{
  const Shapes *shapes = data;
  Runtime *rt = shapes->decomposition->grid->rt;
  Shape *shape = &shapes->shapes[item];
  const Subdomain *sub = shape->subdomain;
  (void)thread;
  int64_t entries = 0;
  for (int32_t e = 0; e < sub->element_count; e++)
    entries += (int64_t)(sub->offsets[e + 1] - sub->offsets[e]) * (sub->offsets[e + 1] - sub->offsets[e]);
  ALLOCATE(rt, shape->places, entries);
  TRY(sparse_from_cliques(rt, sub->total, sub->element_count, sub->offsets, sub->element_dofs, &shape->pattern,
                          shape->places));
  ALLOCATE(rt, shape->diagonal, sub->total);
  for (int32_t i = 0; i < sub->total; i++) shape->diagonal[i] = sparse_find(&shape->pattern, i, i);
  return measure_diameter(rt, shape);
}

stbddc_status shapes_create(const Decomposition *dec, bool sharing, Shapes *shapes)
{
  *shapes = (Shapes){.decomposition = dec, .sharing = sharing};
  ALLOCATE(dec->grid->rt, shapes->shapes, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, shapes->shape_of, dec->subdomain_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t twin = sharing ? dec->subdomains[s].twin : s;
    shapes->shape_of[s] = twin == s ? shapes->count : shapes->shape_of[twin];
    if (twin == s) shapes->shapes[shapes->count++].subdomain = &dec->subdomains[s];
  }
  return parallel_for(dec->grid->rt, shapes->count, create_shape, shapes);
}

stbddc_status shapes_add_anchors(Shapes *shapes)
{
  for (int32_t i = 0; shapes->decomposition->component_count > 1 && i < shapes->count; i++)
    TRY(choose_anchors(shapes->decomposition, &shapes->shapes[i]));
  return STBDDC_OK;
}

static void forget_orders(Shapes *shapes)
{
  for (int32_t i = 0; i < shapes->count; i++) RELEASE(shapes->shapes[i].order);
}

void shapes_free(Shapes *shapes)
{
  forget_orders(shapes);
  for (int32_t i = 0; i < shapes->count; i++) {
    sparse_free(&shapes->shapes[i].pattern);
    RELEASE(shapes->shapes[i].places);
    RELEASE(shapes->shapes[i].diagonal);
    RELEASE(shapes->shapes[i].anchors);
  }
  RELEASE(shapes->shapes);
  RELEASE(shapes->shape_of);
  *shapes = (Shapes){0};
}

/* Subdomains that differ only in which DOFs are interior, shared or fixed have the same elements once the DOFs are
 * numbered by first use, and then share one ordering. */
typedef struct {
  Shapes *shapes;
  double solves;
  int32_t *model; /* for each shape, the first with the same elements */
  int32_t *users; /* for each model, its subdomains */
} OrderJob;

static stbddc_status hash_by_first_use(Runtime *rt, const Subdomain *sub, uint64_t *hash)
{
  const int32_t places = sub->offsets[sub->element_count];
  SCOPED int32_t *number = NULL;
  SCOPED int32_t *renumbered = NULL;
  ALLOCATE(rt, number, sub->total);
  ALLOCATE(rt, renumbered, places);
  for (int32_t i = 0, used = 0; i < places; i++) {
    if (!number[sub->element_dofs[i]]) number[sub->element_dofs[i]] = ++used;
    renumbered[i] = number[sub->element_dofs[i]];
  }
  *hash = hash_bytes(hash_bytes(0, sub->offsets, (sub->element_count + 1) * sizeof(int32_t)), renumbered,
                     places * sizeof(int32_t));
  return STBDDC_OK;
}

static stbddc_status order_model(void *data, int64_t item, int thread)
{
  const OrderJob *job = data;
  Runtime *rt = job->shapes->decomposition->grid->rt;
  Shape *shape = &job->shapes->shapes[item];
  (void)thread;
  ALLOCATE(rt, shape->order, shape->pattern.rows);
  if (job->model[item] != item || job->shapes->decomposition->grid->time_rank > 0) return STBDDC_OK;
  return ordering_compute(rt, &shape->pattern, job->solves * job->users[item], shape->order);
}

static stbddc_status copy_order(Runtime *rt, const Shape *model, Shape *shape)
{
  const Subdomain *from = model->subdomain, *to = shape->subdomain;
  SCOPED int32_t *match = NULL;
  ALLOCATE(rt, match, to->total);
  for (int32_t i = 0; i < to->offsets[to->element_count]; i++) match[from->element_dofs[i]] = to->element_dofs[i];
  for (int32_t i = 0; i < to->total; i++) shape->order[i] = match[model->order[i]];
  return STBDDC_OK;
}

static stbddc_status compute_orders(Shapes *shapes, double solves)
{
  const Grid *grid = shapes->decomposition->grid;
  Runtime *rt = grid->rt;
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *model = NULL;
  SCOPED int32_t *users = NULL;
  ALLOCATE(rt, hashes, shapes->count);
  ALLOCATE(rt, model, shapes->count);
  ALLOCATE(rt, users, shapes->count);
  for (int32_t i = 0; i < shapes->count; i++) {
    hashes[i] = (uint64_t)i;
    if (shapes->sharing) TRY(hash_by_first_use(rt, shapes->shapes[i].subdomain, &hashes[i]));
  }
  TRY(find_first_equal(rt, shapes->count, hashes, model));
  for (int32_t s = 0; s < shapes->decomposition->subdomain_count; s++) users[model[shapes->shape_of[s]]]++;
  TRY(parallel_for(rt, shapes->count, order_model, &(OrderJob){shapes, solves, model, users}));
  /* Time ranks exchange values in these orders, so the first computes them for all. */
  TRY(grid_checkpoint(grid));
  for (int32_t i = 0; i < shapes->count; i++)
    if (model[i] == i) comm_broadcast_indices(grid->time, shapes->shapes[i].pattern.rows, shapes->shapes[i].order);
  for (int32_t i = 0; i < shapes->count; i++)
    if (model[i] != i) TRY(copy_order(rt, &shapes->shapes[model[i]], &shapes->shapes[i]));
  return STBDDC_OK;
}

stbddc_status shapes_order(Shapes *shapes, double solves)
{
  if (shapes->is_ordered) return STBDDC_OK;
  const stbddc_status status = grid_agree(shapes->decomposition->grid, compute_orders(shapes, solves));
  if (status) forget_orders(shapes);
  shapes->is_ordered = !status;
  return status;
}

void shape_order_of_first(const Shape *shape, int32_t count, int32_t *order)
{
  for (int32_t i = 0; i < shape->pattern.rows; i++)
    if (shape->order[i] < count) *order++ = shape->order[i];
}
