/* The algebraic splitting of an assembled matrix: local matrices that add up to it. Constants stay in the null space of
 * each part of K, since its row sums are shared out in place of its diagonal. doc/internals/inputs.md has the method.
 */
#pragma once
#include "mesh/mesh.h"
#include "problem/patterns.h"

/* The last is also for a stiffness matrix. If that is symmetric, it looks for semidefinite elements, which takes
 * several times as long. */
typedef enum { SPLIT_MASS, SPLIT_STIFFNESS, SPLIT_SEMIDEFINITE } SplitKind;

/* Writes matrices for the mesh's elements one after the other, row by row. *row_factors is NULL, or undoes the host's
 * scaling of the rows as an earlier matrix has shown it. It is renewed if this one shows it too, which a flow can
 * prevent. */
stbddc_status split_into_elements(const stbddc_mesh *mesh, const Sparse *matrix, SplitKind kind, double **row_factors,
                                  double *values);

/* For a partition by rows, where each coupling lies in one subdomain alone. Writes the subdomains' matrices one
 * after the other. */
stbddc_status split_by_rows(const stbddc_mesh *mesh, const LocalPatterns *patterns, const Sparse *matrix,
                            SplitKind kind, double *values);
