/* The transposed equations of a window,  D_k' L_k - B_(k+1)' L_(k+1) = G_k,  where G_k is the host's source in the last
 * stage of step k.
 *
 * The window holds the steps in reverse, and its matrices are transposed. The unknowns V of a step are the polynomial
 * of L run backwards: L = S V. With constant matrices, the equations times S' are then exactly those of a forward
 * window, which is the symmetry in time of DG, so the forward product and preconditioner serve unchanged. Matrices that
 * vary need the product below, and the forward preconditioner is still near. */
#pragma once
#include "spacetime/window_operator.h"

/* What the windows of one adjoint solve share. Set the first three members, and leave the rest zero. */
struct Adjoint {
  Term source;
  bool source_is_additive;
  double *carry; /* [total in space]: B' L of the step before the window, additive among the ranks in space */

  int64_t capacity;
  double *work; /* of the product */
};

void adjoint_free(Adjoint *adjoint);

/* reflection.at[i][j] is S. */
StageMatrix adjoint_reflection(const Scheme *scheme);

/* Collective. Asks the host for the sources of the operator's window, and gets the work space ready. */
stbddc_status adjoint_load(const WindowOperator *a, double *load);

static inline bool adjoint_needs_own_product(const WindowOperator *a)
{
  return a->window.adjoint && (a->mass.varies || a->stiffness.varies || a->window.sizes);
}

/* Among neighbours. y = A x, or with a load, which may be y, the residual  load - A x. */
void adjoint_multiply(const WindowOperator *a, const double *load, const double *x, double *y);

/* Collective. Finds the carry that this step of a solution leaves for the next. */
stbddc_status adjoint_find_carry(const WindowOperator *a, const double *solution, int64_t step);
