/* Rows that are dealt to the ranks in space, and copies of other ranks' rows ("ghosts") after a rank's own. */
#ifndef STBDDC_PRECOND_HIERARCHY_HALO_H
#define STBDDC_PRECOND_HIERARCHY_HALO_H

#include "comm/route.h"

/* Rows have global numbers, and each rank owns a run of them. */
typedef struct {
  const Grid *grid;
  int32_t count;
  int64_t first, total;
  int64_t *starts; /* [space_size + 1] */
} Ownership;

/* Collective. */
stbddc_status ownership_create(const Grid *grid, int32_t count, Ownership *ownership);
void ownership_free(Ownership *ownership);

/* The first of every `stride` ranks takes over the rows of the others. The numbers stay. */
stbddc_status ownership_concentrate(Ownership *ownership, int stride);

int32_t ownership_rank(const Ownership *ownership, int64_t number);

static inline bool ownership_has(const Ownership *ownership, int64_t number)
{
  return number >= ownership->first && number < ownership->first + ownership->count;
}

/* Collective. A route on which item i goes to the owner of row numbers[i]. */
stbddc_status ownership_route(const Ownership *ownership, int32_t count, const int64_t *numbers, Route *route);

typedef struct {
  int count;
  int *ranks;
  int32_t *start; /* [count + 1] */
} Peers;

typedef struct {
  const Grid *grid;
  int32_t owned, ghosts;
  Peers owners;  /* of the ghosts */
  Peers readers; /* of our rows */
  int32_t *rows; /* that each reader has as ghosts */
  int64_t width; /* the widest rows that the buffer holds */
  double *buffer;
  MPI_Request *requests;
} Halo;

/* Collective. The ghosts' numbers ascend. */
stbddc_status halo_create(const Ownership *ownership, int32_t count, const int64_t *ghosts, Halo *halo);
void halo_free(Halo *halo);

/* Makes room for rows of this width, so that the next two cannot fail. */
stbddc_status halo_reserve(Halo *halo, int64_t width);

/* Among neighbours, on data[owned + ghosts][width]. Fills the ghosts, or adds them to their owners' rows. */
void halo_fetch(const Halo *halo, int64_t width, double *data);
void halo_return(const Halo *halo, int64_t width, double *data);

#endif
