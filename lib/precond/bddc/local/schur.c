#include "precond/bddc/local/schur.h"
#include "base/parallel.h"
#include "linalg/krylov.h"

/* block(i, places[j] - first) = a(rows[i], j), for the nonzeros whose places lie from `first` to before `end`. Its rows
 * are not sorted, which no product needs. */
static stbddc_status select_block(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows,
                                  const int32_t *places, int32_t first, int32_t end, MarchMatrix *matrix)
{
  Sparse *block = &matrix->sparse;
  int32_t entries = 0;
  for (int32_t i = 0; i < count; i++)
    for (int32_t p = a->start[rows[i]]; p < a->start[rows[i] + 1]; p++)
      entries += (places[a->index[p]] >= first) & (places[a->index[p]] < end) & (a->values[p] != 0);
  TRY(sparse_create(rt, count, end - first, entries + 1L, true, block));
  for (int32_t i = 0, next = 0; i < count; block->start[++i] = next)
    for (int32_t p = a->start[rows[i]], stop = a->start[rows[i] + 1]; p < stop; p++) {
      const int32_t place = places[a->index[p]];
      block->index[next] = place - first;
      block->values[next] = a->values[p];
      next += (place >= first) & (place < end) & (a->values[p] != 0);
    }
  return STBDDC_OK;
}

static stbddc_status extract_step(void *data, int64_t number, int thread UNUSED)
{
  const SchurComplement *schur = data;
  Runtime *rt = schur->system->grid->rt;
  const LocalMatrices *source = &schur->system->matrices[number];
  const Subdomain *sub = source->pattern->subdomain;
  const Sparse d = pattern_matrix(source->pattern, source->diagonal),
               b = pattern_matrix(source->pattern, source->below);
  DirichletStep *step = &schur->steps[number];
  ALLOCATE(rt, step->order, sub->free);
  pattern_order_of_first(source->pattern, sub->interior, step->order);
  for (int32_t i = sub->interior; i < sub->free; i++) step->order[i] = i;
  const int32_t *inside = step->order, *shared = step->order + sub->interior;
  TRY(sparse_extract(rt, &d, sub->interior, inside, sub->interior, inside, false, &step->inner));
  SCOPED int32_t *places = NULL;
  ALLOCATE(rt, places, sub->total);
  for (int32_t i = 0; i < sub->total; i++) places[i < sub->free ? step->order[i] : i] = i;
  TRY(select_block(rt, &d, sub->interior, inside, places, sub->interior, sub->free, &step->coupling));
  TRY(select_block(rt, &d, sub->shared, shared, places, 0, sub->free, &step->outer));
  TRY(select_block(rt, &b, sub->interior, inside, places, 0, sub->free, &step->below));
  return select_block(rt, &b, sub->shared, shared, places, 0, sub->free, &step->below_shared);
}

static stbddc_status factor_step(void *data, int64_t number, int thread UNUSED)
{
  const SchurComplement *schur = data;
  DirichletStep *step = &schur->steps[number];
  const MatrixName name =
      local_system_name(schur->system, schur->system->matrices[number].user, "the matrix of its interior");
  const LocalSolverSettings settings = {pivoting_solver_kind(schur->system->symmetric), name.text, .is_ordered = true};
  if (step->solver == &step->own_solver)
    TRY(local_solver_create(schur->system->grid->rt, &step->inner, step->inner.rows, NULL, settings,
                            &step->own_solver));
  /* Only a published time interface multiplies by it. */
  if (schur->shooting) sparse_free(&step->inner);
  return STBDDC_OK;
}

static bool have_equal_interiors(const void *data, int32_t i, int32_t j)
{
  const SchurComplement *schur = data;
  const Sparse *a = &schur->steps[i].inner, *b = &schur->steps[j].inner;
  return sparse_has_pattern_of(a, b) && !memcmp(a->values, b->values, sparse_count(a) * sizeof *a->values);
}

/* Subdomains that differ only at their boundaries have equal interiors. */
stbddc_status schur_factor(const SchurComplement *schur)
{
  if (!schur->count || schur->steps[0].solver) return STBDDC_OK;
  Runtime *rt = schur->system->grid->rt;
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(rt, hashes, schur->count);
  ALLOCATE(rt, first, schur->count);
  for (int32_t i = 0; i < schur->count; i++) {
    const Sparse *inner = &schur->steps[i].inner;
    hashes[i] = hash_integer((uint64_t)(schur->system->patterns->sharing ? inner->rows : i));
    hashes[i] = hash_bytes(hashes[i], inner->index, sparse_count(inner) * sizeof *inner->index);
    hashes[i] = hash_bytes(hashes[i], inner->values, sparse_count(inner) * sizeof *inner->values);
  }
  TRY(find_first_equal(rt, schur->count, hashes, have_equal_interiors, schur, first));
  for (int32_t i = 0; i < schur->count; i++) schur->steps[i].solver = &schur->steps[first[i]].own_solver;
  return parallel_for(rt, schur->count, factor_step, (void *)schur);
}

