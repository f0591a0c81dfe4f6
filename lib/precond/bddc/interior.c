#include "precond/bddc/interior.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "base/text.h"
#include "linalg/krylov.h"

#include <float.h>
#include <math.h>
#include <string.h>

void name_subdomain(const Decomposition *dec, int32_t s, const char *matrix, char *name, size_t size)
{
  text_format(name, size, "level %d, subdomain %lld: %s", dec->depth + 1, decomposition_name(dec, s), matrix);
}

void name_matrix(const WindowSystem *system, int32_t kind, const char *matrix, char *name, size_t size)
{
  name_subdomain(system->decomposition, system->kinds[kind].user, matrix, name, size);
}

static stbddc_status extract_step(void *data, int64_t kind, int thread)
{
  const Interior *interior = data;
  Runtime *rt = interior->system->slabs.grid->rt;
  const StepMatrices *source = &interior->system->kinds[kind];
  const Subdomain *sub = source->shape->subdomain;
  const Sparse d = shape_matrix(source->shape, source->diagonal), b = shape_matrix(source->shape, source->below);
  InteriorStep *step = &interior->steps[kind];
  (void)thread;
  ALLOCATE(rt, step->order, sub->free);
  shape_order_of_first(source->shape, sub->interior, step->order);
  for (int32_t i = sub->interior; i < sub->free; i++) step->order[i] = i;
  const int32_t *inside = step->order, *shared = step->order + sub->interior;
  TRY(sparse_extract(rt, &d, sub->interior, inside, sub->interior, inside, false, &step->inner));
  TRY(sparse_extract(rt, &d, sub->interior, inside, sub->shared, shared, true, &step->coupling));
  TRY(sparse_extract(rt, &d, sub->shared, shared, sub->free, step->order, true, &step->outer));
  TRY(sparse_extract(rt, &b, sub->interior, inside, sub->free, step->order, true, &step->below));
  return sparse_extract(rt, &b, sub->shared, shared, sub->free, step->order, true, &step->below_shared);
}

static stbddc_status factor_step(void *data, int64_t kind, int thread)
{
  const Interior *interior = data;
  InteriorStep *step = &interior->steps[kind];
  char name[128];
  (void)thread;
  if (!step->owns_factor) return STBDDC_OK;
  name_matrix(interior->system, (int32_t)kind, "the matrix of its interior", name, sizeof name);
  return factor_create(interior->system->slabs.grid->rt, &step->inner, interior->system->symmetric, name,
                       &step->factor);
}

/* Subdomains that differ only at their boundaries have equal interiors. */
stbddc_status interior_factor(const Interior *interior)
{
  if (!interior->count || interior->steps[0].factor) return STBDDC_OK;
  Runtime *rt = interior->system->slabs.grid->rt;
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(rt, hashes, interior->count);
  ALLOCATE(rt, first, interior->count);
  for (int32_t i = 0; i < interior->count; i++) {
    const Sparse *inner = &interior->steps[i].inner;
    hashes[i] = hash_integer((uint64_t)(interior->system->shapes->sharing ? inner->rows : i));
    hashes[i] = hash_bytes(hashes[i], inner->index, sparse_count(inner) * sizeof *inner->index);
    hashes[i] = hash_bytes(hashes[i], inner->values, sparse_count(inner) * sizeof *inner->values);
  }
  TRY(find_first_equal(rt, interior->count, hashes, first));
  for (int32_t i = 0; i < interior->count; i++) interior->steps[i].owns_factor = first[i] == i;
  TRY(parallel_for(rt, interior->count, factor_step, (void *)interior));
  for (int32_t i = 0; i < interior->count; i++) interior->steps[i].factor = interior->steps[first[i]].factor;
  return STBDDC_OK;
}

