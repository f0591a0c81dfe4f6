/* Finds the factors by which a host has scaled the rows of a symmetric matrix. Methods that work with energies need
 * them undone, and the ratio of a(i,j) to a(j,i) gives them away. */
#pragma once
#include "linalg/sparse.h"

/* For a matrix on a symmetric pattern, gives factors with factors[i] a(i,j) = factors[j] a(j,i) along a spanning
 * forest of the pairs that have one sign. roots[i] gets the first row of i's tree, whose factor is 1. */
stbddc_status symmetriser_find(Runtime *rt, const Sparse *a, double *factors, int32_t *roots);

/* What shows whether such factors are to be trusted. Each is a maximum, so that those of several matrices combine. */
typedef struct {
  double mismatch; /* between a pair after scaling, against the diagonal */
  double steepest; /* the ratio between the factors of a pair */
  double greatest, inverse_of_least;
} SymmetriserCheck;

/* Raises the members of `check`, which starts zeroed. */
void symmetriser_check(const Sparse *a, const double *factors, SymmetriserCheck *check);

/* Whether the factors make every pair equal, and are not merely the exponential that makes a uniform flow symmetric. */
bool symmetriser_is_sound(const SymmetriserCheck *check);
