#include "linear/guess.h"
#include "linalg/dense.h"
#include "linalg/svd.h"
#include "linear/target.h"

enum {
  /* The basis may need a few windows before it is of use. After that, each failure doubles the pause. */
  FREE_FAILURES = 1,
  LONGEST_PAUSE = 64,
  /* A window that took no more iterations has shown too little that is new. */
  FEW_ITERATIONS = 1,
  /* A load that moves takes the solution where it has not been, so a basis is of no use in a run's first windows. */
  WINDOWS_FOR_MOVING_LOADS = 4,
  STEPS_FOR_A_SHAPE = 4
};

/* A guess costs about as much as the iterations that would reduce the residual by this factor. */
static const double LEAST_GAIN = 20;

/* A shape of the load counts if it has this part of the largest one. */
static const double FAINTEST_SHAPE = 1e-5;

bool guess_applies(const LinearSolver *linear)
{
  const WindowEquations *equations = linear->equations;
  const WindowOperator *a = &equations->a;
  return option_is(linear->options, OPTION_GUESS, "projected") && !equations->is_nonlinear && !a->mass.varies &&
         !a->stiffness.varies && !a->window.sizes && !a->window.is_steady && !a->window.is_periodic &&
         !linear->test.tolerance.is_plain && !option_is(linear->options, OPTION_RTOL_SCOPE, "step") &&
         !target_is_direct(linear);
}

/* Whether the loads of this rank's first steps have more shapes than a few fixed ones, by their Gram matrix. */
static stbddc_status load_moves(const WindowEquations *equations, bool *moves)
{
  const WindowLayout *layout = &equations->layout;
  const int steps = (int)MIN(layout->width, MAX_WIDTH);
  double gram[MAX_WIDTH * MAX_WIDTH] = {0}, squares[MAX_WIDTH];
  for (int64_t first = 0, rows = layout->decomposition->owned; first < rows; first += ROWS_IN_CHUNK) {
    const double *load = equations->load + first * layout->width;
    lanes_add_inner_products(layout->grid->rt, MIN(ROWS_IN_CHUNK, rows - first), steps, load, layout->width, steps,
                             load, layout->width, gram, steps);
  }
  comm_sum(layout->grid->space, steps * steps, gram);
  const bool can_tell = steps >= 2 * STEPS_FOR_A_SHAPE && isfinite(gram[0]);
  if (can_tell) TRY(svd_left_vectors(layout->grid->rt, steps, steps, gram, squares));
  TRY(grid_checkpoint(layout->grid));
  *moves = comm_any(layout->grid->world,
                    can_tell && squares[steps / STEPS_FOR_A_SHAPE] > FAINTEST_SHAPE * FAINTEST_SHAPE * squares[0]);
  return STBDDC_OK;
}

stbddc_status guess_learn(Guess *guess, const LinearSolver *linear)
{
  bool moves = false;
  if (++guess->windows < WINDOWS_FOR_MOVING_LOADS && !guess->basis.count)
    TRY(grid_agree(linear->equations->layout.grid, load_moves(linear->equations, &moves)));
  if (moves) return STBDDC_OK;
  if (guess->resting || (guess->basis.count && linear->iterations <= FEW_ITERATIONS)) return STBDDC_OK;
  const stbddc_status status =
      grid_agree(linear->equations->layout.grid, basis_learn(&guess->basis, linear->equations));
  if (status) guess_free(guess);
  return status;
}

/* D or B of a step in the basis, as matrix[stage][count][stage][count]. */
static void project_step(const Basis *basis, const WindowOperator *a, const StepCoefficients *coefficients,
                         double *matrix)
{
  const double dt = window_scale(&a->window, 0);
  for (int s = 0; s < a->scheme.stages; s++)
    for (int i = 0; i < basis->count; i++)
      for (int t = 0; t < a->scheme.stages; t++)
        for (int j = 0; j < basis->count; j++)
          *matrix++ = step_entry(coefficients, s, t, basis->mass[i][j], dt * basis->stiffness[i][j]);
}

/* Turns the projected residual[n][row width] into the coefficients of the correction, step by step. The time ranks take
 * turns. `work` has room for two steps. */
static void march(const WindowOperator *a, int n, const double *inverse, const double *below, double *work,
                  double *values)
{
  const Slabs *slabs = &a->layout->slabs;
  const Runtime *rt = slabs->grid->rt;
  const int64_t width = a->layout->width;
  double *before = work, *load = work + n;
  slabs_pass_on(slabs, n, NULL, before);
  for (int64_t k = 0; k < width; k++) {
    double *step = values + slabs_place(slabs, slabs_step(slabs, 0, 0) + k);
    lanes_move(rt, n, 1, step, width, NULL, SET, load, 1, NULL);
    lanes_multiply_dense(rt, n, n, below, n, 1, before, 1, ADD, load, 1);
    lanes_multiply_dense(rt, n, n, inverse, n, 1, load, 1, SET, before, 1);
    lanes_move(rt, n, 1, before, 1, NULL, SET, step, width, NULL);
  }
  slabs_pass_on(slabs, n, before, NULL);
}

/* Adds the Galerkin correction to the iterate, unless the projected step is singular. */
static stbddc_status add_correction(const Basis *basis, const WindowEquations *equations)
{
  const WindowLayout *layout = &equations->layout;
  Runtime *rt = layout->grid->rt;
  const int n = basis->count * layout->stages->count;
  SCOPED double *inverse = NULL, *below = NULL, *values = NULL, *work = NULL;
  ALLOCATE(rt, inverse, (int64_t)n * n);
  ALLOCATE(rt, below, (int64_t)n * n);
  ALLOCATE(rt, values, n * layout->width);
  ALLOCATE(rt, work, 2L * n);
  project_step(basis, &equations->a, &equations->a.scheme.diagonal, inverse);
  project_step(basis, &equations->a, &equations->a.scheme.below, below);
  const stbddc_status status = dense_invert(rt, n, inverse, "the projected step");
  if (status == STBDDC_ERROR_SINGULAR) runtime_clear(rt);
  else TRY(status);
  TRY(basis_project(basis, layout, equations->residual, values));
  if (comm_any(layout->grid->world, status)) return STBDDC_OK;
  march(&equations->a, n, inverse, below, work, values);
  TRY(basis_add(basis, layout, values, equations->solution));
  return grid_checkpoint(layout->grid);
}

stbddc_status guess_improve(Guess *guess, LinearSolver *linear)
{
  const WindowEquations *equations = linear->equations;
  const double before = linear->test.residual;
  if (guess->resting) {
    guess->resting--;
    return STBDDC_OK;
  }
  if (!guess->basis.count || stopping_reached_target(&linear->test) || !isfinite(before)) return STBDDC_OK;
  TRY(add_correction(&guess->basis, equations));
  equations_update_residual(equations);
  linear_measure(linear);
  const bool pays = linear->test.residual <= fmax(before / LEAST_GAIN, linear->test.target);
  guess->failures = pays ? 0 : guess->failures + 1;
  if (guess->failures > FREE_FAILURES)
    guess->resting = (int64_t)fmin(LONGEST_PAUSE, exp2(guess->failures - FREE_FAILURES));
  if (linear->test.residual <= before) return STBDDC_OK;
  layout_fill_rows(&equations->layout, equations->initial, equations->solution);
  equations_update_residual(equations);
  linear_measure(linear);
  return STBDDC_OK;
}