static stbddc_status add_floats(void *data, int64_t number, int thread UNUSED)
{
  const SchurComplement *schur = data;
  DirichletStep *step = &schur->steps[number];
  Runtime *rt = schur->system->grid->rt;
  TRY(march_matrix_add_floats(rt, &step->coupling));
  TRY(march_matrix_add_floats(rt, &step->outer));
  TRY(march_matrix_add_floats(rt, &step->below));
  TRY(march_matrix_add_floats(rt, &step->below_shared));
  return step->solver == &step->own_solver ? local_solver_add_floats(step->solver) : STBDDC_OK;
}

stbddc_status schur_add_floats(const SchurComplement *schur)
{
  return parallel_for(schur->system->grid->rt, schur->count, add_floats, (void *)schur);
}

static void add_column_sizes(const Sparse *a, int32_t columns, double *sums)
{
  for (int32_t p = 0; p < sparse_count(a); p++)
    if (a->index[p] < columns) sums[a->index[p]] += fabs(a->values[p]);
}

/* The sums of the magnitudes in B's columns, and the largest that any time rank has. */
static stbddc_status scale_time_interface(SchurComplement *schur)
{
  const LocalSystem *system = schur->system;
  const Decomposition *dec = system->decomposition;
  ALLOCATE(dec->grid->rt, schur->scale, dec->interior);
  ALLOCATE(dec->grid->rt, schur->unscale, dec->interior);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const DirichletStep *step = &schur->steps[local_system_find(system, s, 0, 0)];
    add_column_sizes(&step->below.sparse, sub->interior, schur->scale + sub->first_interior);
    add_column_sizes(&step->below_shared.sparse, sub->interior, schur->scale + sub->first_interior);
  }
  TRY(grid_checkpoint(dec->grid));
  comm_max(dec->grid->time, dec->interior, schur->scale);
  for (int32_t d = 0; d < dec->interior; d++) schur->unscale[d] = schur->scale[d] > DBL_MIN ? 1 / schur->scale[d] : 0;
  return STBDDC_OK;
}

stbddc_status schur_create(const LocalSystem *system, InterfaceWork *work, bool shooting, SchurComplement *schur)
{
  const Decomposition *dec = system->decomposition;
  Runtime *rt = dec->grid->rt;
  *schur = (SchurComplement){.system = system, .work = work, .shooting = shooting && has_time_interface(system)};
  ALLOCATE(rt, schur->steps, system->count);
  schur->count = system->count;
  ALLOCATE(rt, schur->slot_rows, dec->slot_count);
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++)
    for (int32_t i = 0; i < sub->shared; i++)
      schur->slot_rows[sub->first_slot + i] = sub->dofs[sub->interior + i] - dec->interior;
  TRY(parallel_for(rt, schur->count, extract_step, schur));
  return schur->shooting ? scale_time_interface(schur) : STBDDC_OK;
}

void schur_free(SchurComplement *schur)
{
  for (DirichletStep *step = schur->steps; step && step < schur->steps + schur->count; step++) {
    RELEASE(step->order);
    local_solver_free(&step->own_solver);
    sparse_free(&step->inner);
    march_matrix_free(&step->coupling);
    march_matrix_free(&step->outer);
    march_matrix_free(&step->below);
    march_matrix_free(&step->below_shared);
  }
  RELEASE(schur->steps, schur->scale, schur->unscale, schur->slot_rows);
}

/* Marches with the interface values x and the interior load, either of which may be NULL for zero. The result is
 * either y, the interface rows of A times it, or the solution. */
typedef struct {
  const SchurComplement *schur;
  bool in_floats;
  const double *x, *load;
  double *y, *solution;
  Update update; /* of the solution */
} DirichletMarches;

static void load_preceding(const DirichletMarches *job, const March *march, Packed before)
{
  const LocalSystem *system = job->schur->system;
  const Subdomain *sub = march->sub;
  const int64_t lanes = system->slabs.lanes, row = system->width;
  packed_load_preceding(march, (RowMap){.count = sub->interior, .stride = lanes}, job->x + sub->first_interior * lanes,
                        job->schur->work->before + sub->first_interior, sub->interior, before);
  packed_load_preceding(march, (RowMap){sub->shared, row, .rows = job->schur->slot_rows + sub->first_slot},
                        job->x + time_interface_length(system) + row - lanes,
                        job->schur->work->before + system->decomposition->interior, sub->shared,
                        packed_row(march, before, sub->interior));
}

