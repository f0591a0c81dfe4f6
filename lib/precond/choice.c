#include "precond/choice.h"
#include "precond/bddc/bddc.h"
#include "precond/direct.h"
#include "precond/multigrid/multigrid.h"
#include "precond/multigrid/waveform.h"
#include "precond/schwarz/schwarz.h"

enum {
  /* Up to these sizes, stepping with one factor of the whole mesh is as fast as any other method. */
  FLAT_DIRECT_DOFS = 8000,
  SOLID_DIRECT_DOFS = 3000,
  TINY_DOFS = 3000, /* the same with several threads */
  /* The same for a host that asks for a few steps at a time, which leaves most lanes of the other methods empty. */
  FLAT_DIRECT_DOFS_IN_SHORT_CALLS = 500000,
  SOLID_DIRECT_DOFS_IN_SHORT_CALLS = 16000,
  /* Up to these, such a factor costs no more than some hundreds of iterations. */
  FLAT_AFFORDABLE_DOFS = 2000000,
  SOLID_AFFORDABLE_DOFS = 100000,
  MOST_RANKS_FOR_ONE_FACTOR = 8, /* More ranks outrun the one that would hold it. */
  /* A shorter run does not repay the set-up of a coarse problem in time. */
  FEWEST_STEPS_FOR_SLABS = 4,
  /* The waveform smoother starts anew on each time rank, which costs more and more iterations. */
  MOST_TIME_RANKS_FOR_WAVEFORMS = 16,
  /* Iterations for each digit of the residual, beyond which the next method is likely to be faster. */
  PATIENCE_WITH_MULTIGRID = 10,
  PATIENCE_WITH_FAST_FLOW = 4,
  PATIENCE_WITH_BDDC = 25
};

/* A fast flow outweighs diffusion in the cells, and has at least this Courant number. It stalls multigrid mostly if it
 * goes round, and BDDC then costs several times as much as a 2D factor. */
static const double CONVECTIVE_CELLS = 0.2, FAST_FLOW = 100;

static bool has_set_any(const Options *options, const char *prefix, OptionId except)
{
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    if (id != except && options->is_set[id] && !strncmp(option_key(id), prefix, strlen(prefix))) return true;
  return false;
}

/* The options of the block Jacobi cycle select it. */
static const Method *choose_cycle(const Demand *demand)
{
  const Options *options = demand->options;
  const Grid *grid = handle_grid(demand->op);
  if (!option_is(options, OPTION_MULTIGRID_CYCLE, "auto"))
    return option_is(options, OPTION_MULTIGRID_CYCLE, "jacobi") ? &multigrid_method : &waveform_method;
  const bool has_many_time_ranks = grid->time_size > MOST_TIME_RANKS_FOR_WAVEFORMS && demand->scheme.theta == 1;
  return comm_any(grid->world, has_set_any(options, "multigrid.", OPTION_MULTIGRID_CYCLE)) || has_many_time_ranks
             ? &multigrid_method
             : &waveform_method;
}

static const Method *named_method(const Demand *demand)
{
  static const Method *const methods[] = {&bddc_method, &sequential_method, &schwarz_method, &direct_stepping_method,
                                          NULL};
  for (int i = 0; methods[i]; i++)
    if (option_is(demand->options, OPTION_METHOD, methods[i]->name)) return methods[i];
  return option_is(demand->options, OPTION_METHOD, "multigrid") ? choose_cycle(demand) : NULL;
}

