/* What a run remembers from window to window, for the stopping test. It begins when the host sets the state, and with
 * each steady solve. */
#pragma once
#include "linalg/krylov/stopping.h"
#include "mesh/mesh.h"

typedef struct {
  int component_count;
  double *origin;           /* [dof_count]: the state at its beginning */
  ComponentAccuracy *total; /* [component_count]; the errors are those of the latest call, summed in squares */
  int64_t steps;
  double settled_reference; /* the least residual that rtol need refer to; 0 while the solution is still moving */
} Run;

stbddc_status run_create(const stbddc_mesh *mesh, Run *run);
void run_begin(const stbddc_mesh *mesh, const double *state, Run *run);
void run_free(Run *run);

/* Adds a window of so many steps that began with this residual. Each component has moved by window_change[] in it. */
void run_add_window(Run *run, const ComponentAccuracy *components, const double *window_change,
                    const Tolerance *tolerance, double first_residual, int64_t steps);
