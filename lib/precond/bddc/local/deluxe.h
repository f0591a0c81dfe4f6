/* What deluxe weights and adaptive constraints are made of: each subdomain's Schur complement S on a glob, with the
 * rest of its interface held at zero. It is that of the Neumann problem, so it includes any regularisation of the
 * interface.
 */
#pragma once
#include "precond/bddc/local/glob_blocks.h"
#include "precond/bddc/local/schur.h"

typedef struct {
  GlobBlocks blocks;
  double *own, *sums, *inverses; /* the last are those of the sums */
} Deluxe;

/* Collective. Follows the matrices of this rank's first step. */
stbddc_status deluxe_create(const SchurComplement *schur, const bool *is_chosen, Deluxe *deluxe);
void deluxe_free(Deluxe *deluxe);

/* Adds to subdomain s's own blocks what regularisation has added to its matrix there. */
void deluxe_add_regularisation(const LocalSystem *system, const GlobBlocks *blocks, int64_t s, double *own);
