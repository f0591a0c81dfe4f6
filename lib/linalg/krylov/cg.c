/* Preconditioned conjugate gradients. */
#include "linalg/krylov/iteration.h"

typedef struct {
  const double *r; /* the residual: b at first, and then `residual` */
  double *residual, *p, *q, *z;
  double rho, curvature; /* r . z and p . A p */
} Cg;

/* Whether an inner product that must be positive is so. */
static bool is_positive(Iteration *it, double product)
{
  if (!isfinite(product)) iteration_stop(it, STOP_NOT_FINITE);
  return !it->stopped && product > 0;
}

/* p = z + beta p, for the preconditioned residual z. */
static stbddc_status choose_direction(Iteration *it, Cg *cg)
{
  const KrylovProblem *problem = it->problem;
  const bool first = !it->has_x;
  const double *z = cg->r;
  if (problem->precondition) {
    z = first ? cg->p : cg->z;
    TRY(iteration_map(it, problem->precondition, cg->r, first ? cg->p : cg->z));
  }
  /* A preconditioner that varies needs p made conjugate to the last direction explicitly. */
  const bool conjugate = problem->flexible && !first;
  double scratch[2 * MAX_PARTS], dots[2];
  vector_dots(problem->grid, problem->owned, NULL, 1 + conjugate, (const double *[]){cg->r, cg->q}, z, scratch, dots);
  const double beta = first ? 0 : conjugate ? -dots[1] / cg->curvature : dots[0] / cg->rho;
  if (z != cg->p) vector_update(problem->grid->rt, problem->length, 1, z, beta, cg->p);
  cg->rho = dots[0];
  return STBDDC_OK;
}

/* The residual moves first, so that x stays finite. */
static void take_step(Iteration *it, Cg *cg)
{
  const KrylovProblem *problem = it->problem;
  const double alpha = cg->rho / cg->curvature;
  const bool first = !it->has_x;
  const Combination update = {cg->residual, first ? 0 : 1, first ? 2 : 1, (const double *[]){cg->q, it->b},
                              (double[]){-alpha, 1}};
  const double norm = vector_combine_norm(problem, &update);
  if (!isfinite(norm)) {
    iteration_stop(it, STOP_NOT_FINITE);
    return;
  }
  cg->r = cg->residual;
  vector_update(problem->grid->rt, problem->length, alpha, cg->p, first ? 0 : 1, it->x);
  it->has_x = true;
  iteration_count(it, norm);
}

stbddc_status cg_iterate(Iteration *it)
{
  const KrylovProblem *problem = it->problem;
  /* Only the flexible variant needs z and q at the same time. */
  TRY(iteration_reserve(it, 3 + problem->flexible));
  double **vectors = it->work->vectors;
  Cg cg = {.r = it->b, .residual = vectors[0], .p = vectors[1], .q = vectors[2], .z = vectors[2 + problem->flexible]};
  while (!it->stopped) {
    TRY(choose_direction(it, &cg));
    if (!is_positive(it, cg.rho)) break;
    TRY(iteration_map(it, problem->apply, cg.p, cg.q));
    cg.curvature = vector_dot(problem->grid, problem->owned, cg.p, cg.q);
    if (!is_positive(it, cg.curvature)) break;
    take_step(it, &cg);
  }
  return iteration_wants_error(it) ? iteration_estimate_error(it, cg.r, cg.p) : STBDDC_OK;
}
