/* The transfer in time, between steps and the longer ones that merge several of them. The two may be cut into slabs
 * and dealt to the time ranks in any way. If the last long step reaches past the window, the rest counts as zero. */
#ifndef STBDDC_PRECOND_HIERARCHY_MERGER_H
#define STBDDC_PRECOND_HIERARCHY_MERGER_H

#include "linalg/lanes.h"
#include "precond/hierarchy/step_form.h"
#include "time/slabs.h"

/* A linear map within each row: the value at near takes `weight` times the one at far, or transposed. */
typedef struct {
  int32_t near, far;
  double weight;
} Tie;

/* The long steps that one time rank's short steps share with a time rank that holds them. */
typedef struct {
  int rank; /* the other of the two */
  int32_t tie_count;
  Tie *ties;      /* from the rank's own vector to the buffer, or within one rank from the short steps to the long */
  int64_t width;  /* of the buffer */
  double *buffer; /* NULL within one rank */
} Overlap;

typedef struct {
  const Grid *grid;
  int32_t rows;                     /* in space */
  int64_t fine_width, coarse_width; /* with the stages */
  int fine_count, count;
  Overlap *overlaps; /* those of the rank's short steps come first, then those of its long steps with other ranks */
  MPI_Request *requests;
} Merger;

/* Collective. */
stbddc_status merger_create(const StepForm *form, const Slabs *fine, const Slabs *coarse, int pieces, int32_t rows,
                            Merger *merger);
void merger_free(Merger *merger);

/* Among time ranks. coarse = P' fine, and fine <- P coarse by SET or ADD. */
void merger_restrict(const Merger *merger, const double *fine, double *coarse);
void merger_prolong(const Merger *merger, const double *coarse, Update update, double *fine);

#endif
