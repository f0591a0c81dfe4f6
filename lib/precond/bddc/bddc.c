#include "precond/bddc/bddc.h"
#include "precond/bddc/interface_preconditioner.h"
#include "precond/bddc/sizes.h"

typedef struct {
  LocalSystem system;
  InterfaceWork work;
  SchurComplement schur;
  InterfacePreconditioner preconditioner;
  ReducedSystem reduced;
  double *weights, *end_weights; /* [free] and [interior]: of the reduced system's norm */
  bool is_reduced_in_floats;
} Bddc;

static stbddc_status apply_schur(void *self, const double *x, double *y)
{
  schur_apply(&((const Bddc *)self)->schur, false, x, y);
  return STBDDC_OK;
}

static stbddc_status apply_schur_in_floats(void *self, const double *x, double *y)
{
  schur_apply(&((const Bddc *)self)->schur, true, x, y);
  return STBDDC_OK;
}

static stbddc_status precondition_schur(void *self, const double *r, double *z)
{
  const Bddc *bddc = self;
  interface_preconditioner_apply(&bddc->preconditioner, bddc->preconditioner.roughness > 0, r, z);
  return STBDDC_OK;
}

/* A solve that gains less than this is too short to be cut in two. */
static const double SHORT_SOLVE = 1e-4;

/* Collective. A restart may cost an iteration or two. That pays where GMRES's vectors have to come from memory. */
static bool restarts_halfway(const Bddc *bddc, const Options *options)
{
  enum { DOUBLES_IN_CACHE = 1 << 18 };
  return comm_any(bddc->system.grid->world, bddc->reduced.problem.length > DOUBLES_IN_CACHE) &&
         bddc->preconditioner.roughness > 0 && option_is(options, OPTION_BDDC_PRESET, "fast");
}

static stbddc_status create(const WindowLayout *layout, const FrozenMatrices *frozen, const Options *options,
                            MethodFacts *facts, void **self)
{
  const Decomposition *dec = layout->decomposition;
  const int64_t row = layout->width;
  const double start = clock_seconds();
  Bddc *bddc;
  ALLOCATE(dec->grid->rt, bddc, 1);
  *self = bddc;
  const LocalSystem *system = &bddc->system;
  TRY(local_system_create(layout, frozen, &bddc->system));
  TRY(interface_work_create(system, &bddc->work));
  TRY(schur_create(system, &bddc->work, option_is(options, OPTION_BDDC_JOINTS, "shooting"), &bddc->schur));
  facts->factor_seconds += clock_seconds() - start;
  TRY(interface_preconditioner_create(&bddc->schur, &bddc_method, options, facts, &bddc->preconditioner));

  TRY(grid_checkpoint(dec->grid));
  facts->may_understate =
      !system->symmetric || comm_any(dec->grid->world, neumann_is_regularised(&bddc->preconditioner.neumann));

  local_system_release_values(&bddc->system);

  bddc->reduced.problem =
      (KrylovProblem){.grid = dec->grid,
                      .length = time_interface_length(system) + dec->interface * row,
                      .owned = time_interface_length(system) + (dec->owned - dec->interior) * row,
                      .self = bddc,
                      .apply = apply_schur,
                      .precondition = precondition_schur,
                      .symmetric = interface_is_symmetric(system),
                      .flexible = bddc->preconditioner.roughness > 0,
                      .apply_roughly = bddc->preconditioner.roughness > 0 ? apply_schur_in_floats : NULL,
                      .roughness = bddc->preconditioner.roughness};
  bddc->reduced.problem.restarts_halfway_below = restarts_halfway(bddc, options) ? SHORT_SOLVE : 0;
  ALLOCATE(dec->grid->rt, bddc->reduced.load, bddc->reduced.problem.length);
  ALLOCATE(dec->grid->rt, bddc->reduced.solution, bddc->reduced.problem.length);
  ALLOCATE(dec->grid->rt, bddc->weights, dec->free);
  ALLOCATE(dec->grid->rt, bddc->end_weights, has_time_interface(system) ? dec->interior : 0);
  return grid_checkpoint(dec->grid);
}

static void destroy(void *self)
{
  Bddc *bddc = self;
  interface_preconditioner_free(&bddc->preconditioner);
  schur_free(&bddc->schur);
  interface_work_free(&bddc->work);
  local_system_free(&bddc->system);
  RELEASE(bddc->reduced.load, bddc->reduced.solution, bddc->weights, bddc->end_weights, bddc);
}

static void weigh(void *self, const double *weights)
{
  Bddc *bddc = self;
  const LocalSystem *system = bddc->schur.system;
  const Decomposition *dec = system->decomposition;
  for (int32_t d = 0; d < dec->free; d++)
    bddc->weights[d] = weights[d] / (system->frozen->scaling.rows ? system->frozen->scaling.rows[d] : 1);
  if (has_time_interface(system)) schur_weigh_time_interface(&bddc->schur, bddc->weights, bddc->end_weights);
  bddc->reduced.problem.norm =
      (Norm){.runs = {{has_time_interface(system) ? dec->interior : 0, system->slabs.lanes, bddc->end_weights},
                      {dec->interface, system->width, bddc->weights + dec->interior}}};
}

static const ReducedSystem *reduce(void *self, const double *load, double error)
{
  Bddc *bddc = self;
  bddc->is_reduced_in_floats = bddc->preconditioner.roughness > 0 && bddc->preconditioner.roughness <= error;
  schur_reduce(&bddc->schur, bddc->is_reduced_in_floats, load, bddc->reduced.load);
  return &bddc->reduced;
}

static void extend(void *self, const double *load, Update update, double *solution)
{
  const Bddc *bddc = self;
  schur_extend(&bddc->schur, bddc->is_reduced_in_floats, load, bddc->reduced.solution, update, solution);
}

static stbddc_status apply_within(double error, Bddc *bddc, const double *r, double *z)
{
  const ReducedSystem *reduced = reduce(bddc, r, error);
  interface_preconditioner_apply(&bddc->preconditioner, bddc->is_reduced_in_floats, reduced->load, reduced->solution);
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

#define BDDC_MEMBERS                                                                                                   \
  .form = FORM_SUBASSEMBLED, .takes_several_averages = true, .flat_dofs = BDDC_FLAT_DOFS,                              \
  .solid_dofs = BDDC_SOLID_DOFS, .choose_window = bddc_choose_window, .choose_slabs = bddc_choose_slabs,               \
  .prepare = local_system_prepare, .create = create, .destroy = destroy, .apply = apply,                               \
  .apply_roughly = apply_roughly, .weigh = weigh, .reduce = reduce, .extend = extend

const Method bddc_method = {.name = "stbddc", BDDC_MEMBERS};
const Method sequential_method = {.name = "sequential", .steps_one_by_one = true, BDDC_MEMBERS};
