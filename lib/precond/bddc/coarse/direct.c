#include "precond/bddc/coarse/direct.h"
#include "base/parallel.h"
#include "base/text.h"
#include "linalg/inverse_iteration.h"
#include "precond/direct_march.h"

/* About how often the factor meets each step, which decides what its ordering may cost. */
enum { USUAL_ITERATIONS = 20 };
/* Pruned factors may change the coarse solution of a whole window by this much, which costs no iteration. */
static const double PRUNING_ERROR = 0.01;
/* This part of the largest entry makes a singular matrix regular, and leaves its free motion by far the softest. */
static const double REVEALING_SHIFT = 1e-11;

typedef struct {
  const WindowLayout *layout;
  const FrozenMatrices *frozen;
  bool may_prune;
  DirectMarch *march;
} Builder;

typedef struct {
  const Sparse *matrix;
  const DirectStep *step;
} Factored;

/* x = inv(D) diag(D) x. */
static void solve_scaled(const void *data, double *x)
{
  const Factored *d = data;
  for (int32_t i = 0; i < d->matrix->rows; i++)
    x[i] *= d->matrix->values[sparse_find(d->matrix, d->step->order[i], d->step->order[i])];
  direct_step_solve(d->step, x);
}

/* The subdomain of the level below where a motion is largest. */
static int32_t locate(const Subdomain *all, const DirectStep *step, const double *x)
{
  int32_t largest = 0, element = 0;
  for (int32_t i = 0; i < all->free; i++)
    if (fabs(x[i]) > fabs(x[largest])) largest = i;
  for (int32_t place = 0; all->element_dofs[place] != step->order[largest];)
    for (place++; all->offsets[element + 1] <= place;) element++;
  return element;
}

/* For a symmetric matrix without mass. Its entries hold the rounding of all the finest ones that they sum, so a motion
 * may have that much energy and still be free. If the factor fails, a shift makes one that shows the motion. */
static stbddc_status factor_without_mass(const Decomposition *dec, const Sparse *d, const Sparse *b,
                                         LocalSolverSettings settings, DirectStep *step)
{
  Runtime *rt = dec->grid->rt;
  SCOPED double *x = NULL;
  ALLOCATE(rt, x, d->rows);
  const stbddc_status status = direct_step_set(rt, d, b, settings, step);
  if (status != STBDDC_ERROR_SINGULAR) TRY(status);
  if (status) {
    runtime_clear(rt);
    double largest = DBL_MIN;
    for (int32_t p = 0; p < sparse_count(d); p++) largest = MAX(largest, fabs(d->values[p]));
    for (int32_t i = 0; i < d->rows; i++) d->values[sparse_find(d, i, i)] += REVEALING_SHIFT * largest;
    TRY(direct_step_set(rt, d, b, settings, step));
  }
  const double softest = 1 / inverse_iteration(d->rows, 2, solve_scaled, &(Factored){d, step}, x);
  REQUIRE(rt, !status && softest > DBL_EPSILON * (double)dec->all_finest / dec->free, STBDDC_ERROR_SINGULAR,
          "%s is singular: subdomain %d of level %d can move without energy. Either nothing holds its body or it "
          "hangs on a hinge, and more values must be prescribed; or it has too few primal DOFs",
          settings.name, locate(dec->subdomains, step, x), dec->depth);
  return STBDDC_OK;
}

static stbddc_status create_step(void *data, int64_t i, int thread UNUSED)
{
  const Builder *builder = data;
  const WindowLayout *layout = builder->layout;
  const FrozenStep *source = &builder->frozen->steps[i];
  const bool symmetric = builder->frozen->symmetric;
  const Sparse d = subassembled_matrix(layout->stages->space, source->stiffness, 0),
               b = subassembled_matrix(layout->stages->space, source->mass, 0);
  DirectStep *step = &builder->march->steps[i];
  char name[64];
  text_format(name, sizeof name, "level %d: the coarse problem", layout->decomposition->depth + 1);
  const bool has_no_mass = symmetric && isinf(source->scales->stiffness_ratio);
  const LocalSolverSettings settings = {has_no_mass ? SOLVER_CHOLESKY : pivoting_solver_kind(symmetric), name,
                                        (double)USUAL_ITERATIONS * (double)layout->width / builder->march->count,
                                        false};
  if (has_no_mass) return factor_without_mass(layout->decomposition, &d, &b, settings, step);
  TRY(direct_step_set(layout->grid->rt, &d, &b, settings, step));
  /* One core solves slab after slab while the others wait. A short slab reaches little beyond its neighbours, so most
   * of the factor is next to zero. */
  return builder->may_prune ? local_solver_loosen(&step->solver, PRUNING_ERROR / layout->slabs.count) : STBDDC_OK;
}

static stbddc_status create(const WindowLayout *layout, const FrozenMatrices *frozen, const Options *options,
                            MethodFacts *facts UNUSED, void **self)
{
  const bool may_prune = layout->slabs.count > 1 && option_is(options, OPTION_PRECISION, "mixed");
  DirectMarch *march;
  ALLOCATE(layout->grid->rt, march, 1);
  *self = march;
  *march = (DirectMarch){layout->slabs, layout->decomposition->free, frozen->count, .step_of = frozen->step_of};
  TRY(direct_march_allocate(march));
  return parallel_for(layout->grid->rt, march->count, create_step, &(Builder){layout, frozen, may_prune, march});
}

static void destroy(void *march)
{
  direct_march_free(march);
  memory_free(march);
}

static stbddc_status apply(void *march, const double *r, double *z)
{
  direct_march_solve(march, r, z);
  return STBDDC_OK;
}

const Method direct_method = {.create = create, .destroy = destroy, .apply = apply};
