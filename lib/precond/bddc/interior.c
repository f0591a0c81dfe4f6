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
  TRY(sparse_extract(rt, &d, sub->interior, inside, sub->shared, shared, true, &step->coupling.sparse));
  TRY(sparse_extract(rt, &d, sub->shared, shared, sub->free, step->order, true, &step->outer.sparse));
  TRY(sparse_extract(rt, &b, sub->interior, inside, sub->free, step->order, true, &step->below.sparse));
  return sparse_extract(rt, &b, sub->shared, shared, sub->free, step->order, true, &step->below_shared.sparse);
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

static stbddc_status add_floats(void *data, int64_t kind, int thread)
{
  const Interior *interior = data;
  InteriorStep *step = &interior->steps[kind];
  Runtime *rt = interior->system->slabs.grid->rt;
  (void)thread;
  TRY(march_matrix_add_floats(rt, &step->coupling));
  TRY(march_matrix_add_floats(rt, &step->outer));
  TRY(march_matrix_add_floats(rt, &step->below));
  TRY(march_matrix_add_floats(rt, &step->below_shared));
  return step->owns_factor ? factor_add_floats(step->factor) : STBDDC_OK;
}

stbddc_status interior_add_floats(const Interior *interior)
{
  return parallel_for(interior->system->slabs.grid->rt, interior->count, add_floats, (void *)interior);
}

static void add_column_sizes(const Sparse *a, int32_t columns, double *sums)
{
  for (int32_t p = 0; p < sparse_count(a); p++)
    if (a->index[p] < columns) sums[a->index[p]] += fabs(a->values[p]);
}

/* The sums of the magnitudes in B's columns, and the largest that any time rank has. */
static stbddc_status measure_joints(Interior *interior)
{
  const WindowSystem *system = interior->system;
  const Decomposition *dec = system->decomposition;
  ALLOCATE(dec->grid->rt, interior->scale, dec->interior);
  ALLOCATE(dec->grid->rt, interior->unscale, dec->interior);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const InteriorStep *step = &interior->steps[system_kind(system, s, 0, 0)];
    add_column_sizes(&step->below.sparse, sub->interior, interior->scale + sub->first_interior);
    add_column_sizes(&step->below_shared.sparse, sub->interior, interior->scale + sub->first_interior);
  }
  TRY(grid_checkpoint(dec->grid));
  comm_max(dec->grid->time, dec->interior, interior->scale);
  for (int32_t d = 0; d < dec->interior; d++)
    interior->unscale[d] = interior->scale[d] > DBL_MIN ? 1 / interior->scale[d] : 0;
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
    march_matrix_free(&step->coupling);
    march_matrix_free(&step->outer);
    march_matrix_free(&step->below);
    march_matrix_free(&step->below_shared);
  }
  RELEASE(interior->steps);
  RELEASE(interior->scale);
  RELEASE(interior->unscale);
  RELEASE(interior->slot_rows);
}

/* Marches with the interface values x and the interior load, either of which may be NULL for zero. The result is
 * either y, the interface rows of A times it, or the solution. */
