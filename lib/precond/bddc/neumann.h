/* Marches through one slab of one subdomain on its own, with nothing held at its shared DOFs. */
#ifndef STBDDC_PRECOND_BDDC_NEUMANN_H
#define STBDDC_PRECOND_BDDC_NEUMANN_H

#include "precond/bddc/interior.h"

/* Where mass hardly counts, a subdomain that no Dirichlet DOF holds has a D that is singular to rounding. This much of
 * its diagonal, added in the preconditioner alone, cures that. The constraints then do the holding. The shift acts as
 * a reaction term, which hides the mean of a good conductor, so it is added only where rounding has left little mass.
 */
static const double FLOATING_STIFFNESS = 1e11, FLOATING_SHIFT = 1e-8;

/* One kind of step, with the free DOFs in the factors' order. */
typedef struct {
  int32_t *order;      /* the subdomain's DOF at each place */
  int32_t *place;      /* the other way round */
  int32_t *joint;      /* [interior]: the place of each row of the joint */
  Factor *factor;      /* of D */
  Factor *tied_factor; /* of D - alpha M, for a last step that is tied to the next slab */
  MarchMatrix below;
  bool is_regularised; /* the factors are of a stiffer matrix than D */
} NeumannStep;

typedef struct {
  const WindowSystem *system;
  double alpha;
  bool is_transposed;
  int32_t count;
  NeumannStep *steps; /* by kind */
} Neumann;

/* A subdomain's part of some interface vectors, which lie side by side in rows that are `stride` apart. */
typedef struct {
  double *shared; /* rows [shared][step] */
  double *joint;  /* rows [interior], if there are joints */
  int64_t stride;
} Trace;

/* Needs the shapes' orders. */
stbddc_status neumann_create(const WindowSystem *system, double alpha, Neumann *neumann);

/* The same with the transposed matrices. */
stbddc_status neumann_create_adjoint(const Neumann *neumann, Neumann *adjoint);
void neumann_free(Neumann *neumann);

bool neumann_is_regularised(const Neumann *neumann);

/* Allows marches in floats. */
stbddc_status neumann_add_floats(const Neumann *neumann);

typedef struct {
  bool tied;        /* the last step is tied to the next slab */
  bool from_packed; /* it starts from march->packed[0], and not from 0 */
  bool joint_load;  /* the trace's joint comes with a load */
} NeumannForm;

/* Replaces the loads in `trace` by the solution. */
void neumann_march(const Neumann *neumann, const March *march, NeumannForm form, Trace trace);

#endif
