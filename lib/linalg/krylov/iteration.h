/* One solve in progress: what CG and GMRES have in common. */
#pragma once
#include "linalg/krylov/vector.h"

typedef struct {
  const KrylovProblem *problem;
  const KrylovSettings *settings;
  KrylovWork *work;
  const double *b;
  double *x;
  KrylovResult *result;
  bool has_x;   /* until then x stands for zero and is not read, which saves passes over it */
  bool watched; /* some rank has a monitor */
  bool stopped; /* result->reason is set */
} Iteration;

/* Collective. Makes the first `count` vectors of the work space exist. */
stbddc_status iteration_reserve(Iteration *it, int count);

/* Collective. y = map(x), and a checkpoint. */
stbddc_status iteration_map(const Iteration *it, LinearMap map, const double *x, double *y);

void iteration_stop(Iteration *it, StopReason reason);

/* Takes note of a residual norm, and stops if that is small enough or not finite, or if no iterations are left. */
void iteration_judge(Iteration *it, double residual);

/* Collective. Counts an iteration that left this residual norm, judges it and asks the monitor. */
void iteration_count(Iteration *it, double residual);

/* Whether the solve has converged, and its caller has asked for the error. */
bool iteration_wants_error(const Iteration *it);

/* Collective. Sets the result's error from the final residual r. z is work space. */
stbddc_status iteration_estimate_error(Iteration *it, const double *r, double *z);

/* Collective. All start from zero. CG returns without having stopped if the problem is not positive definite. */
stbddc_status cg_iterate(Iteration *it);
stbddc_status gmres_iterate(Iteration *it);
stbddc_status stationary_iterate(Iteration *it);
