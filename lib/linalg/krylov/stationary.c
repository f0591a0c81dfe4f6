/* The stationary iteration x += B (b - A x), for a preconditioner B that converges by itself. */
#include "linalg/krylov/iteration.h"

/* A residual that has grown by this much shows that the iteration diverges. */
static const double DIVERGED = 1e6;

stbddc_status stationary_iterate(Iteration *it)
{
  const KrylovProblem *problem = it->problem;
  const double start = it->result->residual;
  TRY(iteration_reserve(it, 3));
  double *residual = it->work->vectors[0], *correction = it->work->vectors[1], *product = it->work->vectors[2];
  for (const double *r = it->b; !it->stopped; r = residual) {
    if (problem->precondition) TRY(iteration_map(it, problem->precondition, r, correction));
    else vector_update(problem->grid->rt, problem->length, 1, r, 0, correction);
    TRY(iteration_map(it, problem->apply, correction, product));
    const bool first = !it->has_x;
    const Combination update = {residual, first ? 0 : 1, first ? 2 : 1, (const double *[]){product, it->b},
                                (double[]){-1, 1}};
    double norm;
    TRY(iteration_norm(it, vector_combine_own_square(problem, &update), &norm));
    if (it->stopped) break;
    if (!(norm < DIVERGED * start)) {
      iteration_stop(it, isfinite(norm) ? STOP_STAGNATION : STOP_NOT_FINITE);
      break;
    }
    vector_combine_for(it->problem,
                       (Combination){it->x, first ? 0 : 1, 1, (const double *[]){correction}, (double[]){1}});
    it->has_x = true;
    iteration_count(it, norm);
  }
  return STBDDC_OK;
}
