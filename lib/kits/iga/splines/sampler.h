/* Spline functions at the points of a lattice, one axis at a time (sum factorisation).
 *
 * A function is given by its "layers": layers[j] holds the coefficients in space of function j in time. A layer that is
 * NULL reads as zero and is not written. A sampler has work space of its own, so it serves one thread. */
#pragma once
#include "kits/iga/splines/band.h"
#include "kits/iga/splines/lattice.h"

enum { ORDERS = 3, NONE = -1 };

typedef struct {
  const Splines *splines;
  const Lattice *lattice;
  Band table[AXES][ORDERS]; /* a row for each point: the B-splines, and their first and second derivatives */
  double *work[2];
} Sampler;

/* The combination value * v + rate * v_t, differentiated along the space axes `a` and `b` unless they are NONE. */
typedef struct {
  double value, rate;
  int a, b;
} Derivative;

static inline Derivative along(int a, int b)
{
  return (Derivative){1, 0, a, b};
}

static inline Derivative rate_along(int a)
{
  return (Derivative){0, 1, a, NONE};
}

/* Free the result after a failure too. */
stbddc_status sampler_create(Runtime *rt, const Splines *splines, const Lattice *lattice, Sampler *sampler);
void sampler_free(Sampler *sampler);

/* Follows a lattice whose one point has moved. */
void sampler_update(Sampler *sampler);

/* The first layer that is not zero at a point in time. */
static inline int32_t sampler_first_layer(const Sampler *sampler, int32_t time)
{
  return sampler->table[TIME][0].first[time];
}

void sampler_evaluate(Sampler *sampler, const Block *block, Derivative derivative, double *const *layers,
                      double *values);

/* The transpose: adds to each coefficient the sum of `values` times the derivative of its B-spline. */
void sampler_test(Sampler *sampler, const Block *block, Derivative derivative, const double *values,
                  double *const *layers);

/* On a Greville lattice. After sampler_factor the sampler no longer evaluates, and sampler_interpolate turns values
 * into coefficients in place. They are a tensor of the given sizes, and an axis whose size is not the lattice's is left
 * alone. */
void sampler_factor(Sampler *sampler);
void sampler_interpolate(const Sampler *sampler, const int32_t sizes[AXES], double *values);
