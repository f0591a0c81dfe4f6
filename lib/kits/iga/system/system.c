#include "kits/iga/system/system.h"
#include "kits/iga/system/separable.h"

void clear_fixed(const Discretisation *problem, double *x)
{
  const Layers *layers = &problem->layers;
  for (int32_t j = layers->first; j < layers->end; j++, x += layers->size)
    for (int64_t i = 0; i < layers->size; i++)
      if (j == 0 || problem->is_fixed[i]) x[i] = 0;
}

static void describe_box(const stbddc_iga_map *map, Coefficients *box)
{
  double *scale = box->scale;
  scale[VOLUME] = 1;
  for (int k = 0; k < map->splines.dimension; k++) scale[VOLUME] *= map->edges[k];
  for (int k = 0; k < map->splines.dimension; k++) scale[1 + k] = scale[VOLUME] / map->edges[k] / map->edges[k];
}

static void coefficients_free(Coefficients *box)
{
  memory_free(box->storage);
}

stbddc_status iga_system_create(const Discretisation *problem, double delta, IgaSystem *system)
{
  const Grid *grid = problem->layers.grid;
  const Matrices *host = problem->map ? NULL : &problem->matrices;
  *system = (IgaSystem){.delta = delta, .threads = grid->rt->threads};
  SCOPED_BY(coefficients_free) Coefficients box = {0};
  if (domain_is_mapped(problem->domain)) {
    TRY(form_create(problem->map, &problem->layers, &problem->splines, delta, &system->form));
    TRY(separable_fit(&system->form, &box));
  } else if (problem->map) {
    describe_box(problem->map, &box);
  }
  TRY(kronecker_create(&problem->layers, &problem->splines, delta, &box, host, &system->kronecker));
  if (problem->free_count)
    TRY(host ? qz_create(&system->kronecker, problem->is_fixed, &system->qz)
             : diagonal_create(&system->kronecker, &system->diagonal));
  TRY(grid_checkpoint(grid));
  system->problem = problem;
  return STBDDC_OK;
}

void iga_system_free(IgaSystem *system)
{
  qz_free(&system->qz);
  diagonal_free(&system->diagonal);
  kronecker_free(&system->kronecker);
  form_free(&system->form);
  *system = (IgaSystem){0};
}

stbddc_status iga_system_apply(void *self, const double *x, double *y)
{
  const IgaSystem *system = self;
  if (domain_is_mapped(system->problem->domain)) form_apply(&system->form, x, y);
  else kronecker_apply(&system->kronecker, x, y);
  clear_fixed(system->problem, y);
  return STBDDC_OK;
}

stbddc_status iga_system_precondition(void *self, const double *b, double *x)
{
  const IgaSystem *system = self;
  if (system->problem->map) diagonal_solve(&system->diagonal, b, x);
  else qz_solve(&system->qz, b, x);
  return STBDDC_OK;
}
