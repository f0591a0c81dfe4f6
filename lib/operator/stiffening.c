#include "operator/stiffening.h"

#include "base/memory.h"
#include "linalg/factor.h"

#include <math.h>

/* A subdomain passes if this part of M, with dt K and half of the springs, is positive definite. A Neumann march then
 * cannot grow by much. The first trial takes springs away, so that a matrix that barely passes gets some too. */
static const double TESTED_MASS = 0.25, MARGIN = -0.05, WEAKEST = 0.2, GROWTH = 3, ROUNDING = 1e-13;
enum { TRIALS = 10 };

typedef struct {
  const Shape *shape;
  double *tested;  /* the symmetric part of dt K + TESTED_MASS M */
  double *springs; /* a graph Laplacian */
  double *sum;     /* work space */
  int32_t *order;
} Trial;

static void trial_free(Trial *trial)
{
  RELEASE(trial->tested);
  RELEASE(trial->order);
}

/* Returns whether it is diagonally dominant, and so certain to pass. */
static bool write_tested(const StepMatrices *step, const Trial *trial)
{
  const Sparse *a = &trial->shape->pattern;
  const double *mass = step->space.mass, *stiffness = step->space.stiffness;
  bool dominant = true;
  for (int32_t i = 0; i < a->rows; i++) {
    double sum = 0;
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      const int32_t q = sparse_find(a, a->index[p], i);
      trial->tested[p] = (stiffness[p] + stiffness[q] + TESTED_MASS * (mass[p] + mass[q])) / 2;
      /* Rows with positive entries need a margin, or the matrix could be singular. */
      sum += fabs(trial->tested[p]) * (trial->tested[p] > 0 && p != q ? 1.1 : 1);
    }
    dominant &= sum > 0 && sum <= (2 + ROUNDING) * trial->tested[trial->shape->diagonal[i]];
  }
  return dominant;
}

static void write_mean_sizes(const Trial *trial, double *mean)
{
  const Sparse *a = &trial->shape->pattern;
  for (int32_t i = 0; i < a->rows; i++) {
    mean[i] = 0;
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++)
      mean[i] += fabs(trial->tested[p]) / (a->start[i + 1] - a->start[i]);
  }
}

/* Springs join DOFs of one component, and so leave its constants alone. A DOF is tied to the ground only as far as
 * other components pull on it. */
static void write_springs(const Decomposition *dec, const Subdomain *sub, const Trial *trial)
{
  const Sparse *a = &trial->shape->pattern;
  const double *tested = trial->tested, *mean = trial->sum;
  write_mean_sizes(trial, trial->sum);
  for (int32_t i = sub->interior; i < sub->total; i++) {
    const int32_t diagonal = trial->shape->diagonal[i];
    double pull = 0;
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      const int32_t j = a->index[p];
      if (dec->components[sub->dofs[i]] != dec->components[sub->dofs[j]]) pull += tested[p];
      else if (j >= sub->interior && j != i) {
        /* A positive entry is a negative spring, and the first thing to cancel. */
        trial->springs[p] = -(3 * fmax(tested[p], 0) + 0.2 * fabs(tested[p]) + 0.5 * fmin(mean[i], mean[j]));
        trial->springs[diagonal] -= trial->springs[p];
      }
    }
    trial->springs[diagonal] += fabs(pull);
  }
}

static stbddc_status passes(Runtime *rt, const Trial *trial, double strength, bool *passed)
{
  const Shape *shape = trial->shape;
  const int32_t n = shape->subdomain->free;
  for (int32_t p = 0; p < sparse_count(&shape->pattern); p++)
    trial->sum[p] = trial->tested[p] + strength * trial->springs[p];
  for (int32_t i = 0; i < n; i++) trial->sum[shape->diagonal[i]] *= 1 + ROUNDING;
  const Sparse whole = shape_matrix(shape, trial->sum);
  SCOPED_BY(sparse_free) Sparse ordered = {0};
  TRY(sparse_extract(rt, &whole, n, trial->order, n, trial->order, false, &ordered));
  /* A runtime of its own, since to fail is no failure of the call. */
  Runtime apart = {.threads = 1, .isa = rt->isa};
  Factor *factor = NULL;
  const stbddc_status status = factor_create(&apart, &ordered, true, "a subdomain's matrix", &factor);
  factor_destroy(factor);
  *passed = !status;
  REQUIRE(rt, !status || status == STBDDC_ERROR_SINGULAR, status, "%s", apart.message);
  return STBDDC_OK;
}

/* A matrix that no springs help gets none, and is left to the method to refuse or to solve. */
static stbddc_status find_strength(Runtime *rt, Trial *trial, double *strength)
{
  const Shape *shape = trial->shape;
  Shape ordered = *shape;
  ALLOCATE(rt, trial->order, shape->pattern.rows);
  if (!shape->order) TRY(ordering_compute(rt, &shape->pattern, 1, ordered.order = trial->order));
  shape_order_of_first(&ordered, shape->subdomain->free, trial->order);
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

static stbddc_status add_springs(const WindowSystem *system, const StepMatrices *step, const Trial *trial,
                                 double strength, double *values)
{
  const Sparse *a = &trial->shape->pattern;
  const int64_t stages = system->scheme.stages;
  SCOPED int32_t *local = NULL;
  ALLOCATE(system->decomposition->grid->rt, local, a->rows * stages);
  if (stages > 1) stages_local_rows(system->stages, step->user, local);
  for (int32_t i = trial->shape->subdomain->interior; i < a->rows; i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++)
      for (int s = 0; s < stages; s++) {
        const int32_t place =
            stages > 1 ? sparse_find(&step->shape->pattern, local[i * stages + s], local[a->index[p] * stages + s]) : p;
        values[place] += system->scheme.weight[s] * strength * trial->springs[p];
      }
  return STBDDC_OK;
}

stbddc_status stiffen_interface(const WindowSystem *system, int32_t kind, double *values)
{
  if (!system->may_be_indefinite) return STBDDC_OK;
  const Decomposition *dec = system->stages->space->decomposition;
  const StepMatrices *step = &system->kinds[kind];
  const Subdomain *sub = &dec->subdomains[step->user];
  if (!sub->shared) return STBDDC_OK;
  const int64_t count = sparse_count(&step->space.shape->pattern);
  SCOPED_BY(trial_free) Trial trial = {.shape = step->space.shape};
  ALLOCATE(dec->grid->rt, trial.tested, 3 * count);
  trial.springs = trial.tested + count;
  trial.sum = trial.springs + count;
  if (write_tested(step, &trial)) return STBDDC_OK;
  write_springs(dec, sub, &trial);
  double strength;
  TRY(find_strength(dec->grid->rt, &trial, &strength));
  return add_springs(system, step, &trial, strength, values);
}
