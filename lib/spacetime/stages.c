#include "spacetime/stages.h"

/* The arrays behind the ElementLists of all stages. Stage a of DOF d is listed as d * count + a. */
typedef struct {
  int32_t *offsets, *dofs, *part, *fixed, *components;
  int64_t *labels;
  double *coordinates;
} Arrays;

static void arrays_free(Arrays *arrays)
{
  RELEASE(arrays->offsets, arrays->dofs, arrays->part, arrays->fixed, arrays->components, arrays->labels,
          arrays->coordinates);
}

/* The host's labels may fill all 64 bits, so the DOFs are numbered anew, by the ranks that own them. */
static stbddc_status number_globally(const Decomposition *dec, double *numbers)
{
  TRY(grid_checkpoint(dec->grid));
  const int64_t first = comm_sum_before(dec->grid->space, dec->total);
  for (int32_t d = 0; d < dec->total; d++)
    if (d < dec->owned || (d >= dec->free && !dec->fixed_is_copy[d - dec->free])) numbers[d] = (double)(first + d);
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, numbers + dec->interior));
  return exchange_combine_once(&dec->fixed_plan, COMBINE_MAX, 1, numbers + dec->free);
}

static stbddc_status list_unknowns(const Decomposition *dec, int count, Arrays *arrays)
{
  Runtime *rt = dec->grid->rt;
  const int64_t total = (int64_t)dec->total * count;
  SCOPED double *numbers = NULL;
  ALLOCATE(rt, numbers, dec->total);
  TRY(number_globally(dec, numbers));
  ALLOCATE(rt, arrays->labels, total);
  ALLOCATE(rt, arrays->components, total);
  ALLOCATE(rt, arrays->coordinates, total * dec->dimension);
  ALLOCATE(rt, arrays->fixed, (int64_t)(dec->total - dec->free) * count);
  for (int64_t i = 0, fixed = 0; i < total; i++) {
    const int64_t d = i / count;
    arrays->labels[i] = (int64_t)numbers[d] * count + i % count;
    arrays->components[i] = dec->components[d] * count + (int32_t)(i % count);
    for (int axis = 0; axis < dec->dimension; axis++)
      arrays->coordinates[i * dec->dimension + axis] = dec->coordinates[d * dec->dimension + axis];
    if (d >= dec->free) arrays->fixed[fixed++] = (int32_t)i;
  }
  return STBDDC_OK;
}

static stbddc_status list_elements(const Decomposition *dec, int count, Arrays *arrays, int32_t *element_count)
{
  Runtime *rt = dec->grid->rt;
  int64_t places = 0;
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++) {
    *element_count += sub->element_count;
    places += (int64_t)sub->offsets[sub->element_count] * count;
  }
  REQUIRE(rt, places < INT32_MAX, STBDDC_ERROR_LIMIT,
          "with %d stages, the elements of rank %d list over %d unknowns; use more ranks in space", count,
          dec->grid->rank, INT32_MAX);
  ALLOCATE(rt, arrays->offsets, *element_count + 1);
  ALLOCATE(rt, arrays->part, *element_count);
  ALLOCATE(rt, arrays->dofs, places);
  for (int32_t s = 0, element = 0, at = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    for (int32_t e = 0; e < sub->element_count; e++) {
      for (int32_t i = sub->offsets[e] * count; i < sub->offsets[e + 1] * count; i++)
        arrays->dofs[at++] = sub->dofs[sub->element_dofs[i / count]] * count + i % count;
      arrays->part[element] = s;
      arrays->offsets[++element] = at;
    }
  }
  return STBDDC_OK;
}

static stbddc_status expand(const Decomposition *dec, int count, Decomposition *expanded)
{
  SCOPED_BY(arrays_free) Arrays arrays = {0};
  int32_t element_count = 0;
  TRY(list_elements(dec, count, &arrays, &element_count));
  TRY(list_unknowns(dec, count, &arrays));
  const ElementLists lists = {.element_count = element_count,
                              .dof_count = dec->total * count,
                              .part_count = dec->subdomain_count,
                              .offsets = arrays.offsets,
                              .dofs = arrays.dofs,
                              .part = arrays.part,
                              .labels = arrays.labels,
                              .fixed_count = (dec->total - dec->free) * count,
                              .fixed = arrays.fixed,
                              .component_count = dec->component_count * count,
                              .dimension = dec->dimension,
                              .components = arrays.components,
                              .coordinates = dec->dimension ? arrays.coordinates : NULL};
  return decomposition_create(dec->grid, &lists, expanded);
}

stbddc_status stages_create(LocalPatterns *space, int count, Stages *stages)
{
  const Decomposition *dec = space->decomposition;
  *stages = (Stages){.count = count, .space = space, .decomposition = count > 1 ? &stages->own_decomposition : dec};
  ALLOCATE(dec->grid->rt, stages->rows, (int64_t)count * dec->total);
  if (count > 1) TRY(expand(dec, count, &stages->own_decomposition));
  for (int64_t stage = 0; stage < count; stage++)
    for (int32_t d = 0; d < dec->total; d++)
      stages->rows[stage * dec->total + d] =
          count > 1 ? stages->own_decomposition.dof_of[(int64_t)d * count + stage] : d;
  return STBDDC_OK;
}

stbddc_status stages_get_patterns(Stages *stages, LocalPatterns **patterns)
{
  *patterns = stages->count > 1 ? &stages->own_patterns : stages->space;
  if ((*patterns)->decomposition) return STBDDC_OK;
  const stbddc_status status = patterns_create(stages->decomposition, stages->space->sharing, *patterns);
  if (status) patterns_free(*patterns);
  return status;
}

void stages_free(Stages *stages)
{
  patterns_free(&stages->own_patterns);
  decomposition_free(&stages->own_decomposition);
  RELEASE(stages->rows);
  *stages = (Stages){0};
}

void stages_local_rows(const Stages *stages, int32_t s, int32_t *local)
{
  const Subdomain *sub = &stages->space->decomposition->subdomains[s];
  const int32_t *unknowns = stages->decomposition->subdomains[s].element_dofs;
  for (int32_t i = 0; i < sub->offsets[sub->element_count]; i++)
    for (int stage = 0; stage < stages->count; stage++)
      local[sub->element_dofs[i] * stages->count + stage] = *unknowns++;
}
