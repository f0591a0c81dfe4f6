/* A coarser level as a problem like the host's. Its elements are the subdomains below, its DOFs their coarse DOFs, and
 * its steps their slabs. */
#ifndef STBDDC_PRECOND_BDDC_LEVELS_LEVEL_H
#define STBDDC_PRECOND_BDDC_LEVELS_LEVEL_H

#include "operator/system.h"

typedef struct {
  int32_t group, size, initial;
} ElementHeader;

/* An element's values in one slab: these two, as in StepMatrices, then D[size][size], then B[size][initial]. */
enum { ELEMENT_STIFFNESS, ELEMENT_TRANSPORT, ELEMENT_MATRICES };

static inline int64_t element_length(int64_t size, int64_t initial)
{
  return ELEMENT_MATRICES + size * (size + initial);
}

typedef struct {
  int32_t element_count;
  ElementHeader *headers;
  int32_t *offsets; /* [element_count + 1] */
  int32_t *dofs;    /* of each element, in the decomposition */
  Decomposition decomposition;
  Shapes shapes;
  WindowSystem system;
} Level;

/* Collective. The symbolic part, from the headers in `level` and from a row of coarse_space_describe for each place of
 * each element. `below` is the level that they come from. */
stbddc_status level_create(const Grid *grid, const WindowSystem *below, int component_count, const double *rows,
                           Level *level);

/* The values that a rank has received. The steps of its slabs, padding included, use few versions of them. */
typedef struct {
  int version_count;
  const int *version_of;        /* [lane][step], the same on all ranks in space */
  const double *const *element; /* [version][element_count] */
} LevelValues;

/* Sums the elements into the system, which must have its slabs. */
stbddc_status level_assemble(Level *level, const LevelValues *values);
void level_free(Level *level);

#endif
