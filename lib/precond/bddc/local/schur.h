/* The Schur complement  S = A_GG - A_GI inv(A_II) A_IG  on interface vectors, and the harmonic extension. Each solve
 * with A_II is a Dirichlet problem: a march through one slab of one subdomain, with given values on the interface. */
#pragma once
#include "precond/bddc/interface.h"

/* One step, with the DOFs as [ interior, in the factor's order | shared ]. */
typedef struct {
  int32_t *order;            /* the subdomain's DOF at each place */
  const LocalSolver *solver; /* of `inner`: this step's own, or that of an equal one */
  LocalSolver own_solver;
  Sparse inner;         /* the interior rows of D, by interior columns; with shooting, until it is factored */
  MarchMatrix coupling; /* and by shared ones */
  MarchMatrix outer;    /* the shared rows of D */
  MarchMatrix below, below_shared; /* the interior and the shared rows of B */
} DirichletStep;

typedef struct {
  const LocalSystem *system;
  InterfaceWork *work;
  int32_t count;
  DirichletStep *steps; /* one for each of the system's matrices */
  bool shooting;
  /* One for each row of the time interface. `scale` makes a shooting equation as large as the residual that it causes.
   * `unscale` has 0 for a value that the next step does not use. */
  double *scale, *unscale;
  int32_t *slot_rows; /* [slot_count]: the row of each slot in the shared part */
} SchurComplement;

/* Collective. */
stbddc_status schur_create(const LocalSystem *system, InterfaceWork *work, bool shooting, SchurComplement *schur);
void schur_free(SchurComplement *schur);

/* Completes it, unless that is done. No coarser level needs these factors, so they come as late as they can. */
stbddc_status schur_factor(const SchurComplement *schur);

/* After that, and only with shooting, this allows marches in floats. */
stbddc_status schur_add_floats(const SchurComplement *schur);

/* The next three communicate, but cannot fail. `load` and `solution` are window vectors. */

/* y = S x. */
void schur_apply(const SchurComplement *schur, bool in_floats, const double *x, double *y);

/* The right-hand side for S: what is left of the load after the interior solves. */
void schur_reduce(const SchurComplement *schur, bool in_floats, const double *load, double *reduced);

/* The solution that equals x on the interface and meets the interior equations. */
void schur_extend(const SchurComplement *schur, bool in_floats, const double *load, const double *x, Update update,
                  double *solution);

/* end_weights[interior] = the weights of the time interface's equations, given those of the window's rows. */
void schur_weigh_time_interface(const SchurComplement *schur, const double *weights, double *end_weights);

/* x[shared][width] = the Schur complement of one step's D, times x. `packed` is work space for [free][width]. */
void schur_apply_step(const Runtime *rt, const DirichletStep *step, int width, double *packed, double *x);
