#include "iga/system/layers.h"

#include "base/memory.h"

stbddc_status layers_create(const Grid *grid, const Splines *splines, Layers *layers)
{
  const Basis *time = &splines->axis[TIME];
  *layers = (Layers){.grid = grid, .count = time->count, .reach = time->degree, .size = splines->layer};
  layers->first = layers_first_of(layers, grid->rank);
  layers->end = layers_first_of(layers, grid->rank + 1);
  layers->length = (layers->end - layers->first) * layers->size;
  ALLOCATE(grid->rt, layers->halo, grid->size > 1 ? 2 * layers->reach * layers->size : 0);
  ALLOCATE(grid->rt, layers->own, layers->count);
  ALLOCATE(grid->rt, layers->near, layers->count);
  /* Only the `reach` nearest owners on each side exchange anything. */
  ALLOCATE(grid->rt, layers->requests, 4 * layers->reach);
  for (int32_t i = 0; grid->size > 1 && i < layers->reach; i++) {
    const int32_t before = layers->first - layers->reach + i, after = layers->end + i;
    if (before >= 0) layers->near[before] = layers->halo + i * layers->size;
    if (after < layers->count) layers->near[after] = layers->halo + (layers->reach + i) * layers->size;
  }
  return STBDDC_OK;
}

void layers_free(Layers *layers)
{
  RELEASE(layers->halo);
  RELEASE(layers->own);
  RELEASE(layers->near);
  RELEASE(layers->requests);
}

static double *const *point_at(const Layers *layers, double *x, double **pointers)
{
  for (int32_t j = layers->first; j < layers->end; j++) pointers[j] = x + (j - layers->first) * layers->size;
  return pointers;
}

double *const *layers_own(const Layers *layers, double *x)
{
  return point_at(layers, x, layers->own);
}

/* The layers of `owner` that `reader` needs: their number, and the first. */
static int32_t needed(const Layers *layers, int owner, int reader, int32_t *from)
{
  const int32_t first = layers_first_of(layers, reader), end = layers_first_of(layers, reader + 1);
  *from = MAX(first - layers->reach, layers_first_of(layers, owner));
  return owner == reader || first == end ? 0 : MIN(end + layers->reach, layers_first_of(layers, owner + 1)) - *from;
}

double *const *layers_near(const Layers *layers, const double *x)
{
  const Grid *grid = layers->grid;
  double *const *near = point_at(layers, (double *)x, layers->near);
  MPI_Request *request = layers->requests;
  for (int rank = 0; rank < grid->size; rank++) {
    int32_t from, count = needed(layers, rank, grid->rank, &from);
    if (count > 0)
      comm_check(MPI_Irecv(near[from], (int)(count * layers->size), MPI_DOUBLE, rank, 0, grid->world, request++));
    count = needed(layers, grid->rank, rank, &from);
    if (count > 0)
      comm_check(MPI_Isend(near[from], (int)(count * layers->size), MPI_DOUBLE, rank, 0, grid->world, request++));
  }
  for (MPI_Request *pending = layers->requests; pending < request; pending++)
    comm_check(MPI_Wait(pending, MPI_STATUS_IGNORE));
  return near;
}
