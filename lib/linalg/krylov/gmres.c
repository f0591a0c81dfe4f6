/* Restarted GMRES, preconditioned from the right, with classical Gram-Schmidt. Basis vectors are never normalised in
 * memory: each has a factor that would do so, which saves a pass for each iteration. */
#include "linalg/krylov/iteration.h"

/* One round of Gram-Schmidt loses orthogonality as the square of the fall in the residual, or in one vector's norm. */
static const double SECOND_ROUND_BELOW = 1e-6, SECOND_ROUND_IN_FLOATS_BELOW = 1e-3;
/* The norm that a first round leaves is known beforehand only roughly. Below this, a second round is prepared. */
static const double SECOND_ROUND_LIKELY_BELOW = 1e-2;
/* A part of a column that is this small, against the whole, is rounding error. */
static const double NEGLIGIBLE = 16 * DBL_EPSILON;
static const double LEAST_PROGRESS_IN_A_CYCLE = 1e-4;

typedef struct {
  Iteration *it;
  int restart;
  bool keeps_directions; /* the flexible variant */
  int columns;           /* so far in this cycle */
  bool is_restarted;     /* this cycle's first basis vector is not b */
  double goal;           /* the residual at which this cycle ends */
  double start_norm, largest_column;
  const double **basis;      /* [columns + 1] */
  const double **directions; /* [columns]: the preconditioned basis if it is kept, or else the basis */
  double *factors;           /* [columns + 1] */
  double *triangle;          /* the rotated Hessenberg matrix, by packed columns */
  double *at_zero, *slopes;  /* [columns + 1]: of the polynomials that make the basis from its first vector, at 0 */
  double *cosines, *sines, *rhs, *column, *weights, *dots, *scratch;
} Gmres;

static void gmres_free(Gmres *g)
{
  memory_free((void *)g->basis);
  memory_free(g->factors);
}

static stbddc_status gmres_create(Iteration *it, Gmres *g)
{
  const KrylovProblem *problem = it->problem;
  g->it = it;
  g->restart = (int)MAX(1, MIN(it->settings->restart, it->settings->max_iterations));
  g->keeps_directions = problem->flexible && problem->precondition;
  const int64_t room = g->restart + 2 + NEWS_SIZE, parts = vector_parts(problem->length);
  ALLOCATE(problem->grid->rt, g->basis, 2 * room);
  g->directions = g->basis + room;
  double **arrays[] = {&g->at_zero, &g->slopes,  &g->cosines, &g->sines,  &g->rhs,
                       &g->column,  &g->weights, &g->dots,    &g->scratch};
  ALLOCATE(problem->grid->rt, g->factors, room * (COUNT_OF(arrays) + parts) + room * room / 2);
  for (int i = 0; i < COUNT_OF(arrays); i++) *arrays[i] = g->factors + (i + 1) * room;
  g->triangle = g->scratch + parts * room;
  return iteration_reserve(it, 1);
}

/* Places in the work space. The first cycle's first basis vector is b itself, and needs none. */
static int direction_place(const Gmres *g, int j)
{
  return g->is_restarted + (g->keeps_directions ? 2 * j : 0);
}

static int basis_place(const Gmres *g, int j)
{
  return j == 0 ? 0 : g->is_restarted + (g->keeps_directions ? 2 * j - 1 : j);
}

static double *triangle_column(const Gmres *g, int64_t j)
{
  return g->triangle + j * (j + 1) / 2;
}

/* Begins a round of Gram-Schmidt on w, the newest basis vector, from its inner products with the basis and itself.
 * Before and after a round, the product of the operator with the last normalised vector is the normalised basis times
 * `column`, plus `*remainder` times w. The round rescales w in passing, so that no drift builds up. Returns the norm
 * that Pythagoras predicts for the new w. */
static double plan_round(Gmres *g, double *w, double *remainder, Combination *round)
{
  const int count = g->columns + 1;
  const double norm = sqrt(g->dots[count]);
  double left = 1;
  for (int i = 0; i < count; i++) {
    const double component = g->dots[i] * g->factors[i];
    g->column[i] += *remainder * component;
    g->weights[i] = -component / norm * g->factors[i];
    left -= component / norm * (component / norm);
  }
  *remainder *= norm;
  *round = (Combination){w, 1 / norm, count, g->basis, g->weights};
  return sqrt(fmax(left, 0));
}

/* Collective, with one reduction. If a second round is likely, its inner products come with the norm that the first
 * leaves. The second changes w so little that Pythagoras gives its norm accurately. */