/* The sums of the magnitudes in B's columns, and the largest that any time rank has. */
static stbddc_status measure_joints(Interior *interior)
{
  const WindowSystem *system = interior->system;
  const Decomposition *dec = system->decomposition;
  Sparse *scale = &interior->scale, *unscale = &interior->unscale;
  TRY(sparse_create(dec->grid->rt, dec->interior, dec->largest, dec->interior, true, scale));
  TRY(sparse_create(dec->grid->rt, dec->interior, dec->largest, dec->interior, true, unscale));
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const InteriorStep *step = &interior->steps[system_kind(system, s, 0, 0)];
    for (const Sparse *b = &step->below; b; b = b == &step->below ? &step->below_shared : NULL)
      for (int32_t p = 0; p < sparse_count(b); p++)
        if (b->index[p] < sub->interior) scale->values[sub->first_interior + b->index[p]] += fabs(b->values[p]);
    for (int32_t i = 0, d = sub->first_interior; i < sub->interior; i++, d++) {
      scale->start[d + 1] = unscale->start[d + 1] = d + 1;
      scale->index[d] = unscale->index[d] = i;
    }
  }
  TRY(grid_checkpoint(dec->grid));
  comm_max(dec->grid->time, dec->interior, scale->values);
  for (int32_t d = 0; d < dec->interior; d++)
    unscale->values[d] = scale->values[d] > DBL_MIN ? 1 / scale->values[d] : 0;
  return STBDDC_OK;
}

stbddc_status interior_create(const WindowSystem *system, bool shooting, Interior *interior)
{
  const Decomposition *dec = system->decomposition;
  Runtime *rt = dec->grid->rt;
  *interior = (Interior){.system = system, .shooting = shooting && has_joints(system)};
  ALLOCATE(rt, interior->steps, system->kind_count);
  interior->count = system->kind_count;
  ALLOCATE(rt, interior->slot_rows, dec->slot_count);
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++)
    for (int32_t i = 0; i < sub->shared; i++)
      interior->slot_rows[sub->first_slot + i] = sub->dofs[sub->interior + i] - dec->interior;
  TRY(parallel_for(rt, interior->count, extract_step, interior));
  return interior->shooting ? measure_joints(interior) : STBDDC_OK;
}

void interior_free(Interior *interior)
{
  for (InteriorStep *step = interior->steps; step && step < interior->steps + interior->count; step++) {
    RELEASE(step->order);
    if (step->owns_factor) factor_destroy(step->factor);
    sparse_free(&step->inner);
    sparse_free(&step->coupling);
    sparse_free(&step->outer);
    sparse_free(&step->below);
    sparse_free(&step->below_shared);
  }
  RELEASE(interior->steps);
  sparse_free(&interior->scale);
  sparse_free(&interior->unscale);
  RELEASE(interior->slot_rows);
}

/* Marches with the interface values x and the interior load, either of which may be NULL for zero. The result is
 * either y, the interface rows of A times it, or the solution. */
typedef struct {
  const Interior *interior;
  const double *x, *load;
  double *y, *solution;
} Sweep;

static const InteriorStep *step_at(const Interior *interior, const March *march, int k)
{
  return &interior->steps[system_kind(interior->system, march->s, march->group, k)];
}

static void load_preceding(const Sweep *job, const March *march, double *before)
{
  const WindowSystem *system = job->interior->system;
  const Subdomain *sub = march->sub;
  const int64_t lanes = system->slabs.lanes, row = slabs_row_width(&system->slabs);
  march_load_preceding(march, sub->interior, job->x + sub->first_interior * lanes, lanes,
                       system->halo + sub->first_interior, NULL, before, NULL);
  march_load_preceding(march, sub->shared, job->x + joint_length(system) + row - lanes, row,
                       system->halo + system->decomposition->interior, job->interior->slot_rows + sub->first_slot,
                       before + (int64_t)sub->interior * march->width, NULL);
}

static int lanes_with_successor(const Slabs *slabs, const March *march)
{
  return march->lanes - (slabs->first + march->first + march->lanes == slabs->count);
}

