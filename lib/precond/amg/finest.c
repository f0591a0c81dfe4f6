#include "precond/amg/finest.h"
#include "base/parallel.h"
#include "precond/amg/near_null.h"

/* The free rows of all subdomains, one after the other, with the rank's DOFs as their columns. */
typedef struct {
  const WindowLayout *layout;
  const FrozenMatrices *frozen;
  Sparse mass;
  double *stiffness;
  int32_t *dofs;       /* of each row */
  int32_t (*first)[2]; /* the row and the entry with which each subdomain begins */
} Stack;

static void stack_free(Stack *stack)
{
  sparse_free(&stack->mass);
  RELEASE(stack->stiffness, stack->dofs, stack->first);
}

/* The values are this time rank's part of the mean over the slabs of the window. */
static stbddc_status stack_subdomain(void *data, int64_t s, int thread UNUSED)
{
  const Stack *stack = data;
  const WindowLayout *layout = stack->layout;
  const FrozenMatrices *frozen = stack->frozen;
  const Subdomain *sub = &layout->space->subdomains[s];
  const Sparse *graph = &patterns_get(layout->stages->space, s)->graph;
  const int32_t row = stack->first[s][0], entry = stack->first[s][1], count = graph->start[sub->free];
  const double weight = (double)layout->slabs.lanes / layout->slabs.count;
  for (int32_t i = 0; i < sub->free; i++) {
    stack->dofs[row + i] = sub->dofs[i];
    stack->mass.start[row + i + 1] = entry + graph->start[i + 1];
  }
  for (int32_t k = 0; k < count; k++) stack->mass.index[entry + k] = sub->dofs[graph->index[k]];
  frozen_add_mean(&frozen->scheme, frozen->steps, true, (int32_t)s, count, weight, stack->mass.values + entry);
  frozen_add_mean(&frozen->scheme, frozen->steps, false, (int32_t)s, count, weight, stack->stiffness + entry);
  return STBDDC_OK;
}

static stbddc_status stack_fill(Stack *stack)
{
  const Decomposition *dec = stack->layout->space;
  Runtime *rt = dec->grid->rt;
  int64_t count = 0;
  ALLOCATE(rt, stack->first, dec->subdomain_count);
  for (int32_t s = 0, row = 0; s < dec->subdomain_count; row += dec->subdomains[s++].free) {
    stack->first[s][0] = row;
    stack->first[s][1] = (int32_t)count;
    count += patterns_get(stack->layout->stages->space, s)->graph.start[dec->subdomains[s].free];
  }
  TRY(sparse_create(rt, dec->interior + dec->slot_count, dec->total, count, true, &stack->mass));
  ALLOCATE(rt, stack->stiffness, count);
  ALLOCATE(rt, stack->dofs, stack->mass.rows);
  parallel_for(rt, dec->subdomain_count, stack_subdomain, stack);
  TRY(grid_checkpoint(dec->grid));
  comm_sum(dec->grid->time, count, stack->mass.values);
  comm_sum(dec->grid->time, count, stack->stiffness);
  return STBDDC_OK;
}

/* Sorts the owned DOFs by subdomain, for the cache, and then by label. */
static stbddc_status order_by_label(const Decomposition *dec, const int32_t *part_of, int32_t *order)
{
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(buckets_free) Buckets rows = {0};
  SCOPED double *keys = NULL;
  ALLOCATE(rt, keys, dec->owned);
  for (int32_t d = 0; d < dec->owned; d++) keys[d] = (double)dec->labels[d];
  TRY(buckets_create(rt, dec->subdomain_count, dec->owned, part_of, &rows));
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    TRY(sort_rows_by_key(rt, keys, buckets_size(&rows, s), rows.items + rows.start[s]));
  memcpy(order, rows.items, dec->owned * sizeof *order);
  return STBDDC_OK;
}

/* Rows that follow each other in the search are often coupled, so that a sweep would wait for each before it can begin
 * the next. Taking turns between several short runs lets the processor work on them side by side. */
static void interleave(int32_t count, int32_t *order)
{
  enum { RUNS = 4, RUN_LENGTH = 8, GROUP = RUNS * RUN_LENGTH };
  for (int32_t first = 0; first + GROUP <= count; first += GROUP) {
    int32_t group[GROUP];
    memcpy(group, order + first, sizeof group);
    for (int i = 0; i < GROUP; i++) order[first + i] = group[i % RUNS * RUN_LENGTH + i / RUNS];
  }
}

/* A breadth-first search through the owned DOFs, as for Cuthill and McKee's order. It starts in the last subdomain,
 * which lies far from the first. `queue` has room for one more. */
