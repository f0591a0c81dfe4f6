/* A subdomain's coarse DOFs as the rows of a matrix C, in the order of space.h. */
#ifndef STBDDC_PRECOND_BDDC_CONSTRAINTS_H
#define STBDDC_PRECOND_BDDC_CONSTRAINTS_H

#include "precond/bddc/space.h"

/* How a slab meets its neighbours in time. With alpha = 0 it feels only the one before, through the modes. With
 * alpha > 0 all coarse DOFs of the last step tie it to both, except that the last slab has no next one. */
typedef enum { TIES_FORWARD, TIES_BOTH_WAYS, TIES_BEFORE_ONLY } Ties;

typedef struct {
  int32_t size;
  int32_t active;   /* the first rows, which may be enforced; the others are only measured */
  int32_t initial;  /* the last rows, which the next slab starts from */
  bool *enforced;   /* [size] */
  Sparse on_shared; /* columns [shared][step] */
  Sparse on_joint;  /* columns [interior] */
  Sparse at_end;    /* the `initial` rows again, with columns [free] */
} Constraints;

/* `mass` is free x free, and weighs the modes. */
stbddc_status constraints_create(const CoarseSpace *space, int32_t s, Ties ties, const Sparse *mass,
                                 Constraints *constraints);
void constraints_free(Constraints *constraints);

#endif