/* How far the joint is from the last step that its slab has solved for. The last slab's leads nowhere. */
static void write_mismatch(const Sweep *job, const March *march, const double *now)
{
  const Slabs *slabs = &job->interior->system->slabs;
  const int64_t at = joint_offset(job->interior->system, march);
  const Sparse scale = joint_rows(&job->interior->scale, march);
  lanes_multiply(march->rt, &scale, march->lanes, now, march->width, SET_NEGATED, job->y + at, slabs->lanes);
  if (job->x)
    lanes_multiply(march->rt, &scale, march->lanes, job->x + at, slabs->lanes, ADD, job->y + at, slabs->lanes);
  if (lanes_with_successor(slabs, march) == march->lanes) return;
  for (int64_t i = 0; i < scale.rows; i++) job->y[at + i * slabs->lanes + march->lanes - 1] = 0;
}

/* At a published joint the interior values are given, except in the last slab, which has no next. `now` comes with the
 * right-hand side of their equations, without the load, which is at `load` if there is one. */
static void take_joint(const Sweep *job, const March *march, const InteriorStep *step, const double *load, double *now)
{
  const Slabs *slabs = &job->interior->system->slabs;
  const int64_t width = march->width, at = joint_offset(job->interior->system, march);
  const int32_t count = march->sub->interior;
  const int given = lanes_with_successor(slabs, march);
  double *result = march->packed[2];
  if (job->y) lanes_move(march->rt, count, width, now, width, NULL, SET_NEGATED, result, width, NULL);
  if (given < march->lanes) {
    if (load)
      lanes_move(march->rt, count, march->lanes, load, slabs_row_width(slabs), step->order, ADD, now, width, NULL);
    factor_solve(step->factor, march->width, now);
  }
  if (job->x) lanes_move(march->rt, count, given, job->x + at, slabs->lanes, NULL, SET, now, width, NULL);
  for (int64_t i = 0; !job->x && i < count; i++) memset(now + i * width, 0, given * sizeof *now);
  if (!job->y) return;
  lanes_multiply(march->rt, &step->inner, width, now, width, ADD, result, width);
  lanes_move(march->rt, count, march->lanes, result, width, NULL, SET, job->y + at, slabs->lanes, NULL);
}

static void sweep_march(void *data, const March *march)
{
  const Sweep *job = data;
  const WindowSystem *system = job->interior->system;
  const Runtime *rt = march->rt;
  const Subdomain *sub = march->sub;
  const int64_t row = slabs_row_width(&system->slabs), width = march->width;
  const bool starts_at_zero = !job->x || !has_joints(system);
  double *before = march->packed[0], *now = march->packed[1];
  if (job->y && !sub->shared && !has_joints(system)) return;
  if (!starts_at_zero) load_preceding(job, march, before);
  /* The slots hold the shared part of x until the result replaces it. */
  double *slots = system->slots + sub->first_slot * row;
  for (RowPiece piece = {0}; job->x && march_next_piece(&system->slabs, march, &piece);)
    lanes_move(rt, sub->shared, piece.length, job->x + joint_length(system) + piece.first, row,
               job->interior->slot_rows + sub->first_slot, SET, slots + piece.first, row, NULL);

  for (int k = 0; k < system->slabs.length; k++) {
    const InteriorStep *step = step_at(job->interior, march, k);
    const int64_t place = (int64_t)k * system->slabs.lanes + march->first, inside = sub->first_interior * row + place;
    const bool has_before = k || !starts_at_zero;
    double *shared = now + sub->interior * width;

    if (has_before) lanes_multiply(rt, &step->below, width, before, width, SET, now, width);
    else memset(now, 0, sub->interior * width * sizeof *now);
    if (job->x) {
      lanes_move(rt, sub->shared, march->lanes, slots + place, row, NULL, SET, shared, width, NULL);
      lanes_multiply(rt, &step->coupling, width, shared, width, SUBTRACT, now, width);
    } else {
      memset(shared, 0, sub->shared * width * sizeof *shared);
    }

    const bool at_joint = k == system->slabs.length - 1 && has_joints(system);
    if (at_joint && !job->interior->shooting) {
      take_joint(job, march, step, job->load ? job->load + inside : NULL, now);
    } else {
      if (job->load)
        lanes_move(rt, sub->interior, march->lanes, job->load + inside, row, step->order, ADD, now, width, NULL);
      factor_solve(step->factor, march->width, now);
      if (at_joint && job->y) write_mismatch(job, march, now);
    }

    if (job->y) {
      lanes_multiply(rt, &step->outer, march->lanes, now, width, SET, slots + place, row);
      if (has_before)
        lanes_multiply(rt, &step->below_shared, march->lanes, before, width, SUBTRACT, slots + place, row);
    } else {
      lanes_move(rt, sub->interior, march->lanes, now, width, NULL, SET, job->solution + inside, row, step->order);
    }
    SWAP(before, now);
  }
}

