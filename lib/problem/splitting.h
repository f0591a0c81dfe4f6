/* The algebraic splitting of an assembled matrix: local matrices that add up to it. Constants stay in the null space of
 * each part of K, since its row sums are shared out in place of its diagonal. doc/internals/inputs.md has the method.
 */
#pragma once
#include "problem/operator.h"
#include "problem/patterns.h"

/* SPLIT_SEMIDEFINITE is also for a stiffness matrix. If that is symmetric, it looks for semidefinite elements, which
 * takes several times as long. SPLIT_MODEL is for a matrix with ones off the diagonal, which is split like a mass
 * matrix but among the elements of this rank alone. */
typedef enum { SPLIT_MASS, SPLIT_STIFFNESS, SPLIT_SEMIDEFINITE, SPLIT_MODEL } SplitKind;

/* An assembled matrix over the held DOFs. */
typedef struct {
  const Sparse *matrix;
  const double *totals; /* of find_row_totals for owned rows, and else NULL */
} Assembled;

static inline Assembled term_assembled(const Term *term)
{
  return (Assembled){&term->stored->matrix, term->stored->totals};
}

/* Among neighbours. A rank holds only a part of some owned rows, but a splitting needs one number of the whole row: for
 * M the sum of the magnitudes off the diagonal, and for K the result of assembled_row_sum. `totals` has room
 * for two vectors over the mesh DOFs, and the second is work space. */
void find_row_totals(const stbddc_mesh *mesh, const Sparse *matrix, SplitKind kind, double *totals);

/* The sum of a row of K over its own component. Handed to a weak neighbour, the rounding of a strong row would be a
 * real reaction, so such a sum counts as 0. */
double assembled_row_sum(const stbddc_mesh *mesh, Assembled a, int32_t row);

/* Fails if the matrix has a value that no subdomain would get; see mesh/idle.h. */
stbddc_status splitting_check_idle(const stbddc_mesh *mesh, const Decomposition *dec, const Term *term);

/* Writes matrices for the mesh's elements one after the other, row by row. *row_factors is NULL, or undoes the host's
 * scaling of the rows as an earlier matrix has shown it. It is renewed if this one shows it too, which a flow can
 * prevent. For owned rows it is collective, but for a model. */
stbddc_status split_into_elements(const stbddc_mesh *mesh, Assembled a, SplitKind kind, double **row_factors,
                                  double *values);

/* For a partition by rows, where each coupling lies in one subdomain alone. Writes the subdomains' matrices one
 * after the other. */
stbddc_status split_by_rows(const stbddc_mesh *mesh, const LocalPatterns *patterns, Assembled a, SplitKind kind,
                            double *values);
