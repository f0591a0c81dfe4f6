#include "precond/bddc/precision.h"

#include <float.h>
#include <math.h>

/* Beyond this, rounding in the preconditioner would cost iterations. */
static const double GREATEST_CONDITION = 1e4;
/* Matrices within this factor of 1 leave the vectors enough of a float's range. */
static const double GREATEST_SIZE = 0x1p40;

static bool has_enough_lanes(const WindowSystem *system)
{
  for (int g = 0; g < system->group_count; g++)
    if (system->groups[g].lanes >= FEWEST_FLOAT_LANES) return true;
  return false;
}

static double condition_in_floats(const StepMatrices *source, const NeumannStep *step)
{
  for (int32_t i = 0; i < source->shape->subdomain->free; i++) {
    const double size = fabs(source->diagonal[source->shape->diagonal[i]]);
    if (size > GREATEST_SIZE || size < 1 / GREATEST_SIZE) return INFINITY;
  }
  return fmax(factor_condition(step->factor), step->tied_factor ? factor_condition(step->tied_factor) : 0);
}

stbddc_status precision_lower(const Interior *interior, const Neumann *neumann, double *roughness)
{
  const WindowSystem *system = interior->system;
  *roughness = 0;
  if (!interior->shooting || system->decomposition->depth) return STBDDC_OK;
  double most[2] = {has_enough_lanes(system), 1};
  for (int32_t kind = 0; kind < system->kind_count; kind++)
    most[1] = fmax(most[1], fmax(condition_in_floats(&system->kinds[kind], &neumann->steps[kind]),
                                 factor_condition(interior->steps[kind].factor)));
  TRY(grid_checkpoint(system->slabs.grid));
  comm_max(system->slabs.grid->world, 2, most);
  if (!most[0] || most[1] > GREATEST_CONDITION) return STBDDC_OK;
  /* Where nothing damps them, the errors of a slab's steps add up. */
  *roughness = (system->slabs.length + 4) * FLT_EPSILON * most[1];
  runtime_log(system->slabs.grid->rt, "marches in single precision err by about %.1g", *roughness);
  TRY(interior_add_floats(interior));
  return neumann_add_floats(neumann);
}
