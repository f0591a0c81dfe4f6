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

stbddc_status precision_lower(const SchurComplement *schur, const Neumann *neumann, double *roughness)
{
  const LocalSystem *system = schur->system;
  *roughness = 0;
  if (!schur->shooting || system->decomposition->depth) return STBDDC_OK;
  double most[2] = {has_enough_lanes(system), 1};
  for (int32_t number = 0; number < system->count; number++)
    most[1] = fmax(most[1], fmax(condition_in_floats(&system->matrices[number], &neumann->steps[number]),
                                 local_solver_condition(schur->steps[number].solver)));
  TRY(grid_checkpoint(system->grid));
  comm_max(system->grid->world, 2, most);
  if (!most[0] || most[1] > GREATEST_CONDITION) return STBDDC_OK;
  /* Where nothing damps them, the errors of a slab's steps add up. */
  *roughness = (system->slabs.length + 4) * FLT_EPSILON * most[1];
  runtime_log(system->grid->rt, "the preconditioner runs in single precision; the result still meets rtol");
  TRY(schur_add_floats(schur));
  return neumann_add_floats(neumann);
}
