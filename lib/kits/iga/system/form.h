/* The matrix of a mapped or moving domain, applied by quadrature and never assembled:
 *
 *   b(u, v) = (u_t, v + delta v_t) + (grad u - delta grad u_t, grad v) + delta (grad u, grad v) at the end time.
 *
 * On a fixed domain this equals testing with v + delta v_t. On a moving one v_t is not zero on the boundary, and only
 * this form, with the time derivative moved onto u, is consistent. */
#pragma once
#include "kits/iga/geometry/geometry.h"
#include "kits/iga/system/layers.h"

typedef struct {
  const stbddc_iga_map *map;
  const Layers *layers;
  double delta;
  Lattice lattice;
  int32_t first_time, end_time; /* the points in time at which this rank's layers live */
  double *metrics;              /* [each of those times, or one for a fixed domain][block] */
  int threads;
  Sampler *samplers; /* for each thread */
  double *work;
} Form;

/* Fails if the map folds. Free the result after a failure too. */
stbddc_status form_create(const stbddc_iga_map *map, const Layers *layers, const Splines *splines, double delta,
                          Form *form);
void form_free(Form *form);

/* For a block between first_time and end_time, and its number in the lattice. */
Metric form_metric(const Form *form, int64_t index, const Block *block);

/* Collective, and cannot fail. y = A x. */
void form_apply(const Form *form, const double *x, double *y);
