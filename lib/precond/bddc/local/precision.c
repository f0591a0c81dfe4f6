#include "precond/bddc/local/precision.h"

/* Beyond this, rounding in the preconditioner would cost iterations. */
static const double GREATEST_CONDITION = 1e4;
/* Matrices within this factor of 1 leave the vectors enough of a float's range. */
static const double GREATEST_SIZE = 0x1p40;

static bool has_enough_lanes(const LocalSystem *system)
{
  for (int g = 0; g < system->group_count; g++)
    if (system->groups[g].lanes >= FEWEST_FLOAT_LANES) return true;
  return false;
}

static double condition_in_floats(const LocalMatrices *source, const NeumannStep *step)
{
  for (int32_t i = 0; i < source->pattern->subdomain->free; i++) {
    const double size = fabs(source->diagonal[source->pattern->diagonal[i]]);
    if (size > GREATEST_SIZE || size < 1 / GREATEST_SIZE) return INFINITY;
  }
  return fmax(local_solver_condition(&step->solver),
              step->coupled_solver.type ? local_solver_condition(&step->coupled_solver) : 0);
}

/* Collective. Where nothing damps them, the errors of a slab's steps add up. */
static stbddc_status find_roughness(const LocalSystem *system, double condition, double *roughness)
{
  double most[2] = {has_enough_lanes(system), condition};
  TRY(grid_checkpoint(system->grid));
  comm_max(system->grid->world, 2, most);
  *roughness = most[0] && most[1] <= GREATEST_CONDITION ? (system->slabs.length + 4) * FLT_EPSILON * most[1] : 0;
  return STBDDC_OK;
}

stbddc_status precision_judge(const SchurComplement *schur, const Neumann *neumann, const Options *options,
                              double *roughness)
{
  const LocalSystem *system = schur->system;
  *roughness = 0;
  if (!option_is(options, OPTION_PRECISION, "mixed") || !schur->shooting || system->decomposition->depth)
    return STBDDC_OK;
  double condition = 1;
  for (int32_t number = 0; number < system->count; number++)
    condition = fmax(condition, condition_in_floats(&system->matrices[number], &neumann->steps[number]));
  return find_roughness(system, condition, roughness);
}

stbddc_status precision_lower(const SchurComplement *schur, const Neumann *neumann, double *roughness)
{
  const LocalSystem *system = schur->system;
  double condition = 1, of_interiors;
  for (int32_t number = 0; number < system->count; number++)
    condition = fmax(condition, local_solver_condition(schur->steps[number].solver));
  TRY(find_roughness(system, condition, &of_interiors));
  *roughness = of_interiors > 0 ? fmax(*roughness, of_interiors) : 0;
  if (*roughness == 0) return STBDDC_OK;
  runtime_log(system->grid->rt, "the preconditioner runs in single precision; the result still meets rtol");
  TRY(schur_add_floats(schur));
  return neumann_add_floats(neumann);
}
