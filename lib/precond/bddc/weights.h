/* How subdomains split a residual on the DOFs that they share, and average their solutions there. */
#ifndef STBDDC_PRECOND_BDDC_WEIGHTS_H
#define STBDDC_PRECOND_BDDC_WEIGHTS_H

#include "precond/bddc/interior.h"

/* In the order of the option's words. */
typedef enum { WEIGHTS_AUTO, WEIGHTS_MULTIPLICITY, WEIGHTS_STIFFNESS, WEIGHTS_DELUXE } Weighting;

typedef struct {
  Sparse split;   /* slots x interface */
  Sparse average; /* interface x slots */
} Weights;

/* Collective. Follows the matrices of this rank's first step. */
stbddc_status weights_create(const Interior *interior, Weighting weighting, Weights *weights);
void weights_free(Weights *weights);

#endif
