/* The current iterate of a window, as callbacks see it. */
#pragma once
#include "partition/partition.h"
#include "spacetime/layout.h"
#include "spacetime/scheme.h"
#include "spacetime/window.h"

typedef struct {
  const WindowLayout *layout;
  const Scheme *scheme;
  const stbddc_partition *partition;
  const double *values; /* a window vector, with its fixed rows */
  double *before;       /* [2][total]: the step before this rank's first, and a buffer for sending its last */
  double *in_space;     /* [total in space]: the latest moment */
  double *by_mesh_dof;  /* [dof_count]: the same */
} Iterate;

/* Allocates the last three members, once the others are set. */
stbddc_status iterate_allocate(Iterate *iterate);
void iterate_free(Iterate *iterate);

/* Between neighbours in time, whenever the values have changed. `initial` precedes the window. */
void iterate_refresh(const Iterate *iterate, const Window *window, const double *initial);

/* The point of a stage, with the solution there on this rank's subdomains. That lasts until the next call. */
Moment iterate_moment(const Iterate *iterate, const Window *window, int64_t step, int stage);

/* Among the ranks in space. Completes that solution on a whole mesh, or on owned rows. */
void iterate_share(const Iterate *iterate);
