/* The coarse basis Phi of one subdomain in one slab, and its element Psi' A Phi of the coarse problem.
 *
 * Let y be the march for a load, X the marches for the loads C', and Y those for the initial values that stand for the
 * primal DOFs v of the slab before. The solution whose primal DOFs are u is
 *
 *     y + X m + Y v,   with the multipliers   m = D (u - C y) - B v,   D = inv(C X),   B = D C Y.
 *
 * The multipliers of neighbours cancel, so the coarse problem marches too: sum of (D u - B v) = sum of D C y. */
#pragma once
#include "precond/bddc/local/neumann.h"
#include "precond/bddc/primal/constraints.h"

typedef struct {
  TimeCoupling coupling;
  PrimalConstraints constraints;
  Trace functions;                      /* the columns of X, then those of Y */
  FloatBlock narrow_shared, narrow_end; /* the same, if they have replaced those */
  int32_t end_rows;                     /* of the functions on the time interface */
  double *diagonal;                     /* D[size][size] */
  double *below;                        /* B[size][initial] */
  double *element;                      /* D, plus what the next slab's start adds where they are coupled both ways */
  bool is_nodal;                        /* see nodal_basis.h */
} CoarseBasis;

/* Uses the subdomain, the group and the packed vectors of `march`. */
stbddc_status basis_create(const Neumann *neumann, const PrimalSpace *space, const March *march, TimeCoupling coupling,
                           CoarseBasis *basis);
void basis_free(CoarseBasis *basis);

/* Keeps the functions in single precision only, unless they are very many. */
stbddc_status basis_narrow(Runtime *rt, CoarseBasis *basis);

/* x += the functions times m[columns][lanes], whose rows lie `stride` apart. */
void basis_add_functions(const Runtime *rt, const CoarseBasis *basis, int64_t lanes, const double *m, int64_t stride,
                         Trace x);

/* y[size][lanes] = C x, where the rows of y lie `stride` apart. */
void basis_measure(const Runtime *rt, const CoarseBasis *basis, int64_t lanes, Trace x, double *y, int64_t stride);
