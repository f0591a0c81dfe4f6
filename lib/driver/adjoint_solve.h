/* Goes back through the steps of the latest solve with the transposed equations. */
#pragma once
#include "driver/solver.h"

typedef struct AdjointRequest {
  Term source;
  bool source_is_additive;
  stbddc_step_fn receiver; /* may be NULL */
  double *gradient;        /* a nodal vector, or NULL */
} AdjointRequest;

/* Collective. Leaves the solver's state as it is. */
stbddc_status adjoint_solve(stbddc_solver *solver, const AdjointRequest *request);
