#include "precond/bddc/primal/constraints.h"

static void append(Sparse *a, int32_t row, int64_t column, double value)
{
  a->index[a->start[row + 1]] = (int32_t)column;
  a->values[a->start[row + 1]++] = value;
}

static void begin_row(Sparse *a, int32_t row)
{
  a->start[row + 1] = a->start[row];
}

/* profiles[count][steps]: the orthonormal polynomials on equal steps, the discrete form of Legendre's. When there are
 * as many as steps, single steps span the same space, and are sparser. */
static void fill_profiles(int count, int64_t steps, double *profiles)
{
  const double n = (double)steps;
  double last_norm = 0;
  for (int j = 0; j < count; j++) {
    const double norm = j ? sqrt(j * j * (n * n - j * j) / (16.0 * j * j - 4)) : 0;
    double *profile = profiles + j * steps;
    for (int64_t k = 0; k < steps; k++) {
      if (count == steps) profile[k] = k == j;
      else if (j == 0) profile[k] = 1 / sqrt(n);
      else
        profile[k] =
            (((double)k - (n - 1) / 2) * profile[k - steps] - (j > 1 ? last_norm * profile[k - 2 * steps] : 0)) / norm;
    }
    last_norm = norm;
  }
}

/* The functionals in space: each average, and then each mode's integral, as rows over the free DOFs. */
static stbddc_status create_functionals(const PrimalSpace *space, int32_t s, const Sparse *mass, Sparse *functionals)
{
  const Decomposition *dec = space->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const Modes *modes = primal_space_modes(space, s);
  const PrimalAverages *averages = &space->averages;
  const int32_t average_count = primal_space_average_count(space, s);
  int64_t count = sub->shared + (int64_t)modes->count * sub->free;
  for (int32_t j = 0; j < sub->glob_count; j++)
    count += (int64_t)averages->adaptive_counts[sub->globs[j]] * dec->globs[sub->globs[j]].size;
  TRY(sparse_create(dec->grid->rt, average_count + modes->count, sub->free, count, true, functionals));
  for (int32_t row = 0, j = 0, dof = sub->interior; row < average_count; row++) {
    const int32_t m = averages->listed[averages->start[s] + row];
    while (sub->objects[j] != averages->averages[m].object) dof += dec->objects[sub->objects[j++]].size;
    begin_row(functionals, row);
    for (int32_t i = 0; i < averages_extent(dec, &averages->averages[m]); i++) {
      const double weight = averages_weight(dec, averages, m, i);
      if (weight != 0) append(functionals, row, dof + i, weight);
    }
  }
  for (int32_t m = 0, row = average_count; m < modes->count; m++, row++) {
    begin_row(functionals, row);
    for (int32_t i = 0; i < sub->free; i++) append(functionals, row, i, 0);
    double *values = functionals->values + functionals->start[row], size = 0;
    for (int32_t i = 0; i < sub->free; i++)
      for (int32_t p = mass->start[i]; p < mass->start[i + 1]; p++)
        values[mass->index[p]] += modes->values[(int64_t)m * sub->free + i] * mass->values[p];
    for (int32_t i = 0; i < sub->free; i++) size += fabs(values[i]);
    for (int32_t i = 0; size > 0 && i < sub->free; i++) values[i] /= size;
  }
  return STBDDC_OK;
}

/* Row `row` of C: a functional in space, times a profile over `count` steps from `first` on. */
static void add_row(const Sparse *functionals, int32_t functional, int length, int first, int count,
                    const double *profile, int32_t row, PrimalConstraints *c)
{
  const int32_t interior = functionals->columns - c->on_shared.columns / length;
  begin_row(&c->on_shared, row);
  begin_row(&c->on_end, row);
  for (int32_t p = functionals->start[functional]; p < functionals->start[functional + 1]; p++) {
    const int64_t dof = functionals->index[p];
    if (dof < interior) append(&c->on_end, row, dof, functionals->values[p]);
    for (int k = 0; dof >= interior && k < count; k++)
      if (profile[k] != 0)
        append(&c->on_shared, row, (dof - interior) * length + first + k, functionals->values[p] * profile[k]);
  }
}

static stbddc_status allocate(const PrimalSpace *space, int32_t s, const Sparse *functionals, PrimalConstraints *c)
{
  const Decomposition *dec = space->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const int64_t length = space->system->slabs.length, modes = primal_space_modes(space, s)->count;
  int64_t count = functionals->start[primal_space_average_count(space, s)] + sub->shared * modes;
  for (int32_t j = 0; j < primal_space_average_count(space, s); j++) {
    const int64_t moments = primal_space_moments(space, s, j);
    count += (functionals->start[j + 1] - functionals->start[j]) * moments * (moments == length - 1 ? 1 : length);
  }
  REQUIRE(dec->grid->rt, sub->shared * length < INT32_MAX, STBDDC_ERROR_LIMIT,
          "subdomain %lld shares over %d values in a slab; use more slabs", decomposition_name(dec, s), INT32_MAX);
  ALLOCATE(dec->grid->rt, c->enforced, c->size);
  TRY(sparse_create(dec->grid->rt, c->size, (int32_t)(sub->shared * length), count, true, &c->on_shared));
  return sparse_create(dec->grid->rt, c->size, sub->interior, modes * sub->interior, true, &c->on_end);
}

stbddc_status constraints_create(const PrimalSpace *space, int32_t s, TimeCoupling coupling, const Sparse *mass,
                                 PrimalConstraints *c)
{
  Runtime *rt = space->system->grid->rt;
  const Subdomain *sub = &space->system->decomposition->subdomains[s];
  const int length = space->system->slabs.length;
  const int32_t modes = primal_space_modes(space, s)->count;
  SCOPED_BY(sparse_free) Sparse functionals = {0};
  SCOPED double *profiles = NULL;
  c->size = primal_space_size(space, s);
  c->active = coupling == COUPLED_BOTH_WAYS ? c->size : c->size - modes;
  TRY(create_functionals(space, s, mass, &functionals));
  TRY(allocate(space, s, &functionals, c));
  int most = 0;
  for (int32_t j = 0; j < primal_space_average_count(space, s); j++)
    most = MAX(most, primal_space_moments(space, s, j));
  ALLOCATE(rt, profiles, (int64_t)most * length);

  for (int32_t row = 0; row < c->active; row++) c->enforced[row] = true;
  const int32_t ends = c->size - functionals.rows;
  for (int32_t j = 0, row = 0; j < primal_space_average_count(space, s); j++) {
    const int moments = primal_space_moments(space, s, j);
    /* The published method has no constraint of its own for the last step of the last slab. */
    const bool spans_end = coupling == COUPLED_BEFORE_ONLY && moments && moments < length - 1;
    const int steps = spans_end ? length : length - 1;
    c->enforced[ends + j] = !spans_end;
    fill_profiles(moments, steps, profiles);
    for (int64_t m = 0; m < moments; m++) add_row(&functionals, j, length, 0, steps, profiles + m * steps, row++, c);
  }
  for (int32_t j = 0; j < functionals.rows; j++)
    add_row(&functionals, j, length, length - 1, 1, &(double){1}, ends + j, c);

  c->initial = primal_space_initial(space, s);
  const Sparse last_rows = sparse_rows(&functionals, functionals.rows - c->initial, c->initial);
  return sparse_extract(rt, &last_rows, c->initial, NULL, sub->free, NULL, false, &c->at_end);
}

void constraints_free(PrimalConstraints *constraints)
{
  RELEASE(constraints->enforced);
  sparse_free(&constraints->on_shared);
  sparse_free(&constraints->on_end);
  sparse_free(&constraints->at_end);
}
