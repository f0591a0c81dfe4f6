/* How vectors are shared: each rank owns a run of layers, the coefficients in space of some functions of time.
 * A rank may own none. Each computes all of its own rows, so only the input of a product crosses ranks. */
#pragma once
#include "comm/exchange.h"
#include "kits/iga/splines/basis.h"

typedef struct {
  const Grid *grid;
  int32_t count, first, end; /* this rank owns `first` to below `end` */
  int32_t reach;             /* layers that are this far apart still overlap in time */
  int64_t size, length;      /* of a layer, and of this rank's part of a vector */
  double *halo;
  double **own, **near; /* [count] each */
  ExchangePlan plan;
  Exchange exchange;
} Layers;

/* Free the result after a failure too. */
stbddc_status layers_create(const Grid *grid, const Splines *splines, Layers *layers);
void layers_free(Layers *layers);

/* The first layer of a rank, or `count` for the rank after the last. */
static inline int32_t layers_first_of(const Layers *layers, int rank)
{
  return (int32_t)((int64_t)layers->count * rank / layers->grid->size);
}

static inline bool layers_owns(const Layers *layers, int32_t layer)
{
  return layer >= layers->first && layer < layers->end;
}

/* Whether this rank owns any of the layers that live on the span whose first is `layer`. */
static inline bool layers_meet(const Layers *layers, int32_t layer)
{
  return MAX(layer, layers->first) < MIN(layer + layers->reach + 1, layers->end);
}

/* A pointer to each of this rank's layers of x, and NULL for the others. Good until the next such call. */
double *const *layers_own(const Layers *layers, double *x);

/* Collective, and cannot fail. The same, to be read only, with copies of the other ranks' layers within reach. */
double *const *layers_near(const Layers *layers, const double *x);
