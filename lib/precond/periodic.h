/* The preconditioner for a periodic window, whose first step follows its last.
 *
 * A method's preconditioner B solves from a zero state, so it misses what takes many periods to settle. But summed over
 * a period T the time derivative cancels, and the mean of the solution solves the steady problem  T K c = sum of r.  So
 *
 *     z = c + B (r - mean of r),
 *
 * where the same method provides the steady solve. With exact parts, the eigenvalues of a diffusion problem then lie
 * between 1 and 1.3, however slowly it settles. */
#pragma once
#include "precond/preconditioner.h"
#include "spacetime/window_operator.h"

typedef struct {
  int64_t steps; /* 0 for a window that is not periodic */
  double dt;
} Period;

/* Collective. Turns a method's preconditioner for the operator's window into that. Leaves no method after a failure. */
stbddc_status preconditioner_make_periodic(const WindowOperator *a, Period period, const Options *options,
                                           Preconditioner *preconditioner);
