/* The local Neumann problems: a march through one slab of one subdomain on its own, with nothing held at its shared
 * DOFs. This is the inverse of the subdomain's block of the subassembled system, without the primal constraints. */
#pragma once
#include "precond/bddc/interface.h"

/* One step, with the free DOFs in the solvers' order. */
typedef struct {
  LocalSolver solver;         /* of D */
  LocalSolver coupled_solver; /* of D - alpha M, for a last step that is coupled to the next slab */
  int32_t *place;             /* of each of the subdomain's DOFs */
  int32_t *end;               /* [interior]: the place of each row of the time interface */
  MarchMatrix below;
} NeumannStep;

typedef struct {
  const LocalSystem *system;
  double alpha;
  int32_t count;
  NeumannStep *steps; /* one for each of the system's matrices */
} Neumann;

/* A subdomain's part of some interface vectors, which lie side by side in rows that are `stride` apart. */
typedef struct {
  double *shared; /* rows [shared][step] */
  double *end;    /* rows [interior], if there is a time interface */
  int64_t stride;
} Trace;

stbddc_status neumann_create(const LocalSystem *system, double alpha, Neumann *neumann);

void neumann_free(Neumann *neumann);

bool neumann_is_regularised(const Neumann *neumann);

/* Allows marches in floats. */
stbddc_status neumann_add_floats(const Neumann *neumann);

/* x[shared][width] = the solution on the shared DOFs, for one step with the load x on them. `packed` is work space for
 * [free][width]. */
void neumann_solve_step(const NeumannStep *step, const Subdomain *sub, int width, double *packed, double *x);

typedef struct {
  bool is_coupled;   /* the last step is coupled to the next slab */
  bool from_packed;  /* it starts from march->packed[0], and not from 0 */
  bool has_end_load; /* the trace's time interface comes with a load */
} NeumannForm;

/* Replaces the loads in `trace` by the solution. */
void neumann_march(const Neumann *neumann, const March *march, NeumannForm form, Trace trace);

/* The transposed march, in doubles. It leaves in march->packed[0] what the transpose of `from_packed` gives. */
void neumann_march_back(const Neumann *neumann, const March *march, bool is_coupled, Trace trace);
