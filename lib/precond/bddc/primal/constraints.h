/* The constraint matrix C of a subdomain in a slab. Its rows are the primal DOFs, in the order of space.h. */
#pragma once
#include "precond/bddc/primal/space.h"

/* How a slab meets its neighbours in time. With alpha = 0 it feels only the one before, through the modes. With
 * alpha > 0 all primal DOFs of the last step couple it to both, except that the last slab has no next one. */
typedef enum { COUPLED_FORWARD, COUPLED_BOTH_WAYS, COUPLED_BEFORE_ONLY } TimeCoupling;

typedef struct {
  int32_t size;
  int32_t active;   /* the first rows, which may be enforced; the others are only measured */
  int32_t initial;  /* the last rows, which the next slab starts from */
  bool *enforced;   /* [size] */
  Sparse on_shared; /* columns [shared][step] */
  Sparse on_end;    /* columns [interior] */
  Sparse at_end;    /* the `initial` rows again, with columns [free] */
} PrimalConstraints;

/* `mass` is free x free, and weighs the modes. */
stbddc_status constraints_create(const PrimalSpace *space, int32_t s, TimeCoupling coupling, const Sparse *mass,
                                 PrimalConstraints *constraints);
void constraints_free(PrimalConstraints *constraints);
