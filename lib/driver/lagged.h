/* The lagged preconditioner. Where the matrices vary, the preconditioner is built from their averages, and kept for as
 * long as it serves. This decides how many steps share an average, and when to build anew. */
#pragma once
#include "linear/solver.h"
#include "precond/periodic.h"
#include "spacetime/variation.h"

typedef struct {
  const Method *method;
  const Options *options;
  FrozenMatrices *frozen; /* P; this replaces its steps if the matrices vary */
  bool matrices_vary;
  int64_t *builds; /* counts them */
  Period period;

  OperatorPair pair;
  Span span;
  Extremes extremes; /* of the matrices that P was averaged from */
  double spread;     /* of the current matrices, over the window */
} LaggedPreconditioner;

/* Collective. Builds the preconditioner from P as it is. */
stbddc_status lagged_build(LaggedPreconditioner *lagged, const WindowOperator *a);
void lagged_free(LaggedPreconditioner *lagged);

/* Collective. Makes the preconditioner serve the matrices of the linear solver as they are now. Unless
 * `varies_too_much` is NULL, it may set that instead. */
stbddc_status lagged_update(LaggedPreconditioner *lagged, const LinearSolver *linear, bool *varies_too_much);

/* The length that the spread of the matrices calls for, over that of the current window. */
double lagged_advise_length(const LaggedPreconditioner *lagged);
