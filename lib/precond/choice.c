#include "precond/choice.h"
#include "precond/bddc/bddc.h"
#include "precond/multigrid/multigrid.h"
#include "precond/schwarz/schwarz.h"

enum {
  /* Up to the first two sizes, one core steps as fast with one factor of the whole mesh as with any other method. Up to
   * the third, several cores do no better. */
  FLAT_DIRECT_DOFS = 30000,
  SOLID_DIRECT_DOFS = 6000,
  TINY_DOFS = 3000,
  /* A shorter run does not repay the set-up of a coarse problem in time. */
  FEWEST_STEPS_FOR_SLABS = 4
};

/* Up to this stiffness ratio the mass keeps a step well conditioned, whatever its cells and coefficients. */
static const double GREATEST_RATIO_FOR_SCHWARZ = 100;

static const Method *named_method(const Options *options)
{
  static const Method *const methods[] = {&bddc_method, &sequential_method, &schwarz_method, &multigrid_method, NULL};
  for (int i = 0; methods[i]; i++)
    if (option_is(options, OPTION_METHOD, methods[i]->name)) return methods[i];
  return NULL;
}

static bool suits_one_factor(const stbddc_mesh *mesh, bool is_solid)
{
  const Grid *grid = handle_grid(mesh);
  return grid->size == 1 && mesh->dof_count <= (grid->rt->threads > 1 ? TINY_DOFS
                                                : is_solid            ? SOLID_DIRECT_DOFS
                                                                      : FLAT_DIRECT_DOFS);
}

static bool asks_for_bddc(const Demand *demand)
{
  const Options *options = demand->options;
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    if (options->is_set[id] && !strncmp(option_key(id), "bddc.", strlen("bddc."))) return true;
  return !option_is(options, OPTION_FACTORS, "auto") || option_is(options, OPTION_RTOL_REFERENCE, "interface") ||
         demand->has_partition || handle_grid(demand->op)->coarse_ranks;
}

/* In 3D, the exact factors of a step with several stages cost more than they save. Schwarz is less robust than BDDC, so
 * it gets only scalar diffusion that is well conditioned. */
static stbddc_status consider_schwarz(const Demand *demand, int64_t dofs, Choice *choice)
{
  const stbddc_operator *op = demand->op;
  const bool is_scalar = !comm_any(handle_grid(op)->world, op->mesh->component_count > 1);
  if (comm_any(handle_grid(op)->world, asks_for_bddc(demand)) || demand->scheme.stages == 1 || demand->matrices_vary ||
      !is_scalar || dofs <= SOLID_DIRECT_DOFS)
    return STBDDC_OK;
  if (choice->surveyed_version != op->matrix_version || choice->surveyed_dt != demand->first.dt) {
    choice->surveyed_dt = 0;
    TRY(survey_matrices(op, demand->first, &choice->survey));
    choice->surveyed_version = op->matrix_version;
    choice->surveyed_dt = demand->first.dt;
  }
  if (choice->survey.is_symmetric && choice->survey.stiffness_ratio <= GREATEST_RATIO_FOR_SCHWARZ)
    choice->method = &schwarz_method;
  return STBDDC_OK;
}

static stbddc_status require_support(const Demand *demand, const Method *method)
{
  Runtime *rt = handle_runtime(demand->op);
  REQUIRE(rt, !method->needs_damping || demand->scheme.theta == 1, STBDDC_ERROR_UNSUPPORTED,
          "method=%s needs a scheme that damps stiff modes; use scheme=dg1 for a higher order, or method=schwarz",
          method->name);
  REQUIRE(rt,
          method->takes_several_averages || option_is(demand->options, OPTION_FACTORS, "auto") ||
              option_is(demand->options, OPTION_FACTORS, "window"),
          STBDDC_ERROR_UNSUPPORTED,
          "method=%s uses the mean of a window's matrices; set factors=auto and a shorter window, or use method=stbddc",
          method->name);
  return STBDDC_OK;
}

stbddc_status choice_update(const Demand *demand, Choice *choice)
{
  const stbddc_mesh *mesh = demand->op->mesh;
  const Grid *grid = handle_grid(mesh);
  const Method *named = named_method(demand->options);
  const int64_t wished = option_integer(demand->options, OPTION_SUBDOMAINS), ranks = grid_fine_ranks(grid);
  bool is_solid;
  TRY(mesh_is_solid(mesh, &is_solid));
  const int64_t dofs = mesh_sum(mesh, mesh->dof_count);
  const bool is_free = !named && !options_fix_window(demand->options) && !demand->is_one_window;
  const bool is_small = suits_one_factor(mesh, is_solid) && !demand->has_partition && wished <= 1;
  const bool is_short = demand->steps < FEWEST_STEPS_FOR_SLABS && grid->time_size == 1;

  choice->method = named ? named : &bddc_method;
  if (is_free && !demand->is_steady && (is_small || is_short)) choice->method = &sequential_method;
  else if (is_free && is_solid) TRY(consider_schwarz(demand, dofs, choice));

  const int64_t size = is_solid ? choice->method->solid_dofs : choice->method->flat_dofs;
  if (wished != AUTO) choice->subdomains = wished;
  else if (is_small && (is_free || choice->method->steps_one_by_one)) choice->subdomains = 1;
  else choice->subdomains = ranks * MAX(1, llround((double)dofs / (double)(size * ranks)));
  return require_support(demand, choice->method);
}
