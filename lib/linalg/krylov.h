/* GMRES and CG over an abstract operator and preconditioner. */
#pragma once
#include "comm/grid.h"

/* Collective; y does not overlap x. One that can fail must leave the ranks agreed, or fail after its last
 * communication. The solvers then go on to their next reduction, and may pass meaningless vectors meanwhile. */
typedef stbddc_status (*LinearMap)(void *self, const double *x, double *y);

/* A factor for each row of a vector whose rows hold `width` entries. */
typedef struct {
  int64_t rows, width;
  const double *values;
} RowWeights;

/* The norm in which residuals are measured: the 2-norm after two consecutive runs of rows have got their weights. All
 * zero is the plain 2-norm. */
typedef struct {
  RowWeights runs[2];
  /* The vectors hold floats, in rows of a multiple of 8. Their lengths and widths still count doubles. CG takes no such
   * vectors. */
  bool in_floats;
} Norm;

/* Vectors have `length` entries on this rank. The first `owned` count in inner products, which are summed over the
 * whole grid; the others are copies of entries that other ranks own. */
typedef struct {
  const Grid *grid;
  int64_t length, owned;
  void *self;
  LinearMap apply;
  LinearMap precondition; /* may be NULL */
  bool symmetric;         /* both are symmetric positive definite, so CG serves */
  bool flexible;          /* the preconditioner is not exactly one linear map */
  /* May be NULL. A faster `apply`. After the preconditioner, its results err by `roughness` times their norm. */
  LinearMap apply_roughly;
  double roughness;
  /* In a solve that may leave less than this part of its load, GMRES restarts once it has gained half of the digits.
   * Where it converges steadily that costs no iterations, halves its memory, and lets nearly all products be rough. */
  double restarts_halfway_below;
  Norm norm;
} KrylovProblem;

typedef struct {
  double tolerance; /* on the problem's norm of the residual, absolute */
  int64_t max_iterations;
  int restart;
  /* May be NULL. Called on every rank after each iteration; true on any rank cancels. */
  bool (*monitor)(void *user, int64_t iteration, double residual);
  void *user;
  bool wants_error; /* see KrylovResult */
} KrylovSettings;

typedef enum {
  STOP_CONVERGED,
  STOP_ITERATION_LIMIT,
  STOP_STAGNATION,
  STOP_BREAKDOWN,
  STOP_NOT_FINITE,
  STOP_CANCELLED,
  STOP_ERROR,
  STOP_DIVERGED,
  STOP_ROUNDING
} StopReason;

const char *stop_reason_name(StopReason reason);

typedef struct {
  StopReason reason;
  int64_t iterations;
  double residual; /* by the recurrence, so the caller confirms it */
  /* About the inverse of the smallest eigenvalue of the preconditioned operator that GMRES had to deal with. */
  double inverse_eigenvalue;
  /* The largest entry of the preconditioned residual, if it was wanted and that residual is at hand; else infinite. */
  double error;
} KrylovResult;

/* Vectors that one solve leaves for the next. All zero is a valid start. They are allocated as they are needed. */
typedef struct {
  int64_t length;
  int count;
  double **vectors;
} KrylovWork;

void krylov_work_free(KrylovWork *work);

/* Collective. Solves A x = b from x = 0, by CG or by GMRES preconditioned from the right. Stopping short of the
 * tolerance is no failure: see result->reason, which all ranks share; x is then the last finite iterate. */
stbddc_status krylov_solve(const KrylovProblem *problem, const KrylovSettings *settings, KrylovWork *work,
                           const double *b, double *x, KrylovResult *result);

/* Collective. The same by x += B (b - A x), with the preconditioner B alone. */
stbddc_status stationary_solve(const KrylovProblem *problem, const KrylovSettings *settings, KrylovWork *work,
                               const double *b, double *x, KrylovResult *result);

/* Collective, and cannot fail. The inner product of the first `owned` entries, summed over the grid. */
double vector_dot(const Grid *grid, int64_t owned, const double *x, const double *y);

/* Collective, and cannot fail. */
double vector_norm(const Grid *grid, int64_t owned, const Norm *norm, const double *x);

/* y = scale * y + weight * x on the rank's threads. With scale 0, y is not read. */
void vector_update(Runtime *rt, int64_t length, double weight, const double *x, double scale, double *y);
