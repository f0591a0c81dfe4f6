/* B-splines on one axis, and their tensor products. */
#pragma once
#include "base/runtime.h"

enum { MAX_DEGREE = 20, MAX_FUNCTIONS = 1000000 };

/* Time is always the last of four axes. A space axis that is not in use has one constant function. */
enum { TIME = 3, AXES = 4 };

typedef struct {
  int degree;
  int32_t count;
  double *knots; /* [count + degree + 1] */
} Basis;

typedef struct {
  int dimension;
  Basis axis[AXES];
  int64_t layer; /* the coefficients that belong to one function of time */
} Splines;

stbddc_status knots_check(Runtime *rt, const char *name, int degree, int64_t knot_count, const double *knots);

/* Writes values[derivatives + 1][degree + 1], and returns the number of the first of these functions. */
int32_t basis_evaluate(const Basis *basis, double x, int derivatives, double *values);

/* The mean of the knots inside the support of function i. Interpolation at these points is stable. */
double basis_greville(const Basis *basis, int32_t i);

static inline double basis_start(const Basis *basis)
{
  return basis->knots[0];
}

static inline double basis_end(const Basis *basis)
{
  return basis->knots[basis->count];
}

/* Span s lies between knots s and s + 1. This visits those that are not empty, with s from basis->degree to below
 * basis->count. */
int32_t basis_next_span(const Basis *basis, int32_t span);
int32_t basis_span_count(const Basis *basis);

/* From arrays that have an entry for each axis in use. Free the result after a failure too. */
stbddc_status splines_create(Runtime *rt, int dimension, const int32_t *degrees, const int64_t *knot_counts,
                             const double *knots, Splines *splines);

/* One constant function on the unit cube between two times. */
stbddc_status splines_create_constant(Runtime *rt, int dimension, double start, double end, Splines *splines);

/* Cuts the spans of `coarse` to at most 1 / spans of each axis, and keeps its smoothness at its own knots. */
stbddc_status splines_refine(Runtime *rt, const Splines *coarse, const int32_t *degrees, const int64_t *spans,
                             Splines *splines);

void splines_free(Splines *splines);

/* The diameter of the largest cell, with each axis scaled to length 1. */
double splines_cell_diameter(const Splines *splines);

uint64_t splines_hash(const Splines *splines);

/* The axis that entry `place` of a public array stands for. */
static inline int axis_at(int dimension, int place)
{
  return place < dimension ? place : TIME;
}

const char *axis_name(int axis);
