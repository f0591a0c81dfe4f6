#include "precond/bddc/bddc.h"

#include "base/memory.h"
#include "precond/bddc/balance.h"
#include "precond/bddc/precision.h"

typedef struct {
  Interior interior;
  Balance balance;
  double roughness; /* of marches in floats, or 0 if there are none */
  ReducedSystem reduced;
  double *weights, *joint_weights; /* [free] and [interior]: of the reduced system's norm */
  bool is_reduced_in_floats;
} Bddc;

static stbddc_status apply_schur(void *self, const double *x, double *y)
{
  interior_apply_schur(&((const Bddc *)self)->interior, false, x, y);
  return STBDDC_OK;
}

static stbddc_status apply_schur_in_floats(void *self, const double *x, double *y)
{
  interior_apply_schur(&((const Bddc *)self)->interior, true, x, y);
  return STBDDC_OK;
}

static stbddc_status precondition_schur(void *self, const double *r, double *z)
{
  const Bddc *bddc = self;
  balance_apply(&bddc->balance, bddc->roughness > 0, r, z);
  return STBDDC_OK;
}

stbddc_status bddc_order(const WindowSystem *system)
{
  enum { USUAL_MARCHES = 30 };
  return shapes_order(system->shapes, (double)USUAL_MARCHES * (double)slabs_row_width(&system->slabs));
}

static stbddc_status create(const WindowSystem *system, const Options *options, MethodFacts *facts, void **self)
{
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  const double start = clock_seconds();
  Bddc *bddc;
  ALLOCATE(dec->grid->rt, bddc, 1);
  *self = bddc;
  TRY(bddc_order(system));
  TRY(interior_create(system, option_is(options, OPTION_BDDC_JOINTS, "shooting"), &bddc->interior));
  facts->factor_seconds += clock_seconds() - start;
  TRY(balance_create(&bddc->interior, options, facts, &bddc->balance));
  if (option_is(options, OPTION_PRECISION, "mixed"))
    TRY(precision_lower(&bddc->interior, &bddc->balance.neumann, &bddc->roughness));

  TRY(grid_checkpoint(dec->grid));
  facts->may_understate =
      !system->symmetric || comm_any(dec->grid->world, neumann_is_regularised(&bddc->balance.neumann));

  bddc->reduced.problem = (KrylovProblem){.grid = dec->grid,
                                          .length = joint_length(system) + dec->interface * row,
                                          .owned = joint_length(system) + (dec->owned - dec->interior) * row,
                                          .self = bddc,
                                          .apply = apply_schur,
                                          .precondition = precondition_schur,
                                          .symmetric = balance_is_symmetric(system),
                                          .flexible = bddc->roughness > 0,
                                          .apply_roughly = bddc->roughness > 0 ? apply_schur_in_floats : NULL,
                                          .roughness = bddc->roughness};
  ALLOCATE(dec->grid->rt, bddc->reduced.load, bddc->reduced.problem.length);
  ALLOCATE(dec->grid->rt, bddc->reduced.solution, bddc->reduced.problem.length);
  ALLOCATE(dec->grid->rt, bddc->weights, dec->free);
  ALLOCATE(dec->grid->rt, bddc->joint_weights, has_joints(system) ? dec->interior : 0);
  return grid_checkpoint(dec->grid);
}

static void destroy(void *self)
{
  Bddc *bddc = self;
  if (!bddc) return;
  balance_free(&bddc->balance);
  interior_free(&bddc->interior);
  RELEASE(bddc->reduced.load);
  RELEASE(bddc->reduced.solution);
  RELEASE(bddc->weights);
  RELEASE(bddc->joint_weights);
  RELEASE(bddc);
}

static void weigh(void *self, const double *weights)
{
  Bddc *bddc = self;
  const WindowSystem *system = bddc->interior.system;
  const Decomposition *dec = system->decomposition;
  for (int32_t d = 0; d < dec->free; d++)
    bddc->weights[d] = weights[d] / (system->scaling.rows ? system->scaling.rows[d] : 1);
  if (has_joints(system)) interior_weigh_joints(&bddc->interior, bddc->weights, bddc->joint_weights);
  bddc->reduced.problem.norm =
      (Norm){{{has_joints(system) ? dec->interior : 0, system->slabs.lanes, bddc->joint_weights},
              {dec->interface, slabs_row_width(&system->slabs), bddc->weights + dec->interior}}};
}

static const ReducedSystem *reduce(void *self, const double *load, double error)
{
  Bddc *bddc = self;
  bddc->is_reduced_in_floats = bddc->roughness > 0 && bddc->roughness <= error;
  interior_reduce(&bddc->interior, bddc->is_reduced_in_floats, load, bddc->reduced.load);
  return &bddc->reduced;
}

static void extend(void *self, const double *load, Update update, double *solution)
{
  const Bddc *bddc = self;
  interior_extend(&bddc->interior, bddc->is_reduced_in_floats, load, bddc->reduced.solution, update, solution);
}

static stbddc_status apply_within(double error, Bddc *bddc, const double *r, double *z)
{
  const ReducedSystem *reduced = reduce(bddc, r, error);
  balance_apply(&bddc->balance, bddc->is_reduced_in_floats, reduced->load, reduced->solution);
  extend(bddc, r, SET, z);
  return STBDDC_OK;
}

static stbddc_status apply(void *self, const double *r, double *z)
{
  return apply_within(0, self, r, z);
}

static stbddc_status apply_roughly(void *self, const double *r, double *z)
{
  return apply_within(1, self, r, z);
}

const Method bddc_method = {create, destroy, apply, apply_roughly, weigh, reduce, extend};