static int lanes_with_successor(const Slabs *slabs, const March *march)
{
  return march->lanes - (slabs->first + march->first + march->lanes == slabs->count);
}

/* How far the time interface is from the last step that its slab has solved for. The last slab has no such equation. */
static void write_mismatch(const DirichletMarches *job, const March *march, Packed now)
{
  const Slabs *slabs = &job->schur->system->slabs;
  const int64_t at = time_interface_offset(job->schur->system, march);
  const RowMap map = time_interface_map(job->schur->system, march, job->schur->scale);
  packed_store(march, map, now, SET_NEGATED, job->y + at);
  if (job->x)
    lanes_move_scaled(march->rt, map.count, march->lanes, map.scales, job->x + at, slabs->lanes, NULL, ADD, job->y + at,
                      slabs->lanes, NULL);
  if (lanes_with_successor(slabs, march) == march->lanes) return;
  for (int64_t i = 0; i < map.count; i++) job->y[at + i * slabs->lanes + march->lanes - 1] = 0;
}

/* At a published time interface the interior values are given, except in the last slab, which has no next. `now` comes
 * with the right-hand side of their equations, without the load, which is at `load` if there is one. */
static void take_given_end(const DirichletMarches *job, const March *march, const DirichletStep *step,
                           const double *load, double *now)
{
  const Slabs *slabs = &job->schur->system->slabs;
  const int64_t width = march->width, at = time_interface_offset(job->schur->system, march);
  const int32_t count = march->sub->interior;
  const int given = lanes_with_successor(slabs, march);
  double *result = march->packed[2].doubles;
  if (job->y) lanes_move(march->rt, count, width, now, width, NULL, SET_NEGATED, result, width, NULL);
  if (given < march->lanes) {
    if (load)
      lanes_move(march->rt, count, march->lanes, load, slabs_row_width(slabs), step->order, ADD, now, width, NULL);
    local_solver_solve(step->solver, march->width, now);
  }
  if (job->x) lanes_move(march->rt, count, given, job->x + at, slabs->lanes, NULL, SET, now, width, NULL);
  for (int64_t i = 0; !job->x && i < count; i++) memset(now + i * width, 0, given * sizeof *now);
  if (!job->y) return;
  lanes_multiply(march->rt, &step->inner, width, now, width, ADD, result, width);
  lanes_move(march->rt, count, march->lanes, result, width, NULL, SET, job->y + at, slabs->lanes, NULL);
}

/* The shared rows of D now - B before, where `before` may be NULL for zero. */
static void write_slots(const March *march, const DirichletStep *step, Packed now, const Packed *before, RowMap map,
                        double *slots)
{
  const Packed result = march->packed[2];
  packed_multiply(march, &step->outer, now, SET, result);
  if (before) packed_multiply(march, &step->below_shared, *before, SUBTRACT, result);
  packed_store(march, map, result, SET, slots);
}

static void march_subdomain(void *data, const March *given)
{
  const DirichletMarches *job = data;
  const LocalSystem *system = job->schur->system;
  const March chosen = march_in_floats(*given, job->in_floats), *march = &chosen;
  const Subdomain *sub = march->sub;
  const int64_t row = system->width;
  const bool starts_at_zero = !job->x || !has_time_interface(system);
  Packed before = march->packed[0], now = march->packed[1];
  if (job->y && !sub->shared && !has_time_interface(system)) return;
  if (!starts_at_zero) load_preceding(job, march, before);
  /* The slots hold the shared part of x until the result replaces it. */
  double *slots = job->schur->work->slots + sub->first_slot * row;
  for (RowPiece piece = {0}; job->x && march_next_piece(&system->slabs, march, &piece);)
    lanes_move(march->rt, sub->shared, piece.length, job->x + time_interface_length(system) + piece.first, row,
               job->schur->slot_rows + sub->first_slot, SET, slots + piece.first, row, NULL);

  for (int k = 0; k < system->slabs.length; k++) {
    const DirichletStep *step = &job->schur->steps[local_system_find(system, march->s, march->group, k)];
    const int64_t place = (int64_t)k * system->slabs.lanes + march->first, inside = sub->first_interior * row + place;
    const RowMap of_slots = {.count = sub->shared, .stride = row},
                 of_window = {sub->interior, row, .rows = step->order};
    const bool has_before = k || !starts_at_zero;
    const Packed shared = packed_row(march, now, sub->interior);

    if (has_before) packed_multiply(march, &step->below, before, SET, now);
    else packed_clear(march, sub->interior, now);
    if (job->x) {
      packed_load(march, of_slots, slots + place, SET, shared);
      packed_multiply(march, &step->coupling, shared, SUBTRACT, now);
    } else {
      packed_clear(march, sub->shared, shared);
    }

    const bool at_end = k == system->slabs.length - 1 && has_time_interface(system);
    if (at_end && !job->schur->shooting) {
      take_given_end(job, march, step, job->load ? job->load + inside : NULL, now.doubles);
    } else {
      if (job->load) packed_load(march, of_window, job->load + inside, ADD, now);
      packed_solve(march, step->solver, now);
      if (at_end && job->y) write_mismatch(job, march, now);
    }

    if (job->y) write_slots(march, step, now, has_before ? &before : NULL, of_slots, slots + place);
    else packed_store(march, of_window, now, job->update, job->solution + inside);
    SWAP(before, now);
  }
}

