#include "operator/kinds.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"

#include <math.h>
#include <string.h>

/* Only the last stage goes on to the next slab. The others get this much mass, which keeps the matrix regular. */
static const double MASS_OF_EARLIER_STAGES = 1e-3;

static double *values_of(const Subassembled *matrix, int32_t s)
{
  return matrix->values + matrix->start[s];
}

/* How far diffusion and convection reach in a step, from the matrices alone. */
static void measure_step(bool symmetric, StepMatrices *step)
{
  const Shape *shape = step->space.shape;
  const Sparse k = shape_matrix(shape, step->space.stiffness);
  double sum_of_mass = 0, sum_of_stiffness = 0, sum_of_skew = 0;
  for (int32_t i = 0; i < k.rows; i++) {
    sum_of_mass += fabs(step->space.mass[shape->diagonal[i]]);
    sum_of_stiffness += fabs(k.values[shape->diagonal[i]]);
    for (int32_t p = k.start[i]; !symmetric && p < k.start[i + 1] && k.index[p] < i; p++)
      sum_of_skew += fabs(k.values[p] - k.values[sparse_find(&k, k.index[p], i)]);
  }
  step->stiffness = sum_of_mass > 0 ? sum_of_stiffness / sum_of_mass : INFINITY;
  step->transport = sum_of_mass > 0 ? sum_of_skew / (2 * sum_of_mass) : 0;
}

static void fill_one_stage(double theta, StepMatrices *step)
{
  const double *mass = step->space.mass, *stiffness = step->space.stiffness;
  const int32_t count = sparse_count(&step->shape->pattern);
  for (int32_t p = 0; p < count; p++) step->diagonal[p] = mass[p] + theta * stiffness[p];
  for (int32_t p = 0; theta != 1 && p < count; p++) step->below[p] = mass[p] - (1 - theta) * stiffness[p];
}

static stbddc_status fill_stages(const WindowSystem *system, const StepTerms *terms, StepMatrices *step)
{
  const Scheme *scheme = &system->scheme;
  const Sparse *space = &step->space.shape->pattern;
  const int64_t stages = scheme->stages, last = stages - 1;
  SCOPED int32_t *local = NULL;
  ALLOCATE(system->decomposition->grid->rt, local, space->rows * stages);
  stages_local_rows(system->stages, step->user, local);
  for (int a = 0; a < stages; a++) {
    const double *mass = values_of(terms->mass[a], step->user), *stiffness = values_of(terms->stiffness[a], step->user);
    for (int32_t i = 0; i < space->rows; i++)
      for (int32_t p = space->start[i]; p < space->start[i + 1]; p++)
        for (int b = 0; b < stages; b++) {
          const int32_t at =
              sparse_find(&step->shape->pattern, local[i * stages + a], local[space->index[p] * stages + b]);
          step->diagonal[at] =
              scheme->weight[a] * (scheme->rate[a][b] * mass[p] + (a == b ? terms->dt * stiffness[p] : 0));
          if (b == last) step->below[at] = scheme->weight[a] * scheme->rate_before[a] * mass[p];
          if (b == a) step->mass[at] = (a == last ? 1 : MASS_OF_EARLIER_STAGES) * mass[p];
        }
  }
  return STBDDC_OK;
}

/* All arrays lie behind `diagonal`, and those that are equal are the same. */
static stbddc_status allocate_step(const WindowSystem *system, StepMatrices *step)
{
  const int64_t count = sparse_count(&step->shape->pattern), in_space = sparse_count(&step->space.shape->pattern);
  const bool own_mass = system->scheme.stages > 1, own_below = own_mass || system->scheme.theta != 1;
  ALLOCATE(system->decomposition->grid->rt, step->diagonal, (1 + own_below + own_mass) * count + 2 * in_space);
  step->below = step->diagonal + count;
  step->mass = step->below + own_below * count;
  step->space.mass = step->mass + own_mass * count;
  step->space.stiffness = step->space.mass + in_space;
  return STBDDC_OK;
}

typedef struct {
  const WindowSystem *system;
  const StepTerms *terms;
  StepMatrices *kinds;
} Job;

