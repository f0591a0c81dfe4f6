/* Factors straight into panels, without pivoting. On matrices of a subdomain's size the back ends spend most of their
 * time on other things than arithmetic. */
#pragma once
#include "linalg/factor/panels.h"

/* A = L D U. */
typedef struct {
  Panels lower, upper; /* L and U'; the second is empty if A is symmetric */
  double *inverse_pivots;
} Ldu;

/* Leaves `ldu` empty if the matrix is one for a back end: it needs pivoting, has a pattern that is not symmetric, or
 * is `symmetric` and very large or not positive definite. `ldu` starts zeroed, and must be freed even after a failure.
 */
stbddc_status ldu_eliminate(Runtime *rt, const Sparse *a, bool symmetric, const Scaling *scaling, Ldu *ldu);
void ldu_free(Ldu *ldu);
