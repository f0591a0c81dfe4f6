#include "driver/time_error.h"
#include "linalg/krylov.h"
#include "spacetime/norms.h"

/* The factors of the defect, by the number of stages. Those for several stages make the estimate about right
 * for a stiff mode that follows a smooth load. */
static const double DEFECT_FACTORS[MAX_STAGES] = {0.5, 1.0 / 3, 0.2, 0.14};
/* At this tolerance the estimate is about the error, whatever the order. */
static const double RTOL_OF_FAIR_ESTIMATE = 1e-2;
/* The window's iteration gets this part of the tolerance as its rtol and as its atol, and is taken to be one of so many
 * whose errors add up. */
static const double SOLVER_RTOL_PART = 0.02, SOLVER_ATOL_PART = 0.5, WINDOWS_THAT_ADD_UP = 8;
/* In units of the rounding of the largest value: the noise of the estimate, and the least error that steps can reach.
 */
static const double NOISE = 200, LEAST_ERROR = 20;

/* The steps of a first-order scheme are many, and their errors add up. For the sum to follow the tolerance, each must
 * follow its square. */
static double allowed_in_step(const Scheme *scheme, double allowed, double change)
{
  const bool is_first_order = scheme->stages == 1 && scheme->theta != 0.5;
  return is_first_order && allowed < change / 4 ? 4 * allowed * (allowed / change) : allowed;
}

/* The estimate has the order s + 1, and the error of s stages the order 2 s - 1. E. Hairer and G. Wanner's RADAU5 makes
 * up for that by a power of the tolerance, and so does this. */
double time_error_overstatement(TimeTolerance wish, const Scheme *scheme)
{
  const double s = scheme->stages;
  return s > 2 && wish.rtol > 0 ? pow(fmax(RTOL_OF_FAIR_ESTIMATE / wish.rtol, 1), (s - 2) / (2 * s - 1)) : 1;
}

Tolerance time_error_solver_tolerance(TimeTolerance wish, const Scheme *scheme, const Options *options)
{
  const Tolerance given = tolerance_from_options(options);
  const double rtol = SOLVER_RTOL_PART * allowed_in_step(scheme, wish.rtol > 0 ? wish.rtol : given.rtol, 1);
  return (Tolerance){fmax(options->is_set[OPTION_RTOL] ? fmin(rtol, given.rtol) : rtol, DBL_EPSILON),
                     scheme->stages > 1 ? SOLVER_ATOL_PART * wish.atol : 0, given.is_plain, 1 / WINDOWS_THAT_ADD_UP};
}

/* The preconditioner carries each step's error on to the next. With alternating signs they do not pile up, so each step
 * shows its own. */
static void alternate_signs(const WindowLayout *layout, double factor, double *signs, double *defect)
{
  const int64_t width = layout->width, first = slabs_step(&layout->slabs, 0, 0);
  for (int64_t step = first; step < first + width; step++)
    signs[slabs_place(&layout->slabs, step)] = step % 2 ? -factor : factor;
  for (int32_t d = 0; d < layout->space->free; d++) {
    double *row = defect + stages_rows(layout->stages, 0)[d] * width;
    for (int64_t i = 0; i < width; i++) row[i] *= signs[i];
  }
}

/* largest[place] = the greatest weighted error at the end of each step. NaN counts as infinite. */
static void find_largest(const WindowLayout *layout, const double *weights, const double *errors, double *largest)
{
  const Decomposition *dec = layout->space;
  const int64_t width = layout->width;
  memset(largest, 0, width * sizeof *largest);
  for (int32_t d = 0; d < dec->free; d++) {
    const double *row = errors + stages_rows(layout->stages, layout->stages->count - 1)[d] * width;
    const double weight = weights[dec->components[d]];
    for (int64_t i = 0; i < width; i++) {
      const double size = isnan(row[i]) ? INFINITY : weight * fabs(row[i]);
      largest[i] = MAX(largest[i], size);
    }
  }
}

static stbddc_status weigh_components(const WindowSolver *solver, TimeTolerance wish, const double *changes,
                                      double *weights)
{
  const Gauge *gauge = &solver->linear.gauge;
  for (int c = 0; c < gauge->component_count; c++) {
    const double size = gauge->components[c].magnitude, rounding = DBL_EPSILON * size;
    const Scheme *scheme = &solver->equations.a.scheme;
    REQUIRE(solver->equations.layout.grid->rt,
            allowed_in_step(scheme, wish.atol + wish.rtol * size, size) >= LEAST_ERROR * rounding, STBDDC_NOT_CONVERGED,
            "the tolerance cannot be met after the time %.10g: with values of %.3g, time.rtol = %g and time.atol = %g "
            "ask for more than double precision gives%s",
            solver->equations.a.window.start, size, wish.rtol, wish.atol,
            scheme->stages == 1 ? " this scheme; use scheme=dg2 or a larger tolerance" : "; use a larger tolerance");
    const double allowed = allowed_in_step(scheme, wish.atol + wish.rtol * changes[c], changes[c]);
    weights[c] = 1 / fmax(fmax(allowed, NOISE * rounding), DBL_MIN / DBL_EPSILON);
  }
  return STBDDC_OK;
}

/* Raises the ratios of this rank's steps to the errors that their defects cause. `row` is work space. */
static stbddc_status raise_ratios(WindowSolver *solver, bool at_end, const double *weights, double *row, double *ratios)
{
  WindowEquations *equations = &solver->equations;
  const WindowLayout *layout = &equations->layout;
  const int64_t first = slabs_step(&layout->slabs, 0, 0);
  TRY(equations_find_defect(equations, at_end));
  const double scale = scale_to_one(gauge_norm(&solver->linear.gauge, equations->residual));
  alternate_signs(layout, scale * DEFECT_FACTORS[layout->stages->count - 1], row, equations->residual);
  TRY(preconditioner_apply(&solver->lagged.pair.preconditioner, solver->linear.gauge.component_count == 1,
                           equations->residual, equations->residual));
  find_largest(layout, weights, equations->residual, row);
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, equations->a.window.steps); step++)
    ratios[step] = fmax(ratios[step], row[slabs_place(&layout->slabs, step)] / scale);
  return grid_checkpoint(layout->grid);
}

stbddc_status time_error_estimate(WindowSolver *solver, TimeTolerance wish, const double *changes, double *ratios)
{
  const WindowLayout *layout = &solver->equations.layout;
  const int64_t steps = solver->equations.a.window.steps;
  SCOPED double *weights = NULL, *row = NULL;
  ALLOCATE(layout->grid->rt, weights, solver->linear.gauge.component_count);
  ALLOCATE(layout->grid->rt, row, layout->width);
  TRY(weigh_components(solver, wish, changes, weights));
  TRY(grid_checkpoint(layout->grid));
  memset(ratios, 0, steps * sizeof *ratios);
  TRY(raise_ratios(solver, false, weights, row, ratios));
  /* A theta method never looks at the last part of its step, where the data may jump. */
  if (solver->equations.a.scheme.theta < 1) TRY(raise_ratios(solver, true, weights, row, ratios));
  comm_max(layout->grid->world, (int)steps, ratios);
  /* In a slow mode, the signs make every second step cancel the one before it. */
  for (int64_t step = steps - 1; step > 0; step--) ratios[step] = fmax(ratios[step], ratios[step - 1]);
  return STBDDC_OK;
}
