/* Splits an assembled matrix into matrices of the mesh's elements that add up to it. doc/inputs.md has the method. */
#ifndef STBDDC_OPERATOR_SPLIT_H
#define STBDDC_OPERATOR_SPLIT_H

#include "mesh/matrix.h"
#include "mesh/mesh.h"

typedef enum { SPLIT_MASS, SPLIT_STIFFNESS } SplitKind;

/* Writes the element matrices one after the other, row by row. *row_factors is NULL, or undoes the host's scaling of
 * the rows as an earlier matrix has shown it. It is renewed if this one shows it too, which a flow can prevent. */
stbddc_status split_matrix(const stbddc_mesh *mesh, const stbddc_matrix *matrix, SplitKind kind, double **row_factors,
                           double *values);

#endif
