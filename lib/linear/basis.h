/* An orthonormal basis for how the solution has changed in a run's earlier windows, with M and K projected on it. */
#pragma once
#include "spacetime/equations.h"

enum { BASIS_SIZE = 32 };

/* All zero is a valid start. */
typedef struct {
  int count;
  double *vectors;               /* [free DOFs in space][BASIS_SIZE]; the first `count` columns are in use */
  double importance[BASIS_SIZE]; /* singular values of the changes, in which older windows count less */
  double mass[BASIS_SIZE][BASIS_SIZE], stiffness[BASIS_SIZE][BASIS_SIZE];
} Basis;

/* Collective. Takes in the window that the equations have solved, and drops what matters least. M and K must be
 * constant. It overwrites the residual. */
stbddc_status basis_learn(Basis *basis, const WindowEquations *equations);

/* Collective. projected[stage][count][row width] = Q' x for a window vector, summed over the ranks in space. */
stbddc_status basis_project(const Basis *basis, const WindowLayout *layout, const double *x, double *projected);

/* x += Q c in the free rows, for coefficients in the same order. */
stbddc_status basis_add(const Basis *basis, const WindowLayout *layout, const double *coefficients, double *x);

static inline void basis_free(Basis *basis)
{
  RELEASE(basis->vectors);
  basis->count = 0;
}
