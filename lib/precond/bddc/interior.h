/* Exact solves for the interior unknowns, and so the Schur complement S on interface vectors. */
#ifndef STBDDC_PRECOND_BDDC_INTERIOR_H
#define STBDDC_PRECOND_BDDC_INTERIOR_H

#include "linalg/factor.h"
#include "precond/bddc/interface.h"

/* One kind of step, with the DOFs as [ interior, in the factor's order | shared ]. */
typedef struct {
  int32_t *order; /* the subdomain's DOF at each place */
  Factor *factor; /* of `inner` */
  bool owns_factor;
  Sparse inner;                    /* the interior rows of D, by interior columns */
  MarchMatrix coupling;            /* and by shared ones */
  MarchMatrix outer;               /* the shared rows of D */
  MarchMatrix below, below_shared; /* the interior and the shared rows of B */
} InteriorStep;

typedef struct {
  const WindowSystem *system;
  int32_t count;
  InteriorStep *steps; /* by kind */
  bool shooting;
  /* One for each row of the joint. `scale` makes a shooting equation as large as the residual that it causes.
   * `unscale` has 0 for a value that the next step does not use. */
  double *scale, *unscale;
  int32_t *slot_rows; /* [slot_count]: the row of each slot in the shared part */
} Interior;

/* Collective. Needs the shapes' orders. */
stbddc_status interior_create(const WindowSystem *system, bool shooting, Interior *interior);
void interior_free(Interior *interior);

/* Completes it, unless that is done. No coarser level needs these factors, so they come as late as they can. */
stbddc_status interior_factor(const Interior *interior);

/* After that, and only with shooting, this allows marches in floats. */
stbddc_status interior_add_floats(const Interior *interior);

/* The next three communicate, but cannot fail. `load` and `solution` are window vectors. */

/* y = S x. */
void interior_apply_schur(const Interior *interior, bool in_floats, const double *x, double *y);

/* The right-hand side for S: what is left of the load after the interior solves. */
void interior_reduce(const Interior *interior, bool in_floats, const double *load, double *reduced);

/* The solution that equals x on the interface and meets the interior equations. */
void interior_extend(const Interior *interior, bool in_floats, const double *load, const double *x, Update update,
                     double *solution);

/* joint_weights[interior] = the weights of the joint's equations, given those of the window's rows. */
void interior_weigh_joints(const Interior *interior, const double *weights, double *joint_weights);

/* Between neighbours in time. Leaves in the system's halo the last step of the slab before this rank's first. */
void interior_pass_on(const WindowSystem *system, const double *x);

/* block[size][stride] = the Schur complement of one step's D, for the shared DOFs from `first` on. */
void interior_schur_block(const Runtime *rt, const InteriorStep *step, int32_t first, int32_t size, double *packed,
                          double *block, int64_t stride);

/* Begins the messages about a subdomain's matrices. */
void name_subdomain(const Decomposition *decomposition, int32_t s, const char *matrix, char *name, size_t size);
void name_matrix(const WindowSystem *system, int32_t kind, const char *matrix, char *name, size_t size);

#endif
