/* Preconditioned conjugate gradients. The norm of the next residual r - alpha q follows from inner products that are
 * summed together with the curvature, so an iteration has two reductions. */
#include "linalg/krylov/iteration.h"

/* If the square of the residual falls below this part in one step, too many digits cancel in that prediction. */
static const double LEAST_PREDICTED_FALL = 1e-8;

typedef struct {
  const double *r; /* the residual: b at first, and then `residual` */
  double *residual, *p, *q, *z;
  double rho, curvature; /* r . z and p . A p */
  double r_r, r_q, q_q;  /* in the problem's norm */
  double own_r_r;        /* this rank's part of the first, once r has moved */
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
  double scratch[2 * MAX_PARTS], dots[3 + NEWS_SIZE] = {0, 0, cg->own_r_r};
  vector_own_dots(problem->grid->rt, problem->owned, NULL, 1 + conjugate, (const double *[]){cg->r, cg->q}, z, scratch,
                  dots);
  TRY(iteration_sum(it, 3, dots));
  const double beta = first ? 0 : conjugate ? -dots[1] / cg->curvature : dots[0] / cg->rho;
  if (z != cg->p) vector_update(problem->grid->rt, problem->length, 1, z, beta, cg->p);
  cg->rho = dots[0];
  cg->r_r = first ? it->result->residual * it->result->residual : dots[2];
  return STBDDC_OK;
}

/* q = A p, and its inner products. */
static stbddc_status multiply_direction(Iteration *it, Cg *cg)
{
  const KrylovProblem *problem = it->problem;
  Runtime *rt = problem->grid->rt;
  TRY(iteration_map(it, problem->apply, cg->p, cg->q));
  double scratch[2 * MAX_PARTS], dots[3 + NEWS_SIZE];
  vector_own_dots(rt, problem->owned, NULL, 1, (const double *[]){cg->p}, cg->q, scratch, dots);
  vector_own_dots(rt, problem->owned, &problem->norm, 2, (const double *[]){cg->r, cg->q}, cg->q, scratch, dots + 1);
  TRY(iteration_sum(it, 3, dots));
  cg->curvature = dots[0], cg->r_q = dots[1], cg->q_q = dots[2];
  return STBDDC_OK;
}

/* The residual moves first, so that x stays finite. */
static stbddc_status take_step(Iteration *it, Cg *cg)
{
  const KrylovProblem *problem = it->problem;
  const double alpha = cg->rho / cg->curvature, square = cg->r_r - alpha * (2 * cg->r_q - alpha * cg->q_q);
  const bool first = !it->has_x;
  const Combination update = {cg->residual, first ? 0 : 1, first ? 2 : 1, (const double *[]){cg->q, it->b},
                              (double[]){-alpha, 1}};
  cg->own_r_r = vector_combine_own_square(problem, &update);
  double norm = sqrt(fmax(square, 0));
  if (!(isfinite(square) && square > LEAST_PREDICTED_FALL * cg->r_r)) TRY(iteration_norm(it, cg->own_r_r, &norm));
  if (!isfinite(norm)) {
    iteration_stop(it, STOP_NOT_FINITE);
    return STBDDC_OK;
  }
  cg->r = cg->residual;
  vector_update(problem->grid->rt, problem->length, alpha, cg->p, first ? 0 : 1, it->x);
  it->has_x = true;
  iteration_count(it, norm);
  return STBDDC_OK;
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
    TRY(multiply_direction(it, &cg));
    if (!is_positive(it, cg.curvature)) break;
    TRY(take_step(it, &cg));
  }
  return iteration_wants_error(it) ? iteration_estimate_error(it, cg.r, cg.p) : STBDDC_OK;
}
