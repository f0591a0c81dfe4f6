/* A coarse level as a problem like the host's. Its elements are the subdomains below, its DOFs their primal DOFs, and
 * its steps their slabs. Its scheme has D = K and B = M, so any method can solve it. */
#pragma once
#include "precond/bddc/primal/space.h"

/* The element of one subdomain in one slab. */
typedef struct {
  int32_t size, initial;
  const double *diagonal;          /* D[size][size] */
  const double *below;             /* B[size][initial], for the element's last DOFs */
  double stiffness_ratio, courant; /* as in StepScales, for a slab as the step and the subdomain as the element */
} CoarseElement;

typedef struct {
  int32_t group, size, initial;
} ElementHeader;

/* An element travels as these two, then D, then B. */
enum { ELEMENT_RATIO, ELEMENT_COURANT, ELEMENT_MATRICES };

static inline int64_t element_length(int64_t size, int64_t initial)
{
  return ELEMENT_MATRICES + size * (size + initial);
}

/* Points into itself, so it must stay where it is. */
typedef struct {
  int32_t element_count;
  ElementHeader *headers;
  int32_t *offsets; /* [element_count + 1] */
  int32_t *dofs;    /* of each element, in the decomposition */
  Decomposition decomposition;
  LocalPatterns patterns;
  Stages stages;
  WindowLayout layout;
  FrozenMatrices matrices;
} CoarseLevel;

/* Collective. The symbolic part, from the headers in `level` and from a row of primal_space_describe for each place of
 * each element. */
stbddc_status level_create(const PrimalSpace *below, Slabs slabs, const double *rows, CoarseLevel *level);

/* What a rank has received of the elements' values. */
typedef struct {
  int32_t count;
  int32_t *version_of; /* for each step that the rank holds, with the padding */
  int64_t *start;      /* [element_count + 1]: within a version */
  double *values;      /* [count][start[element_count]] */
} ElementVersions;

void element_versions_free(ElementVersions *versions);

/* Sums the elements into the level's matrices. */
stbddc_status level_assemble(const ElementVersions *versions, bool symmetric, CoarseLevel *level);
void level_free(CoarseLevel *level);
