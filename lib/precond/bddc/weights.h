/* The weighting operator W: how subdomains split a residual on the DOFs that they share, and average their solutions.
 */
#pragma once
#include "precond/bddc/local/deluxe.h"

typedef struct {
  Sparse split;   /* slots x interface */
  Sparse average; /* interface x slots */
} Weights;

/* Collective. Follows the matrices of this rank's first step. The globs with blocks in `deluxe` get deluxe weights. */
stbddc_status weights_create(const LocalSystem *system, const Deluxe *deluxe, const Options *options, Weights *weights);
void weights_free(Weights *weights);
