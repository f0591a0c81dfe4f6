#include "driver/plan.h"
#include "comm/room.h"
#include "precond/choice.h"
#include <limits.h>

enum {
  EQUATION_VECTORS = 3, /* the load, the solution and the residual */
  /* What the method and the Krylov solver usually add, in window vectors. With varying matrices GMRES works on whole
   * vectors and Anderson keeps its own, so they add far more. */
  SOLVER_VECTORS = 3,
  VARYING_SOLVER_VECTORS = 37,
  VARYING_STEPS = 48 /* on each time rank: longer windows save set-ups, but hold more than the caches do */
};

/* The steps of a window that fit in memory. */
static int64_t affordable_steps(const PlanInputs *inputs)
{
  const Decomposition *dec = inputs->stages->decomposition;
  int64_t values =
      (EQUATION_VECTORS + (inputs->matrices_vary ? VARYING_SOLVER_VECTORS : SOLVER_VECTORS)) * (dec->total + 1L);
  for (int32_t s = 0; inputs->matrices_vary && s < dec->subdomain_count; s++)
    values += 2 * patterns_entries(inputs->stages->space, s) * inputs->stages->count;
  return room_for_steps(dec->grid, values) * dec->grid->time_size;
}

static SizingFacts sizing_facts(const PlanInputs *inputs)
{
  return (SizingFacts){inputs->stages->decomposition, inputs->frozen, !inputs->matrices_vary && !inputs->is_nonlinear};
}

Plan plan_slabs(const PlanInputs *inputs, int64_t window)
{
  const int64_t slabs = option_integer(inputs->options, OPTION_SLABS);
  return (Plan){window, slabs != AUTO ? slabs : inputs->method->choose_slabs(sizing_facts(inputs), window)};
}

Plan plan_windows(const PlanInputs *inputs, const Request *request)
{
  const Decomposition *dec = inputs->stages->decomposition;
  const int64_t steps = request->run.steps, wished = option_integer(inputs->options, OPTION_WINDOW);
  if (request->is_one_window) return plan_slabs(inputs, steps);
  if (inputs->method->steps_one_by_one) return plan_slabs(inputs, 1);
  if (options_fix_window(inputs->options)) return plan_slabs(inputs, wished != AUTO ? MIN(wished, steps) : steps);
  const int64_t affordable = affordable_steps(inputs), longest = (int64_t)VARYING_STEPS * dec->grid->time_size;
  const int64_t window = inputs->method->choose_window(sizing_facts(inputs), steps, affordable);
  return plan_slabs(inputs,
                    inputs->matrices_vary && window > longest ? divide_up(steps, divide_up(steps, longest)) : window);
}

stbddc_status plan_require_room(const Decomposition *dec, Plan plan)
{
  REQUIRE(dec->grid->rt, plan.window < INT_MAX / 2, STBDDC_ERROR_LIMIT,
          "a window has at most %d steps; set a shorter one", INT_MAX / 2 - 1);
  const Slabs slabs = slabs_create(dec->grid, plan.window, plan.most_slabs);
  return room_require(dec->grid, EQUATION_VECTORS * (dec->total + 1.0) * (double)slabs_row_width(&slabs), "the window",
                      "set a shorter window");
}
