#include "kits/iga/system/layers.h"

/* The layers of `owner` that `reader` needs: their number, and the first. */
static int32_t needed(const Layers *layers, int owner, int reader, int32_t *from)
{
  const int32_t first = layers_first_of(layers, reader), end = layers_first_of(layers, reader + 1);
  *from = MAX(first - layers->reach, layers_first_of(layers, owner));
  return owner == reader || first == end ? 0 : MIN(end + layers->reach, layers_first_of(layers, owner + 1)) - *from;
}

/* Sources count from this rank's first layer, and targets are places in the halo. */
static stbddc_status plan_halo(Layers *layers)
{
  ExchangePlan *plan = &layers->plan;
  const Grid *grid = layers->grid;
  *plan = (ExchangePlan){.grid = grid, .comm = grid->world};
  for (int rank = 0; rank < grid->size; rank++) {
    int32_t from, count = needed(layers, rank, grid->rank, &from);
    TRY(exchange_plan_add(plan, &plan->targets, rank,
                          layers->reach + from - (rank < grid->rank ? layers->first : layers->end), count));
    count = needed(layers, grid->rank, rank, &from);
    TRY(exchange_plan_add(plan, &plan->sources, rank, from - layers->first, count));
  }
  return exchange_create(plan, layers->size, &layers->exchange);
}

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
  for (int32_t i = 0; grid->size > 1 && i < layers->reach; i++) {
    const int32_t before = layers->first - layers->reach + i, after = layers->end + i;
    if (before >= 0) layers->near[before] = layers->halo + i * layers->size;
    if (after < layers->count) layers->near[after] = layers->halo + (layers->reach + i) * layers->size;
  }
  return plan_halo(layers);
}

void layers_free(Layers *layers)
{
  RELEASE(layers->halo, layers->own, layers->near);
  exchange_free(&layers->exchange);
  exchange_plan_free(&layers->plan);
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

double *const *layers_near(const Layers *layers, const double *x)
{
  exchange_move(&layers->exchange, FORWARD, COMBINE_REPLACE, x, layers->halo);
  return point_at(layers, (double *)x, layers->near);
}