static stbddc_status project(Gmres *g, double *w, double *remainder, double *norm)
{
  const KrylovProblem *problem = g->it->problem;
  const int count = g->columns + 1;
  const double least_fall = problem->norm.in_floats ? SECOND_ROUND_IN_FLOATS_BELOW : SECOND_ROUND_BELOW;
  const double fall = fabs(g->rhs[g->columns]) / g->start_norm;
  Combination round;
  const bool is_likely = plan_round(g, w, remainder, &round) < SECOND_ROUND_LIKELY_BELOW || fall < least_fall;
  const int first = is_likely ? 0 : count, wanted = count + 1 - first;
  vector_combine_own_dots(problem, &round, wanted, g->basis + first, g->scratch, g->dots + first);
  TRY(iteration_sum(g->it, wanted, g->dots + first));
  *norm = sqrt(g->dots[count]);
  if (!is_likely || !(*norm > 0 && MIN(*norm, fall) < least_fall)) return STBDDC_OK;
  *norm = plan_round(g, w, remainder, &round);
  vector_combine_for(problem, round);
  return STBDDC_OK;
}

/* Collective, with two reductions. Fills in the next column of the Hessenberg matrix. */
static stbddc_status orthogonalise(Gmres *g, double *w)
{
  const KrylovProblem *problem = g->it->problem;
  const int j = g->columns;
  for (int i = 0; i <= j; i++) g->column[i] = 0;
  vector_own_dots(problem->grid->rt, problem->owned, &problem->norm, j + 2, g->basis, w, g->scratch, g->dots);
  TRY(iteration_sum(g->it, j + 2, g->dots));
  double remainder = g->factors[j], norm = sqrt(g->dots[j + 1]);
  if (norm > 0 && isfinite(norm) && !g->it->stopped) TRY(project(g, w, &remainder, &norm));
  g->column[j + 1] = remainder * norm;
  g->factors[j + 1] = norm > 0 ? 1 / norm : 0;
  return STBDDC_OK;
}

/* A vector's weight in the solution is about the residual when it joins the basis. So the products may lose as much
 * accuracy as the residual has gained. */
static LinearMap choose_product(const Gmres *g)
{
  const KrylovProblem *problem = g->it->problem;
  const bool is_rough = problem->apply_roughly && problem->roughness * fabs(g->rhs[g->columns]) <= g->goal;
  return is_rough ? problem->apply_roughly : problem->apply;
}

static stbddc_status extend_basis(Gmres *g)
{
  Iteration *it = g->it;
  const int j = g->columns, place = basis_place(g, j + 1);
  /* A rank without room for new vectors goes through the exchanges with any that it has, up to the reduction. */
  const bool has_room = iteration_grow(it, place + 1);
  const double *v = has_room ? g->basis[j] : it->b;
  double *z = it->work->vectors[has_room ? direction_place(g, j) : 0], *w = has_room ? it->work->vectors[place] : it->x;
  if (it->problem->precondition) TRY(iteration_map(it, it->problem->precondition, v, z));
  TRY(iteration_map(it, choose_product(g), it->problem->precondition ? z : v, w));
  g->directions[j] = g->keeps_directions ? z : v;
  g->basis[j + 1] = w;
  return orthogonalise(g, w);
}

/* The polynomials follow the same recurrence as the basis vectors. */
static void extend_polynomials(Gmres *g)
{
  const int j = g->columns;
  double value = 0, slope = g->at_zero[j];
  for (int i = 0; i <= j; i++) value -= g->column[i] * g->at_zero[i], slope -= g->column[i] * g->slopes[i];
  g->at_zero[j + 1] = value / g->column[j + 1];
  g->slopes[j + 1] = slope / g->column[j + 1];
}

/* Adds the new column to the least-squares problem by Givens rotations, or stops if it is of no use. */
static void accept_column(Gmres *g)
{
  const int j = g->columns;
  double *h = g->column, size = 0;
  for (int i = 0; i <= j + 1; i++) size = hypot(size, h[i]);
  g->largest_column = MAX(g->largest_column, size);
  extend_polynomials(g);
  for (int i = 0; i < j; i++) {
    triangle_column(g, j)[i] = g->cosines[i] * h[i] + g->sines[i] * h[i + 1];
    h[i + 1] = g->cosines[i] * h[i + 1] - g->sines[i] * h[i];
  }
  /* The lucky breakdown: the space holds the solution, and the residual below becomes zero. */
  if (h[j + 1] <= NEGLIGIBLE * size) h[j + 1] = 0;
  const double diagonal = hypot(h[j], h[j + 1]);
  if (!isfinite(size) || diagonal <= NEGLIGIBLE * g->largest_column) {
    iteration_stop(g->it, isfinite(size) ? STOP_BREAKDOWN : STOP_NOT_FINITE);
    return;
  }
  triangle_column(g, j)[j] = diagonal;
  g->cosines[j] = h[j] / diagonal;
  g->sines[j] = h[j + 1] / diagonal;
  g->rhs[j + 1] = -g->sines[j] * g->rhs[j];
  g->rhs[j] *= g->cosines[j];
  g->columns++;
  iteration_count(g->it, fabs(g->rhs[j + 1]));
}