static stbddc_status order_by_distance(const Decomposition *dec, const Stack *stack, int32_t *queue)
{
  const Sparse rows = stack->mass;
  SCOPED_BY(buckets_free) Buckets rows_of = {0};
  SCOPED bool *is_queued = NULL;
  TRY(buckets_create(dec->grid->rt, dec->free, rows.rows, stack->dofs, &rows_of));
  ALLOCATE(dec->grid->rt, is_queued, dec->total);
  memset(is_queued + dec->owned, true, dec->total - dec->owned);
  for (int32_t seed = rows.rows - 1, head = 0, tail = 0; seed >= 0; seed--) {
    if (!is_queued[stack->dofs[seed]]) is_queued[queue[tail++] = stack->dofs[seed]] = true;
    for (; head < tail; head++)
      for (int32_t k = rows_of.start[queue[head]], end = rows_of.start[queue[head] + 1]; k < end; k++)
        for (int32_t p = rows.start[rows_of.items[k]], stop = rows.start[rows_of.items[k] + 1]; p < stop; p++) {
          const int32_t dof = queue[tail] = rows.index[p];
          tail += !is_queued[dof];
          is_queued[dof] = true;
        }
  }
  interleave(dec->owned, queue);
  return STBDDC_OK;
}

/* A shared DOF belongs to its last subdomain. */
static stbddc_status order_rows(const Decomposition *dec, const Stack *stack, RowOrder kind, FinestRows *map,
                                int32_t *order)
{
  SCOPED int32_t *part_of = NULL;
  ALLOCATE(dec->grid->rt, part_of, dec->free);
  ALLOCATE(dec->grid->rt, map->part, dec->owned);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t i = 0; i < dec->subdomains[s].free; i++) part_of[dec->subdomains[s].dofs[i]] = s;
  TRY(kind == ROWS_BY_LABEL ? order_by_label(dec, part_of, order) : order_by_distance(dec, stack, order));
  for (int32_t i = 0; i < dec->owned; i++) map->part[i] = part_of[order[i]];
  return STBDDC_OK;
}

/* numbers[total] gets each DOF's global row, or -1 for a fixed one. */
static stbddc_status number_dofs(const Decomposition *dec, const int32_t *dof_of_row, int64_t first, int64_t *numbers)
{
  SCOPED double *shared = NULL;
  ALLOCATE(dec->grid->rt, shared, dec->free);
  for (int32_t i = 0; i < dec->owned; i++) shared[dof_of_row[i]] = (double)(first + i);
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, shared + dec->interior));
  for (int32_t d = 0; d < dec->total; d++) numbers[d] = d < dec->free ? (int64_t)shared[d] : -1;
  return STBDDC_OK;
}

stbddc_status finest_create(const WindowLayout *layout, const FrozenMatrices *frozen, FinestRows *map,
                            SpaceLevel *level)
{
  const Stages *stages = layout->stages;
  const Decomposition *dec = stages->space->decomposition;
  Runtime *rt = dec->grid->rt;

  SCOPED int32_t *order = NULL;
  SCOPED_BY(stack_free) Stack stack = {layout, .frozen = frozen};
  SCOPED int64_t *numbers = NULL, *row_numbers = NULL;
  TRY(stack_fill(&stack));
  ALLOCATE(rt, order, dec->owned + 1L);
  TRY(order_rows(dec, &stack, level->order, map, order));
  ALLOCATE(rt, level->facts, dec->owned);
  TRY(near_null_find(dec, order, level));
  ALLOCATE(rt, map->unknowns, (int64_t)dec->owned * stages->count);
  for (int32_t i = 0; i < dec->owned; i++) {
    const int32_t d = order[i];
    level->facts[i] = (RowFacts){dec->labels[d], dec->components[d]};
    for (int stage = 0; stage < stages->count; stage++)
      map->unknowns[i * stages->count + stage] = stages_rows(stages, stage)[d];
  }

  ALLOCATE(rt, numbers, dec->total);
  TRY(ownership_create(dec->grid, dec->owned, &level->rows));
  TRY(number_dofs(dec, order, level->rows.first, numbers));
  ALLOCATE(rt, row_numbers, stack.mass.rows);
  for (int32_t i = 0; i < stack.mass.rows; i++) row_numbers[i] = numbers[stack.dofs[i]];
  return distributed_assemble(&level->rows, &level->rows, (Summand){&stack.mass, row_numbers, numbers, stack.stiffness},
                              &level->mass);
}