static void march_all(DirichletMarches *job)
{
  const LocalSystem *system = job->schur->system;
  const Decomposition *dec = system->decomposition;
  if (!system->slabs.lanes) return;
  if (job->x && has_time_interface(system)) interface_fetch_preceding(system, job->x, job->schur->work->before);
  for_each_march(&job->schur->work->marches, system->group_count, system->groups, march_subdomain, job);
  if (job->y)
    decomposition_assemble(dec, &dec->slot_sum, &job->schur->work->exchange, job->schur->work->slots,
                           job->y + time_interface_length(system));
}

void schur_apply(const SchurComplement *schur, bool in_floats, const double *x, double *y)
{
  march_all(&(DirichletMarches){schur, in_floats, .x = x, .y = y});
}

void schur_reduce(const SchurComplement *schur, bool in_floats, const double *load, double *reduced)
{
  const LocalSystem *system = schur->system;
  const Decomposition *dec = system->decomposition;
  const int64_t lanes = system->slabs.lanes, row = system->width;
  march_all(&(DirichletMarches){schur, in_floats, .load = load, .y = reduced});
  vector_update(dec->grid->rt, time_interface_length(system), 0, reduced, -1, reduced);
  for (int32_t s = 0; has_time_interface(system) && !schur->shooting && s < dec->subdomain_count; s++) {
    const int64_t first = dec->subdomains[s].first_interior;
    lanes_move(dec->grid->rt, dec->subdomains[s].interior, lanes, load + (first + 1) * row - lanes, row,
               schur->steps[local_system_find(system, s, 0, 0)].order, ADD, reduced + first * lanes, lanes, NULL);
  }
  vector_update(dec->grid->rt, dec->interface * row, 1, load + dec->interior * row, -1,
                reduced + time_interface_length(system));
}

void schur_extend(const SchurComplement *schur, bool in_floats, const double *load, const double *x, Update update,
                  double *solution)
{
  const LocalSystem *system = schur->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = system->width;
  march_all(&(DirichletMarches){schur, in_floats, .x = x, .load = load, .solution = solution, .update = update});
  vector_update(dec->grid->rt, dec->interface * row, 1, x + time_interface_length(system), update == ADD,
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
void schur_weigh_time_interface(const SchurComplement *schur, const double *weights, double *end_weights)
{
  const Decomposition *dec = schur->system->decomposition;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const DirichletStep *step = &schur->steps[local_system_find(schur->system, s, 0, 0)];
    double *own = end_weights + sub->first_interior;
    for (int32_t i = 0; i < sub->interior; i++) own[i] = schur->shooting ? 0 : weights[sub->dofs[step->order[i]]];
    if (!schur->shooting) continue;
    add_weighted_columns(&step->below.sparse, step->order, sub, weights, own);
    add_weighted_columns(&step->below_shared.sparse, step->order + sub->interior, sub, weights, own);
    for (int32_t i = 0; i < sub->interior; i++) own[i] *= schur->unscale[sub->first_interior + i];
  }
}

void schur_apply_step(const Runtime *rt, const DirichletStep *step, int width, double *packed, double *x)
{
  memcpy(packed + (int64_t)step->solver->size * width, x, (size_t)step->outer.sparse.rows * width * sizeof *x);
  lanes_multiply(rt, &step->coupling.sparse, width, x, width, SET_NEGATED, packed, width);
  local_solver_solve(step->solver, width, packed);
  lanes_multiply(rt, &step->outer.sparse, width, packed, width, SET, x, width);
}