/* One short call is no reason to give up the set-up of the method before. */
static bool suits_one_factor(const Demand *demand, const Method *before, bool is_solid)
{
  const Grid *grid = handle_grid(demand->op);
  const bool steps_singly = demand->steps < FEWEST_STEPS_FOR_SLABS && !demand->is_steady && !demand->matrices_vary &&
                            !demand->first.is_controlled && option_is(demand->options, OPTION_METHOD, "auto") &&
                            !options_fix_window(demand->options) && (!before || before->steps_one_by_one);
  const int64_t usual = grid->rt->threads > 1 ? TINY_DOFS : is_solid ? SOLID_DIRECT_DOFS : FLAT_DIRECT_DOFS;
  const int64_t in_short_calls = is_solid ? SOLID_DIRECT_DOFS_IN_SHORT_CALLS : FLAT_DIRECT_DOFS_IN_SHORT_CALLS;
  const int64_t most =
      steps_singly ? MAX(usual, in_short_calls / demand->scheme.stages / demand->scheme.stages) : usual;
  return grid->size == 1 && demand->op->mesh->dof_count <= most;
}

/* Whether the host has set anything that only BDDC has a use for. */
static bool asks_for_bddc(const Demand *demand)
{
  const Options *options = demand->options;
  return has_set_any(options, "bddc.", OPTION_COUNT) || !option_is(options, OPTION_FACTORS, "auto") ||
         option_is(options, OPTION_RTOL_REFERENCE, "interface") || option_integer(options, OPTION_SLABS) != AUTO ||
         option_integer(options, OPTION_SUBDOMAINS) != AUTO || demand->is_one_window || demand->has_partition ||
         handle_grid(demand->op)->coarse_ranks;
}

/* BDDC is the more robust for systems. Multigrid does serve fields that a nodal term couples, as in a reaction. */
static bool has_fields_for_bddc(const Demand *demand)
{
  const stbddc_mesh *mesh = demand->op->mesh;
  const bool is_reaction =
      term_is_set(&demand->op->nodal_residual) && !demand->is_steady && mesh->component_count != mesh->dimension;
  return mesh->component_count > 1 && !is_reaction;
}

static stbddc_status suits_multigrid(const Demand *demand, bool is_solid, Choice *choice, bool *suits)
{
  const Grid *grid = handle_grid(demand->op);
  *suits = !comm_any(grid->world, asks_for_bddc(demand) || has_fields_for_bddc(demand) || demand->op->mesh->near_null ||
                                      grid->time_size > MOST_TIME_RANKS_FOR_WAVEFORMS);
  if (!*suits || (is_solid && !demand->is_steady)) return STBDDC_OK;
  if (!choice->has_survey || choice->surveyed_dt != demand->first.dt)
    TRY(survey_matrices(demand->op, demand->first, &choice->survey));
  choice->has_survey = true;
  choice->surveyed_dt = demand->first.dt;
  const bool shares_factors = choice->survey.has_equal_cells && demand->op->mesh->dimension;
  const bool is_constant = !demand->matrices_vary && !operator_is_nonlinear(demand->op) && !demand->first.is_controlled;
  *suits = !(shares_factors && (demand->is_steady || is_constant));
  return STBDDC_OK;
}

static stbddc_status require_support(const Demand *demand, const Method *method)
{
  Runtime *rt = handle_runtime(demand->op);
  REQUIRE(rt, !method->needs_damping || demand->scheme.theta == 1, STBDDC_ERROR_UNSUPPORTED,
          "multigrid's block Jacobi cycle needs a scheme that damps stiff modes; use scheme=dg1 for a higher order, or "
          "multigrid.cycle=waveform");
  REQUIRE(rt,
          method->takes_several_averages || method->steps_one_by_one ||
              option_is(demand->options, OPTION_FACTORS, "auto") ||
              option_is(demand->options, OPTION_FACTORS, "window"),
          STBDDC_ERROR_UNSUPPORTED,
          "method=%s uses the mean of a window's matrices; set factors=auto and a shorter window, or use method=stbddc",
          method->name);
  return STBDDC_OK;
}

