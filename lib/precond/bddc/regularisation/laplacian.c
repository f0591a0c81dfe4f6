#include "precond/bddc/regularisation/laplacian.h"
#include "linalg/factor.h"
#include "linalg/local_solver.h"

/* A subdomain passes if this part of M, with dt K and half of the Laplacian, is positive definite. A Neumann march then
 * cannot grow by much. */
static const double TESTED_MASS = 0.25;
/* The first trial subtracts a little of the Laplacian, so that a matrix that barely passes gets some too. */
static const double MARGIN = -0.002;
/* The later trials. A strength that is a few times too large costs few iterations, so they can be far apart. */
static const double WEAKEST = 0.0075, GROWTH = 3;
enum { TRIALS = 13 };
/* A semidefinite matrix passes once its diagonal has grown by this much. */
static const double ROUNDING = 1e-13;
/* A row with positive entries must be diagonally dominant by this factor, or the matrix could be singular. */
static const double DOMINANCE = 1.1;
/* An edge's weight first cancels a positive entry, which is what makes the matrix indefinite. It also has a part of any
 * entry, and of the mean entry of its rows, so that DOFs that are hardly coupled are joined too. */
static const double OF_POSITIVE_ENTRY = 3, OF_ANY_ENTRY = 0.2, OF_MEAN_ENTRY = 0.5;

typedef struct {
  const LocalPattern *pattern;
  double *tested;    /* the symmetric part of dt K + TESTED_MASS M */
  double *laplacian; /* of strength 1 */
  double *sum;       /* work space */
  int32_t *order;
} Trial;

static void trial_free(Trial *trial)
{
  RELEASE(trial->tested, trial->order);
}

/* Takes the symmetric part of `sum`. Returns whether it is diagonally dominant, and so certain to pass. */
static bool write_tested(const Trial *trial)
{
  const Sparse *a = &trial->pattern->graph;

  bool dominant = true;
  for (int32_t i = 0; i < a->rows; i++) {
    double sum = 0;
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      const int32_t q = sparse_find(a, a->index[p], i);
      trial->tested[p] = (trial->sum[p] + trial->sum[q]) / 2;
      sum += fabs(trial->tested[p]) * (trial->tested[p] > 0 && p != q ? DOMINANCE : 1);
    }
    dominant &= sum > 0 && sum <= (2 + ROUNDING) * trial->tested[trial->pattern->diagonal[i]];
  }
  return dominant;
}

static void write_mean_sizes(const Trial *trial, double *mean)
{
  const Sparse *a = &trial->pattern->graph;
  for (int32_t i = 0; i < a->rows; i++) {
    mean[i] = 0;
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++)
      mean[i] += fabs(trial->tested[p]) / (a->start[i + 1] - a->start[i]);
  }
}

/* The edges join DOFs of one component, and so leave its constants alone. A DOF gets a diagonal term of its own only
 * as far as other components pull on it. */
static void write_laplacian(const Decomposition *dec, const Subdomain *sub, const Trial *trial)
{
  const Sparse *a = &trial->pattern->graph;
  const double *tested = trial->tested, *mean = trial->sum;
  write_mean_sizes(trial, trial->sum);
  for (int32_t i = sub->interior; i < sub->total; i++) {
    const int32_t diagonal = trial->pattern->diagonal[i];
    double pull = 0;
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      const int32_t j = a->index[p];
      if (dec->components[sub->dofs[i]] != dec->components[sub->dofs[j]]) pull += tested[p];
      else if (j >= sub->interior && j != i) {
        trial->laplacian[p] = -(OF_POSITIVE_ENTRY * fmax(tested[p], 0) + OF_ANY_ENTRY * fabs(tested[p]) +
                                OF_MEAN_ENTRY * fmin(mean[i], mean[j]));
        trial->laplacian[diagonal] -= trial->laplacian[p];
      }
    }
    trial->laplacian[diagonal] += fabs(pull);
  }
}

static stbddc_status passes(Runtime *rt, const Trial *trial, double strength, bool *passed)
{
  const LocalPattern *pattern = trial->pattern;
  const int32_t n = pattern->subdomain->free;
  for (int32_t p = 0; p < sparse_count(&pattern->graph); p++)
    trial->sum[p] = trial->tested[p] + strength * trial->laplacian[p];
  for (int32_t i = 0; i < n; i++) trial->sum[pattern->diagonal[i]] *= 1 + ROUNDING;
  const Sparse whole = pattern_matrix(pattern, trial->sum);
  SCOPED_BY(local_solver_free) LocalSolver solver = {0};
  const LocalSolverSettings settings = {SOLVER_CHOLESKY_IF_DEFINITE, "a subdomain's matrix", .is_ordered = true};
  TRY(local_solver_create(rt, &whole, n, trial->order, settings, &solver));
  *passed = solver.factors;
  return STBDDC_OK;
}

/* A matrix that no Laplacian helps gets none, and is left to the method to refuse or to solve. */
static stbddc_status find_strength(Runtime *rt, Trial *trial, double *strength)
{
  const LocalPattern *pattern = trial->pattern;
  LocalPattern ordered = *pattern;
  ALLOCATE(rt, trial->order, pattern->graph.rows);
  if (!pattern->order) TRY(ordering_compute(rt, &pattern->graph, 1, ordered.order = trial->order));
  pattern_order_of_first(&ordered, pattern->subdomain->free, trial->order);
  bool passed;
  *strength = 0;
  TRY(passes(rt, trial, MARGIN, &passed));
  for (int k = 0; !passed && k < TRIALS; k++) {
    const double tried = WEAKEST * pow(GROWTH, k);
    TRY(passes(rt, trial, tried / 2, &passed));
    if (passed) *strength = tried;
  }
  return STBDDC_OK;
}

stbddc_status regularise_interface(const LocalPatterns *patterns, const Scheme *scheme, const FrozenStep *step,
                                   int32_t s, double **laplacian)
{
  const Decomposition *dec = patterns->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  if (!sub->shared) return STBDDC_OK;
  const int32_t count = (int32_t)patterns_entries(patterns, s);
  SCOPED_BY(trial_free) Trial trial = {.pattern = patterns_get(patterns, s)};
  ALLOCATE(dec->grid->rt, trial.tested, 3 * (int64_t)count);
  trial.laplacian = trial.tested + count;
  trial.sum = trial.laplacian + count;
  frozen_add_mean(scheme, step, false, s, count, 1, trial.sum);
  frozen_add_mean(scheme, step, true, s, count, TESTED_MASS, trial.sum);
  if (write_tested(&trial)) return STBDDC_OK;
  write_laplacian(dec, sub, &trial);
  double strength;
  TRY(find_strength(dec->grid->rt, &trial, &strength));
  if (strength > 0) ALLOCATE(dec->grid->rt, *laplacian, count);
  for (int32_t p = 0; strength > 0 && p < count; p++) (*laplacian)[p] = strength * trial.laplacian[p];
  return STBDDC_OK;
}
