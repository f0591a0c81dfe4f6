#include "precond/preconditioner.h"

stbddc_status preconditioner_create(const Method *method, const WindowLayout *layout, const FrozenMatrices *frozen,
                                    const Options *options, Preconditioner *preconditioner)
{
  const Grid *grid = layout->grid;
  TRY(grid_checkpoint(grid));
  *preconditioner =
      (Preconditioner){.method = method, .layout = layout, .scaling = &frozen->scaling, .dt = frozen->steps->dt};
  const stbddc_status status =
      grid_agree(grid, method->create(layout, frozen, options, &preconditioner->facts, &preconditioner->self));
  grid->rt->seconds[PHASE_FACTOR] += preconditioner->facts.factor_seconds;
  grid->rt->seconds[PHASE_COARSE] += preconditioner->facts.coarse_seconds;
  if (status) preconditioner_free(preconditioner);
  return status;
}

void preconditioner_free(Preconditioner *preconditioner)
{
  if (preconditioner->self) preconditioner->method->destroy(preconditioner->self);
  *preconditioner = (Preconditioner){0};
}

stbddc_status preconditioner_apply(const Preconditioner *preconditioner, bool may_be_rough, const double *r, double *z)
{
  const Method *method = preconditioner->method;
  const Scaling *scaling = preconditioner->scaling;
  const LinearMap apply = may_be_rough && method->apply_roughly ? method->apply_roughly : method->apply;
  if (scaling->rows && r != z) memcpy(z, r, preconditioner->layout->length * sizeof *z);
  layout_scale(preconditioner->layout, scaling->rows, z);
  TRY(apply(preconditioner->self, scaling->rows ? z : r, z));
  layout_scale(preconditioner->layout, scaling->columns, z);
  return STBDDC_OK;
}

ReducedSystem preconditioner_reduce(const Preconditioner *preconditioner, double *load, double error)
{
  layout_scale(preconditioner->layout, preconditioner->scaling->rows, load);
  return *preconditioner->method->reduce(preconditioner->self, load, error);
}

void preconditioner_extend(const Preconditioner *preconditioner, const double *load, Update update, double *solution)
{
  preconditioner->method->extend(preconditioner->self, load, update, solution);
  layout_scale(preconditioner->layout, preconditioner->scaling->columns, solution);
}