static stbddc_status choose_automatically(const Demand *demand, bool is_solid, bool is_small, Choice *choice)
{
  const stbddc_operator *op = demand->op;
  const bool is_free = !options_fix_window(demand->options) && !demand->is_one_window && !demand->is_steady;
  const bool is_short = demand->steps < FEWEST_STEPS_FOR_SLABS && handle_grid(op)->time_size == 1;
  bool takes_multigrid = !is_small && choice->least_strength == STRENGTH_MULTIGRID;
  if (takes_multigrid) TRY(suits_multigrid(demand, is_solid, choice, &takes_multigrid));
  if (choice->least_strength == STRENGTH_DIRECT) choice->method = &direct_stepping_method;
  else if (takes_multigrid) choice->method = &waveform_method;
  else choice->method = is_free && (is_small || is_short) ? &sequential_method : &bddc_method;
  return STBDDC_OK;
}

static int choose_patience(const Choice *choice, bool affords_factor)
{
  if (!choice->may_fall_back) return 0;
  if (choice->method != &waveform_method) return affords_factor ? PATIENCE_WITH_BDDC : 0;
  return choice->skips_bddc ? PATIENCE_WITH_FAST_FLOW : PATIENCE_WITH_MULTIGRID;
}

stbddc_status choice_update(const Demand *demand, Choice *choice)
{
  const stbddc_mesh *mesh = demand->op->mesh;
  const Method *named = named_method(demand);
  const int64_t wished = option_integer(demand->options, OPTION_SUBDOMAINS), ranks = grid_fine_ranks(handle_grid(mesh));
  bool is_solid;
  TRY(mesh_is_solid(mesh, &is_solid));
  const int64_t dofs = mesh_all_dofs(mesh);
  const bool is_free = !named && !options_fix_window(demand->options) && !demand->is_one_window;
  if (named || choice->matrix_version != demand->op->matrix_version)
    *choice = (Choice){.matrix_version = demand->op->matrix_version};
  const bool is_small = suits_one_factor(demand, choice->method, is_solid) && !demand->has_partition && wished <= 1;
  choice->method = named;
  if (!named) TRY(choose_automatically(demand, is_solid, is_small, choice));

  const Method *method = choice->method;
  const bool affords_factor = dofs * demand->scheme.stages <= (is_solid ? SOLID_AFFORDABLE_DOFS : FLAT_AFFORDABLE_DOFS);
  /* A nonlinear problem can fail for reasons that no linear solver mends, so it is never worth a huge factor. */
  choice->may_fall_back = !named && method != &direct_stepping_method && !demand->is_one_window &&
                          (method == &waveform_method || affords_factor || !operator_is_nonlinear(demand->op));
  choice->is_tentative = choice->may_fall_back && method == &waveform_method && operator_is_nonlinear(demand->op);
  choice->skips_bddc = !is_solid && affords_factor && handle_grid(mesh)->size <= MOST_RANKS_FOR_ONE_FACTOR &&
                       choice->survey.peclet > CONVECTIVE_CELLS && choice->survey.courant > FAST_FLOW;
  choice->patience = demand->options->is_set[OPTION_MAX_ITERATIONS] ? 0 : choose_patience(choice, affords_factor);
  const int64_t size = is_solid ? method->solid_dofs : method->flat_dofs;
  if (wished != AUTO) choice->subdomains = wished;
  else if (is_small && (is_free || method->steps_one_by_one)) choice->subdomains = 1;
  else choice->subdomains = ranks * MAX(1, llround((double)dofs / (double)(size * ranks)));
  return require_support(demand, method);
}

bool choice_fall_back(Choice *choice)
{
  if (!choice->may_fall_back) return false;
  choice->least_strength = choice->method == &waveform_method && !choice->skips_bddc ? STRENGTH_BDDC : STRENGTH_DIRECT;
  return true;
}

const char *choice_advice(const Method *failed)
{
  if (failed == &direct_stepping_method) return "";
  if (method_eliminates_interiors(failed)) return "; method=auto would go on with a direct solver";
  return "; method=stbddc is more robust, and method=auto would go on with it";
}
