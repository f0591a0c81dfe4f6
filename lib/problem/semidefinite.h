/* Turns a splitting of a symmetric stiffness matrix into one whose elements are about positive semidefinite, as the
 * host's own were before assembly. */
#pragma once
#include "mesh/mesh.h"

typedef struct {
  const stbddc_mesh *mesh;
  const Sparse *pattern; /* of the assembled matrix */
  const int32_t *places; /* in it, of each entry of each element */
  const double *claims;  /* [element_count]: an entry's error is shared in these proportions */
} ElementSum;

/* The elements' `values` have rows that sum to zero over their own component. They keep their sum. If *has_gained comes
 * back false they are spoilt, since no such splitting was found or the first was good enough. For owned rows it is
 * collective, and the sum is that over all ranks. */
stbddc_status make_elements_semidefinite(const ElementSum *sum, double *values, bool *has_gained);
