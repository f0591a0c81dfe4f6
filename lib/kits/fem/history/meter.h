/* A rate of heat, read from the discrete equations.
 *
 * Every such rate is a weighted sum of rows of M w' + K u - f, or of the parts of those rows that cells or facets give.
 * So it is m . w' + k . u + a load. The vectors m and k, and the load's shapes, are summed once unless they vary. */
#pragma once
#include "kits/fem/problem/problem.h"

/* Rows that are summed over some cells. */
typedef struct {
  FemIndices cells;
  double *weights; /* of the nodes; NULL for 1 */
  bool *facets;    /* the flux facets that count; NULL for all */
  double sign;
  bool has_mass, has_stiffness, has_load, skips_cells, skips_facets;
} FemRows;

/* Adds direction . (nu A grad u), as its mean over a cell. */
typedef struct {
  int64_t cell;
  double direction[3];
} FemGradientTerm;

typedef struct {
  FemRows rows[2];
  LIST(FemGradientTerm) gradient_terms;
  /* Made by the first reading */
  bool is_assembled;
  double *mass, *stiffness; /* m and k */
  double *shapes; /* the sum of each part of the load from LOAD_FIXED on, and after them room for amplitudes */
} FemMeter;

/* `rate` is NULL for 0. */
stbddc_status fem_meter_read(const stbddc_fem_problem *problem, FemMeter *meter, double time, const double *u,
                             const double *rate, double *value);

/* The same before any rate of change is known. It reads NaN if a term such as 1 / sqrt(t) has no value yet. */
stbddc_status fem_meter_read_at_start(const stbddc_fem_problem *problem, FemMeter *meter, double time, const double *u,
                                      double *value);

void fem_meter_free(FemMeter *meter);
