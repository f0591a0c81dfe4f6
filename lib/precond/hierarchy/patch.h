/* A step's equations on some rows of a level, with zero on all others, ready to be solved. */
#ifndef STBDDC_PRECOND_HIERARCHY_PATCH_H
#define STBDDC_PRECOND_HIERARCHY_PATCH_H

#include "linalg/factor.h"
#include "linalg/sweep.h"
#include "precond/hierarchy/level.h"

/* What patches are cut from. */
typedef struct {
  const Sparse *mass, *stiffness;
  const StepForm *form;
  bool exact, symmetric;
  bool marches;  /* so that it needs B */
  double solves; /* as for ordering_compute */
} PatchSource;

typedef struct {
  int32_t size;
  int32_t *rows; /* in the level's vectors, so with the stages */
  Sparse below;
  Factor *factor; /* NULL for the incomplete one */
  Ilu ilu;
} Patch;

/* On these rows in space. ILU takes them in the order given, and an exact solve sorts them anew. `place` has a negative
 * entry for each column of the source, and is left so. Safe in threads. */
stbddc_status patch_create(Runtime *rt, const PatchSource *source, int32_t count, int32_t *rows, int32_t *place,
                           const char *name, Patch *patch);

/* The exact one on all rows of the last level in space. */
stbddc_status patch_create_whole(const WindowLevel *level, bool symmetric, bool marches, Patch *patch);
void patch_free(Patch *patch);

/* x = about inv(D) x, for a packed x[size][width]. */
void patch_solve(const Runtime *rt, const Patch *patch, int width, double *x);

#endif
