#include "spacetime/frozen.h"
#include "base/parallel.h"

void frozen_free(FrozenMatrices *frozen)
{
  for (FrozenStep *step = frozen->steps; step && step < frozen->steps + frozen->count; step++) {
    for (int a = 0; !step->is_view && a < step->count; a++) {
      subassembled_free(&step->mass[a]);
      subassembled_free(&step->stiffness[a]);
    }
    RELEASE(step->scales);
  }
  RELEASE(frozen->steps, frozen->step_of);
  scaling_free(&frozen->scaling);
  frozen->count = 0;
}

stbddc_status frozen_reserve(Runtime *rt, int32_t count, const Slabs *slabs, FrozenMatrices *frozen)
{
  frozen_free(frozen);
  ALLOCATE(rt, frozen->steps, count);
  frozen->count = count;
  if (slabs && count > 1) ALLOCATE(rt, frozen->step_of, slabs_row_width(slabs));
  return STBDDC_OK;
}

stbddc_status frozen_set_constant(const Stages *stages, const Subassembled *mass, const Subassembled *stiffness,
                                  double dt, FrozenMatrices *frozen)
{
  TRY(frozen_reserve(stages->decomposition->grid->rt, 1, NULL, frozen));
  frozen->steps[0] = (FrozenStep){1, true, {*mass}, {*stiffness}, dt, NULL};
  return frozen_finish(stages, frozen);
}

/* The problem's matrices stay as the host gave them. */
static stbddc_status copy_view(const LocalPatterns *patterns, FrozenStep *step)
{
  const FrozenStep view = *step;
  *step = (FrozenStep){.count = 1, .dt = view.dt};
  TRY(subassembled_copy(patterns, view.mass, step->mass));
  return subassembled_copy(patterns, view.stiffness, step->stiffness);
}

/* The first step decides the scaling of all. */
static stbddc_status equilibrate(const Stages *stages, FrozenMatrices *frozen)
{
  const Decomposition *dec = stages->decomposition;
  FrozenStep *first = frozen->steps;
  SCOPED_BY(scaling_free) Scaling in_space = {0};
  TRY(equilibration_find(stages->space, first->mass, first->stiffness, first->dt, &in_space));
  if (!in_space.rows) return STBDDC_OK;
  if (first->is_view) TRY(copy_view(stages->space, first));
  for (FrozenStep *step = first; step < first + frozen->count; step++)
    for (int a = 0; a < step->count; a++) {
      equilibration_apply(stages->space, &in_space, &step->mass[a]);
      equilibration_apply(stages->space, &in_space, &step->stiffness[a]);
    }
  ALLOCATE(dec->grid->rt, frozen->scaling.rows, dec->free);
  ALLOCATE(dec->grid->rt, frozen->scaling.columns, dec->free);
  for (int stage = 0; stage < stages->count; stage++)
    for (int32_t d = 0; d < stages->space->decomposition->free; d++) {
      frozen->scaling.rows[stages_rows(stages, stage)[d]] = in_space.rows[d];
      frozen->scaling.columns[stages_rows(stages, stage)[d]] = in_space.columns[d];
    }
  return STBDDC_OK;
}

typedef struct {
  const LocalPatterns *patterns;
  const FrozenStep *step;
} Measurement;

static int64_t first_with_same_values(const Measurement *job, int64_t s)
{
  const int64_t twin = patterns_get(job->patterns, s)->subdomain - job->patterns->decomposition->subdomains;
  const int64_t *mass = job->step->mass->start, *stiffness = job->step->stiffness->start;
  return mass[s] == mass[twin] && stiffness[s] == stiffness[twin] ? twin : s;
}

static stbddc_status measure_scales(void *data, int64_t s, int thread UNUSED)
{
  const Measurement *job = data;
  const LocalPattern *pattern = patterns_get(job->patterns, s);
  const Sparse m = subassembled_matrix(job->patterns, job->step->mass, s),
               k = subassembled_matrix(job->patterns, job->step->stiffness, s);
  double mass = 0, stiffness = 0, skew = 0;
  if (first_with_same_values(job, s) != s) return STBDDC_OK;
  for (int32_t i = 0; i < k.rows; i++) {
    mass += fabs(m.values[pattern->diagonal[i]]);
    stiffness += fabs(k.values[pattern->diagonal[i]]);
    for (int32_t p = k.start[i]; !job->step->stiffness->symmetric && p < k.start[i + 1] && k.index[p] < i; p++)
      skew += fabs(k.values[p] - k.values[sparse_find(&k, k.index[p], i)]);
  }
  const double dt = job->step->dt;
  job->step->scales[s] = (StepScales){mass > 0 ? dt * stiffness / mass : INFINITY,
                                      mass > 0 ? dt * skew / (2 * mass) : 0, pattern->diameter};
  return STBDDC_OK;
}

stbddc_status frozen_finish(const Stages *stages, FrozenMatrices *frozen)
{
  const Decomposition *dec = stages->decomposition;
  TRY(equilibrate(stages, frozen));
  bool symmetric = true;
  for (FrozenStep *step = frozen->steps; step < frozen->steps + frozen->count; step++) {
    Measurement job = {stages->space, step};
    for (int a = 0; a < step->count; a++) symmetric &= step->mass[a].symmetric && step->stiffness[a].symmetric;
    ALLOCATE(dec->grid->rt, step->scales, dec->subdomain_count);
    parallel_for(dec->grid->rt, dec->subdomain_count, measure_scales, &job);
    for (int32_t s = 0; s < dec->subdomain_count; s++) step->scales[s] = step->scales[first_with_same_values(&job, s)];
  }
  TRY(grid_checkpoint(dec->grid));
  frozen->symmetric = !comm_any(dec->grid->world, !symmetric);
  return STBDDC_OK;
}

void frozen_add_mean(const Scheme *scheme, const FrozenStep *step, bool of_mass, int32_t s, int32_t entries,
                     double weight, double *sum)
{
  for (int a = 0; a < step->count; a++) {
    const double *values = subassembled_values(of_mass ? &step->mass[a] : &step->stiffness[a], s);
    const double factor = weight * (step->count > 1 ? scheme->weight[a] : 1) * (of_mass ? 1 : step->dt);
    for (int32_t p = 0; p < entries; p++) sum[p] += factor * values[p];
  }
}