/* The weights of the directions that minimise the residual. They also give the polynomial q for which the residual
 * polynomial is 1 - z q(z). The inverse squares of that one's roots sum to q(0)^2 + 2 q'(0). */
static void solve_least_squares(Gmres *g)
{
  double value = 0, slope = 0;
  for (int j = g->columns - 1; j >= 0; j--) {
    const double *column = triangle_column(g, j), y = g->rhs[j] / column[j];
    for (int i = 0; i < j; i++) g->rhs[i] -= y * column[i];
    g->weights[j] = y * g->factors[j];
    value += y / g->start_norm * g->at_zero[j];
    slope += y / g->start_norm * g->slopes[j];
  }
  g->it->result->inverse_eigenvalue = fmax(g->it->result->inverse_eigenvalue, sqrt(fabs(value * value + 2 * slope)));
}

static stbddc_status update_solution(Gmres *g)
{
  Iteration *it = g->it;
  const KrylovProblem *problem = it->problem;
  if (!g->columns) return STBDDC_OK;
  solve_least_squares(g);
  if (g->keeps_directions || !problem->precondition) {
    vector_combine_for(it->problem, (Combination){it->x, it->has_x, g->columns, g->directions, g->weights});
    it->has_x = true;
    return STBDDC_OK;
  }
  /* The newest basis vector has no weight, so its place is free. */
  double *sum = it->work->vectors[basis_place(g, g->columns)];
  double *correction = it->has_x ? it->work->vectors[direction_place(g, 0)] : it->x;
  vector_combine_for(it->problem, (Combination){sum, 0, g->columns, g->basis, g->weights});
  TRY(iteration_map(it, problem->precondition, sum, correction));
  vector_own_dots(problem->grid->rt, problem->owned, &(Norm){.in_floats = problem->norm.in_floats}, 1,
                  (const double *[]){correction}, correction, g->scratch, g->dots);
  TRY(iteration_sum(it, 1, g->dots));
  if (!isfinite(g->dots[0])) {
    it->result->residual = g->start_norm;
    iteration_stop(it, STOP_NOT_FINITE);
    return STBDDC_OK;
  }
  if (it->has_x)
    vector_combine_for(it->problem, (Combination){it->x, 1, 1, (const double *[]){correction}, (double[]){1}});
  it->has_x = true;
  return STBDDC_OK;
}

/* The first basis vector is the true residual. */
static stbddc_status begin_cycle(Gmres *g)
{
  Iteration *it = g->it;
  const KrylovProblem *problem = it->problem;
  g->basis[0] = it->b;
  g->is_restarted = it->has_x;
  if (it->has_x) {
    double *r = it->work->vectors[basis_place(g, 0)], norm;
    TRY(iteration_map(it, problem->apply, it->x, r));
    const Combination difference = {r, -1, 1, &it->b, (double[]){1}};
    TRY(iteration_norm(it, vector_combine_own_square(problem, &difference), &norm));
    iteration_judge(it, norm);
    if (!it->stopped && it->result->residual > (1 - LEAST_PROGRESS_IN_A_CYCLE) * g->start_norm)
      iteration_stop(it, STOP_STAGNATION);
    g->basis[0] = r;
  }
  g->columns = 0;
  g->largest_column = 0;
  g->at_zero[0] = 1;
  g->rhs[0] = g->start_norm = it->result->residual;
  const double tolerance = g->goal = it->settings->tolerance;
  if (!it->has_x && tolerance < problem->restarts_halfway_below * g->start_norm)
    g->goal = sqrt(tolerance) * sqrt(g->start_norm);
  g->factors[0] = it->stopped ? 0 : 1 / g->start_norm;
  return STBDDC_OK;
}

/* Undoing the rotations gives the residual in the basis. It replaces the newest basis vector. */
static stbddc_status estimate_error(Gmres *g)
{
  Iteration *it = g->it;
  double rest = g->rhs[g->columns];
  for (int j = g->columns; j > 0; rest *= -g->sines[--j]) g->weights[j] = g->cosines[j - 1] * rest * g->factors[j];
  g->weights[0] = rest * g->factors[0];
  double *r = it->work->vectors[basis_place(g, g->columns)];
  vector_combine_for(it->problem, (Combination){r, g->weights[g->columns], g->columns, g->basis, g->weights});
  return iteration_estimate_error(it, r, it->work->vectors[direction_place(g, 0)]);
}

stbddc_status gmres_iterate(Iteration *it)
{
  SCOPED_BY(gmres_free) Gmres g = {0};
  TRY(gmres_create(it, &g));
  while (!it->stopped) {
    TRY(begin_cycle(&g));
    while (!it->stopped && g.columns < g.restart && fabs(g.rhs[g.columns]) > g.goal) {
      TRY(extend_basis(&g));
      if (!it->stopped) accept_column(&g);
    }
    TRY(update_solution(&g));
  }
  return iteration_wants_error(it) && g.keeps_directions && g.columns ? estimate_error(&g) : STBDDC_OK;
}
