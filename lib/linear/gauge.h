/* Measures the iterate of a window for the stopping test: its residual in the units of u, and each of its components.
 * All functions that take a gauge are collective, except gauge_free. */
#pragma once
#include "linear/run.h"
#include "spacetime/window_operator.h"

typedef struct {
  const WindowOperator *a;
  const Run *run;
  int component_count;
  ComponentAccuracy *components; /* of the run, up to the end of this window */
  double *window_change;         /* [component_count]: from the state before this window */

  bool has_weights;
  double *weights;        /* [free]: turn the rows of a residual into the units of u */
  double *row_sizes;      /* as window_row_sizes gives them */
  double stiffness_ratio; /* the greatest ratio of a row's size to what holds it in place */
  double inexactness;     /* the same for the part of a row whose sum is inexact */
  double condition;       /* a rough condition number of a step */
  double *step_norms;     /* of the latest residual, as layout_norm leaves them */

  double (*ranges)[2]; /* [total]: work space */
  double *extremes;    /* [4][component_count]: the same */
} Gauge;

stbddc_status gauge_create(const WindowOperator *a, const Run *run, Gauge *gauge);
void gauge_free(Gauge *gauge);

/* Takes the sizes of the operator's rows, as they are now. */
stbddc_status gauge_size_rows(Gauge *gauge);

/* Makes the weights from those sizes. Each component counts in units of its change or its error, whichever is larger.
 * A plain norm has the same weight for all rows. */
void gauge_weigh(Gauge *gauge, bool is_plain);

/* The norm that those weights give window vectors. */
static inline Norm gauge_vector_norm(const Gauge *gauge)
{
  return (Norm){.runs = {{gauge->a->layout->decomposition->free, gauge->a->layout->width, gauge->weights}}};
}

/* Fills in the components but for their errors. `initial` precedes the window vector u, and is held if u is NULL. */
void gauge_measure_solution(Gauge *gauge, const double *initial, const double *u);

/* The norm of a residual, and the norm that the rounding of the solution that was last measured can give it. */
double gauge_norm(Gauge *gauge, const double *residual);
double gauge_floor(const Gauge *gauge);

/* Local. Fills a window vector with `scale` times the load that the rounding of K's row sums can amount to. */
void gauge_fill_rounding(const Gauge *gauge, double scale, double *load);

/* Adds to each component's error `factor` times the largest magnitude that it has in a window vector. */
void gauge_add_error(Gauge *gauge, double factor, const double *error);
