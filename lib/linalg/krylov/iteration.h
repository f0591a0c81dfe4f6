/* One solve in progress: what CG and GMRES have in common.
 *
 * An iteration has no checkpoint, and at most two reductions. A rank that fails, or whose monitor cancels, keeps that
 * news and stays in step with the others. The news travels with the next inner products. */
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
  bool stopped; /* result->reason is set */

  stbddc_status failure; /* on this rank */
  bool cancels;          /* this rank's monitor */
  bool may_have_news;    /* on any rank, since the last reduction */
} Iteration;

/* Collective. Makes the first `count` vectors of the work space exist, and passes a checkpoint. */
stbddc_status iteration_reserve(Iteration *it, int count);

/* The same later on, without communication. Returns false if this rank has failed, now or earlier. */
bool iteration_grow(Iteration *it, int count);

/* Collective. y = map(x). It returns only a failure that all ranks know of, and keeps any other as news. */
stbddc_status iteration_map(Iteration *it, LinearMap map, const double *x, double *y);

/* Collective. Sums values[count] over the grid, and shares the news in the NEWS_SIZE places after them. A failure on
 * any rank is returned on all, and a cancellation stops the iteration. */
enum { NEWS_SIZE = 2 };
stbddc_status iteration_sum(Iteration *it, int count, double *values);

/* Collective. The same for one square, whose root is the norm. */
stbddc_status iteration_norm(Iteration *it, double own_square, double *norm);

/* Collective. Shares the news if no reduction has done so yet. */
stbddc_status iteration_settle(Iteration *it);

void iteration_stop(Iteration *it, StopReason reason);

/* Takes note of a residual norm, and stops if that is small enough or not finite, or if no iterations are left. */
void iteration_judge(Iteration *it, double residual);

/* Counts an iteration that left this residual norm, judges it and asks the monitor. */
void iteration_count(Iteration *it, double residual);

/* Whether the solve has converged, and its caller has asked for the error. */
bool iteration_wants_error(const Iteration *it);

/* Collective. Sets the result's error from the final residual r. z is work space. */
stbddc_status iteration_estimate_error(Iteration *it, const double *r, double *z);

/* Collective. All start from zero. CG returns without having stopped if the problem is not positive definite. */
stbddc_status cg_iterate(Iteration *it);
stbddc_status gmres_iterate(Iteration *it);
stbddc_status stationary_iterate(Iteration *it);
