/* The map and its derivatives on a block of a lattice.
 *
 * With J = dx/dy for the parameters y, the "drift" is c = inv(J) dx/dt. For U(y, t) = u(x, t),
 *   grad u = inv(J)' grad U        u_t = U_t - c . grad U */
#pragma once
#include "kits/iga/geometry/map.h"
#include "kits/iga/splines/sampler.h"

/* A determinant below this, against the map's typical one, is zero to rounding. */
static const double LEAST_REGULAR_VOLUME = 1e-13;

/* Each level includes those before it, and needs the map's derivatives up to its number. */
typedef enum { WITH_POINTS, WITH_METRIC, WITH_DRIFT_GRADIENT } Detail;

/* Fields over a block, one after the other. The last two exist on moving domains only. */
typedef struct {
  int dimension;
  bool moves;
  int64_t count;
  double *fields;
} Metric;

/* |det J| times the point's weight in space. */
static inline double *metric_volume(const Metric *m)
{
  return m->fields;
}

/* d y_k / d x_i */
static inline double *metric_inverse(const Metric *m, int k, int i)
{
  return m->fields + (1 + k * m->dimension + i) * m->count;
}

static inline double *metric_drift(const Metric *m, int k)
{
  return metric_inverse(m, m->dimension, k);
}

/* d c_k / d y_l */
static inline double *metric_drift_gradient(const Metric *m, int k, int l)
{
  return metric_inverse(m, m->dimension + 1 + k, l);
}

/* y += weight a b, entry by entry. */
static inline void add_product(int64_t count, double weight, const double *a, const double *b, double *restrict y)
{
  for (int64_t i = 0; i < count; i++) y[i] += weight * a[i] * b[i];
}

/* The gradient and then u_t of a spline function, as derivatives[dimension + 1][count]. `work` holds one field. */
void metric_differentiate(const Metric *metric, Sampler *sampler, const Block *block, double *const *layers,
                          double *work, double *derivatives);

/* Serves one thread. */
typedef struct {
  const stbddc_iga_map *map;
  Detail detail;
  Sampler sampler;
  double *jets;   /* [component][derivative][capacity] */
  double *points; /* [count][dimension] */
  Metric metric;
  double least_volume; /* the least determinant of the block, over the map's typical one */
  int64_t least_at;
} Geometry;

/* Free the result after a failure too. */
stbddc_status geometry_create(const stbddc_iga_map *map, const Lattice *lattice, Detail detail, Geometry *geometry);
void geometry_free(Geometry *geometry);

void geometry_compute(Geometry *geometry, const Block *block);

/* Fails, and says where the map folds, unless least_volume is above `least`. */
stbddc_status geometry_require_volume(const Geometry *geometry, const Block *block, double least);

/* Both of these, for quadrature points. */
stbddc_status geometry_compute_regular(Geometry *geometry, const Block *block);