static stbddc_status form_step(void *data, int64_t item, int thread)
{
  const Job *job = data;
  const Scheme *scheme = &job->system->scheme;
  StepMatrices *step = &job->kinds[item];
  (void)thread;
  step->shape = shapes_get(job->system->shapes, step->user);
  step->space.shape = shapes_get(job->system->stages->space, step->user);
  TRY(allocate_step(job->system, step));
  const int32_t count = sparse_count(&step->space.shape->pattern);
  for (int a = 0; a < scheme->stages; a++) {
    const double *mass = values_of(job->terms->mass[a], step->user);
    const double *stiffness = values_of(job->terms->stiffness[a], step->user);
    for (int32_t p = 0; p < count; p++) {
      step->space.mass[p] += scheme->weight[a] * mass[p];
      step->space.stiffness[p] += scheme->weight[a] * job->terms->dt * stiffness[p];
    }
  }
  measure_step(job->terms->stiffness[0]->symmetric, step);
  if (scheme->stages > 1) return fill_stages(job->system, job->terms, step);
  fill_one_stage(scheme->theta, step);
  return STBDDC_OK;
}

static size_t bytes_of(const WindowSystem *system, int32_t s)
{
  return shapes_entries(system->stages->space, s) * sizeof(double);
}

static bool are_equal(const WindowSystem *system, const StepTerms *terms, int32_t s, int32_t t)
{
  const int32_t *in_space = system->stages->space->shape_of;
  bool equal = system->shapes->shape_of[s] == system->shapes->shape_of[t] && in_space[s] == in_space[t];
  for (int a = 0; equal && a < system->scheme.stages; a++) {
    const Subassembled *mass = terms->mass[a], *stiffness = terms->stiffness[a];
    equal = !memcmp(values_of(mass, s), values_of(mass, t), bytes_of(system, s)) &&
            !memcmp(values_of(stiffness, s), values_of(stiffness, t), bytes_of(system, s));
  }
  return equal;
}

stbddc_status kinds_add_level(WindowSystem *system, int64_t level, const StepTerms *terms)
{
  Runtime *rt = system->decomposition->grid->rt;
  const int32_t count = system->decomposition->subdomain_count, before = system->kind_count;
  int32_t *kind_of = system->kind_of + level * count;
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(rt, hashes, count);
  ALLOCATE(rt, first, count);
  for (int32_t s = 0; s < count; s++) {
    hashes[s] = hash_integer((uint64_t)system->shapes->shape_of[s]);
    if (system->shapes->count == count) continue;
    hashes[s] = hash_bytes(hashes[s], values_of(terms->mass[0], s), bytes_of(system, s));
    hashes[s] = hash_bytes(hashes[s], values_of(terms->stiffness[0], s), bytes_of(system, s));
  }
  TRY(find_first_equal(rt, count, hashes, first));
  for (int32_t s = 0; s < count; s++) {
    const bool is_known = first[s] != s && are_equal(system, terms, s, first[s]);
    kind_of[s] = is_known ? kind_of[first[s]] : system->kind_count++;
    if (!is_known) system->kinds[kind_of[s]].user = s;
  }
  const stbddc_status status =
      parallel_for(rt, system->kind_count - before, form_step, &(Job){system, terms, system->kinds + before});
  /* The plan of the next solve reads whatever kinds there are. */
  if (status) kinds_free(system);
  return status;
}

stbddc_status kinds_reserve(WindowSystem *system, int64_t levels)
{
  Runtime *rt = system->decomposition->grid->rt;
  const int64_t count = levels * system->decomposition->subdomain_count;
  kinds_free(system);
  REQUIRE(rt, count < INT32_MAX, STBDDC_ERROR_LIMIT, "a rank would hold over %d factors; shorten the window",
          INT32_MAX);
  ALLOCATE(rt, system->kinds, count);
  ALLOCATE(rt, system->kind_of, count);
  return STBDDC_OK;
}

void kinds_free(WindowSystem *system)
{
  for (int32_t i = 0; i < system->kind_count; i++) RELEASE(system->kinds[i].diagonal);
  RELEASE(system->kinds);
  RELEASE(system->kind_of);
  system->kind_count = 0;
}
