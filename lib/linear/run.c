#include "linear/run.h"

stbddc_status run_create(const stbddc_mesh *mesh, Run *run)
{
  run->component_count = MAX(1, mesh->component_count);
  ALLOCATE(handle_runtime(mesh), run->origin, mesh->dof_count);
  ALLOCATE(handle_runtime(mesh), run->total, run->component_count);
  return STBDDC_OK;
}

void run_begin(const stbddc_mesh *mesh, const double *state, Run *run)
{
  memcpy(run->origin, state, mesh->dof_count * sizeof *state);
  memset(run->total, 0, run->component_count * sizeof *run->total);
  run->steps = 0;
  run->settled_reference = 0;
}

void run_free(Run *run)
{
  RELEASE(run->origin, run->total);
}

/* A window that changed less than its tolerance refers to shows which residual would have caused that much change. */
void run_add_window(Run *run, const ComponentAccuracy *components, const double *window_change,
                    const Tolerance *tolerance, double first_residual, int64_t steps)
{
  double slack = INFINITY;
  for (int c = 0; c < run->component_count; c++) {
    const double error = hypot(run->total[c].error, components[c].error);
    run->total[c] = components[c];
    run->total[c].error = error;
    if (window_change[c] > 0) slack = fmin(slack, tolerance_scale(tolerance, &components[c]) / window_change[c]);
  }
  if (isfinite(slack)) run->settled_reference = slack > 1 ? slack * first_residual : 0;
  run->steps += steps;
}