typedef struct {
  const Interior *interior;
  bool in_floats;
  const double *x, *load;
  double *y, *solution;
  Update update; /* of the solution */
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
  packed_load_preceding(march, (RowMap){.count = sub->interior, .stride = lanes}, job->x + sub->first_interior * lanes,
                        system->halo + sub->first_interior, sub->interior, before);
  packed_load_preceding(march, (RowMap){sub->shared, row, .rows = job->interior->slot_rows + sub->first_slot},
                        job->x + joint_length(system) + row - lanes, system->halo + system->decomposition->interior,
                        sub->shared, packed_row(march, before, sub->interior));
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
  const RowMap map = joint_map(job->interior->system, march, job->interior->scale);
  packed_store(march, map, now, SET_NEGATED, job->y + at);
  if (job->x)
    lanes_move_scaled(march->rt, map.count, march->lanes, map.scales, job->x + at, slabs->lanes, NULL, ADD, job->y + at,
                      slabs->lanes, NULL);
  if (lanes_with_successor(slabs, march) == march->lanes) return;
  for (int64_t i = 0; i < map.count; i++) job->y[at + i * slabs->lanes + march->lanes - 1] = 0;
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

/* The shared rows of D now - B before, where `before` may be NULL for zero. */
static void write_slots(const March *march, const InteriorStep *step, const double *now, const double *before,
                        RowMap map, double *slots)
{
  double *result = march->packed[2];
  packed_multiply(march, &step->outer, now, SET, result);
  if (before) packed_multiply(march, &step->below_shared, before, SUBTRACT, result);
  packed_store(march, map, result, SET, slots);
}

static void sweep_march(void *data, const March *given)
{
  const Sweep *job = data;
  const WindowSystem *system = job->interior->system;
  const March chosen = march_in_floats(*given, job->in_floats), *march = &chosen;
  const Subdomain *sub = march->sub;
  const int64_t row = slabs_row_width(&system->slabs);
  const bool starts_at_zero = !job->x || !has_joints(system);
  double *before = march->packed[0], *now = march->packed[1];
  if (job->y && !sub->shared && !has_joints(system)) return;
  if (!starts_at_zero) load_preceding(job, march, before);
  /* The slots hold the shared part of x until the result replaces it. */
  double *slots = system->slots + sub->first_slot * row;
  for (RowPiece piece = {0}; job->x && march_next_piece(&system->slabs, march, &piece);)
    lanes_move(march->rt, sub->shared, piece.length, job->x + joint_length(system) + piece.first, row,
               job->interior->slot_rows + sub->first_slot, SET, slots + piece.first, row, NULL);

  for (int k = 0; k < system->slabs.length; k++) {
    const InteriorStep *step = step_at(job->interior, march, k);
    const int64_t place = (int64_t)k * system->slabs.lanes + march->first, inside = sub->first_interior * row + place;
    const RowMap of_slots = {.count = sub->shared, .stride = row},
                 of_window = {sub->interior, row, .rows = step->order};
    const bool has_before = k || !starts_at_zero;
    double *shared = packed_row(march, now, sub->interior);

    if (has_before) packed_multiply(march, &step->below, before, SET, now);
    else packed_clear(march, sub->interior, now);
    if (job->x) {
      packed_load(march, of_slots, slots + place, SET, shared);
      packed_multiply(march, &step->coupling, shared, SUBTRACT, now);
    } else {
      packed_clear(march, sub->shared, shared);
    }

    const bool at_joint = k == system->slabs.length - 1 && has_joints(system);
    if (at_joint && !job->interior->shooting) {
      take_joint(job, march, step, job->load ? job->load + inside : NULL, now);
    } else {
      if (job->load) packed_load(march, of_window, job->load + inside, ADD, now);
      packed_solve(march, step->factor, now);
      if (at_joint && job->y) write_mismatch(job, march, now);
    }

    if (job->y) write_slots(march, step, now, has_before ? before : NULL, of_slots, slots + place);
    else packed_store(march, of_window, now, job->update, job->solution + inside);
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

void interior_apply_schur(const Interior *interior, bool in_floats, const double *x, double *y)
{
  sweep(&(Sweep){interior, in_floats, .x = x, .y = y});
}

void interior_reduce(const Interior *interior, bool in_floats, const double *load, double *reduced)
{
  const WindowSystem *system = interior->system;
  const Decomposition *dec = system->decomposition;
  const int64_t lanes = system->slabs.lanes, row = slabs_row_width(&system->slabs);
  sweep(&(Sweep){interior, in_floats, .load = load, .y = reduced});
  vector_update(dec->grid->rt, joint_length(system), 0, reduced, -1, reduced);
  for (int32_t s = 0; has_joints(system) && !interior->shooting && s < dec->subdomain_count; s++) {
    const int64_t first = dec->subdomains[s].first_interior;
    lanes_move(dec->grid->rt, dec->subdomains[s].interior, lanes, load + (first + 1) * row - lanes, row,
               interior->steps[system_kind(system, s, 0, 0)].order, ADD, reduced + first * lanes, lanes, NULL);
  }
  vector_update(dec->grid->rt, dec->interface * row, 1, load + dec->interior * row, -1, reduced + joint_length(system));
}

void interior_extend(const Interior *interior, bool in_floats, const double *load, const double *x, Update update,
                     double *solution)
{
  const WindowSystem *system = interior->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  sweep(&(Sweep){interior, in_floats, .x = x, .load = load, .solution = solution, .update = update});
  vector_update(dec->grid->rt, dec->interface * row, 1, x + joint_length(system), update == ADD,
                solution + dec->interior * row);
}

static void add_weighted_columns(const Sparse *a, const int32_t *order, const Subdomain *sub, const double *weights,
                                 double *sums)
{
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1] && a->index[p] < sub->interior; p++)
      sums[a->index[p]] += weights[sub->dofs[order[i]]] * fabs(a->values[p]);
}

/* A shooting equation weighs as much as the residual that its mismatch causes in the next step. */
void interior_weigh_joints(const Interior *interior, const double *weights, double *joint_weights)
{
  const Decomposition *dec = interior->system->decomposition;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const InteriorStep *step = &interior->steps[system_kind(interior->system, s, 0, 0)];
    double *own = joint_weights + sub->first_interior;
    for (int32_t i = 0; i < sub->interior; i++) own[i] = interior->shooting ? 0 : weights[sub->dofs[step->order[i]]];
    if (!interior->shooting) continue;
    add_weighted_columns(&step->below.sparse, step->order, sub, weights, own);
    add_weighted_columns(&step->below_shared.sparse, step->order + sub->interior, sub, weights, own);
    for (int32_t i = 0; i < sub->interior; i++) own[i] *= interior->unscale[sub->first_interior + i];
  }
}

void interior_schur_block(const Runtime *rt, const InteriorStep *step, int32_t first, int32_t size, double *packed,
                          double *block, int64_t stride)
{
  const Sparse rows = sparse_rows(&step->outer.sparse, first, size);
  for (int32_t column = 0; column < size; column += MAX_WIDTH) {
    const int lanes = MIN(MAX_WIDTH, size - column);
    const int64_t width = lanes_width(lanes);
    double *shared = packed + step->inner.rows * width;
    memset(shared, 0, step->outer.sparse.rows * width * sizeof *shared);
    for (int lane = 0; lane < lanes; lane++) shared[(first + column + lane) * width + lane] = 1;
    lanes_multiply(rt, &step->coupling.sparse, width, shared, width, SET_NEGATED, packed, width);
    factor_solve(step->factor, (int)width, packed);
    lanes_multiply(rt, &rows, lanes, packed, width, SET, block + column, stride);
  }
}