void interior_pass_on(const WindowSystem *system, const double *x)
{
  const Decomposition *dec = system->decomposition;
  const int64_t lanes = system->slabs.lanes, row = slabs_row_width(&system->slabs);
  double *last = system->halo + dec->total;
  if (system->slabs.first == 0) memset(system->halo, 0, dec->free * sizeof *system->halo);
  if (!slabs_holds_last(&system->slabs)) {
    lanes_move(dec->grid->rt, dec->interior, 1, x + lanes - 1, lanes, NULL, SET, last, 1, NULL);
    lanes_move(dec->grid->rt, dec->interface, 1, x + joint_length(system) + row - 1, row, NULL, SET,
               last + dec->interior, 1, NULL);
  }
  slabs_pass_on(&system->slabs, dec->free, last, system->halo);
}

static void sweep(Sweep *job)
{
  const WindowSystem *system = job->interior->system;
  const Decomposition *dec = system->decomposition;
  if (!system->slabs.lanes) return;
  if (job->x && has_joints(system)) interior_pass_on(system, job->x);
  for_each_march(system, system->group_count, system->groups, sweep_march, job);
  if (job->y)
    decomposition_assemble(dec, &dec->slot_sum, slabs_row_width(&system->slabs), system->slots,
                           job->y + joint_length(system));
}

void interior_apply_schur(const Interior *interior, const double *x, double *y)
{
  sweep(&(Sweep){interior, .x = x, .y = y});
}

void interior_reduce(const Interior *interior, const double *load, double *reduced)
{
  const WindowSystem *system = interior->system;
  const Decomposition *dec = system->decomposition;
  const int64_t lanes = system->slabs.lanes, row = slabs_row_width(&system->slabs);
  sweep(&(Sweep){interior, .load = load, .y = reduced});
  vector_update(dec->grid->rt, joint_length(system), 0, reduced, -1, reduced);
  for (int32_t s = 0; has_joints(system) && !interior->shooting && s < dec->subdomain_count; s++) {
    const int64_t first = dec->subdomains[s].first_interior;
    lanes_move(dec->grid->rt, dec->subdomains[s].interior, lanes, load + (first + 1) * row - lanes, row,
               interior->steps[system_kind(system, s, 0, 0)].order, ADD, reduced + first * lanes, lanes, NULL);
  }
  vector_update(dec->grid->rt, dec->interface * row, 1, load + dec->interior * row, -1, reduced + joint_length(system));
}

void interior_extend(const Interior *interior, const double *load, const double *x, double *solution)
{
  const WindowSystem *system = interior->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  sweep(&(Sweep){interior, .x = x, .load = load, .solution = solution});
  memcpy(solution + dec->interior * row, x + joint_length(system), dec->interface * row * sizeof *x);
}

void interior_schur_block(const Runtime *rt, const InteriorStep *step, int32_t first, int32_t size, double *packed,
                          double *block, int64_t stride)
{
  const Sparse rows = sparse_rows(&step->outer, first, size);
  for (int32_t column = 0; column < size; column += MAX_WIDTH) {
    const int lanes = MIN(MAX_WIDTH, size - column);
    const int64_t width = lanes_width(lanes);
    double *shared = packed + step->inner.rows * width;
    memset(shared, 0, step->outer.rows * width * sizeof *shared);
    for (int lane = 0; lane < lanes; lane++) shared[(first + column + lane) * width + lane] = 1;
    lanes_multiply(rt, &step->coupling, width, shared, width, SET_NEGATED, packed, width);
    factor_solve(step->factor, (int)width, packed);
    lanes_multiply(rt, &rows, lanes, packed, width, SET, block + column, stride);
  }
}
