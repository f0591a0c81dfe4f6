#include "operator/load.h"

#include "base/memory.h"
#include "base/parallel.h"

#include <string.h>

/* The host gives a step at a time, but a window vector has the lanes side by side. So steps are staged until they fill
 * a cache line of every row. */
enum { STAGED_LANES = 8 };

typedef struct {
  const stbddc_operator *op;
  const Decomposition *dec; /* in space */
  const Iterate *iterate;   /* or NULL */
  double *nodal;            /* [entry_count] */
  int32_t *entries;         /* [owned]: the first entry of each DOF */
  double *constant;         /* [total]: the terms that do not vary */
  double *staged;           /* [STAGED_LANES][total] */

  int lanes;
  double scales[STAGED_LANES];
  const int32_t *rows;
  int64_t stride;
  double *target;
} Loader;

static void loader_free(Loader *loader)
{
  RELEASE(loader->nodal);
  RELEASE(loader->entries);
  RELEASE(loader->constant);
  RELEASE(loader->staged);
}

/* What ranks share is left additive. Every rank has all of a whole mesh's vector, so there the owner counts. */
static stbddc_status add_nodal_load(const Loader *loader, Moment moment, double *load)
{
  const stbddc_mesh *mesh = loader->op->mesh;
  const Decomposition *dec = loader->dec;
  TRY(query_vector(loader->op, &loader->op->nodal_load, moment, mesh->entry_count, loader->nodal));
  if (mesh->constraints)
    TRY(constraints_add_load(mesh, loader->op->nodal_load_is_additive, loader->nodal, dec->dof_of,
                             mesh->whole ? dec->owned : dec->free, load));
  if (!loader->op->nodal_load_is_additive) {
    for (int32_t d = 0; d < dec->owned; d++) load[d] += loader->nodal[loader->entries[d]];
    return STBDDC_OK;
  }
  for (int32_t i = 0; i < mesh->entry_count; i++) {
    const int32_t d = mesh->dof_of_entry[i] < 0 ? -1 : dec->dof_of[mesh->dof_of_entry[i]];
    if (d >= 0 && (!mesh->whole || d < dec->owned)) load[d] += loader->nodal[i];
  }
  return STBDDC_OK;
}

static stbddc_status add_loads(const Loader *loader, int dependence, Moment moment, double *load)
{
  const stbddc_operator *op = loader->op;
  if (term_is_set(&op->load) && op->load.dependence == dependence)
    TRY(assemble_load(op, &op->load, loader->dec, moment, load));
  if (term_is_set(&op->nodal_load) && op->nodal_load.dependence == dependence)
    TRY(add_nodal_load(loader, moment, load));
  return STBDDC_OK;
}

/* `load` comes zeroed. */
static stbddc_status add_dependent_loads(const Loader *loader, Moment moment, double *load)
{
  if (term_is_set(&loader->op->residual)) {
    TRY(assemble_load(loader->op, &loader->op->residual, loader->dec, moment, load));
    for (int32_t d = 0; d < loader->dec->total; d++) load[d] = -load[d];
  }
  return add_loads(loader, STBDDC_VARIES_WITH_SOLUTION, moment, load);
}

static stbddc_status unstage(void *data, int64_t chunk, int thread)
{
  const Loader *loader = data;
  const int64_t total = loader->dec->total, end = MIN(loader->dec->free, (chunk + 1) * ROWS_IN_CHUNK);
  (void)thread;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < end; d++)
    for (int lane = 0; lane < loader->lanes; lane++)
      loader->target[loader->rows[d] * loader->stride + lane] = loader->scales[lane] * loader->staged[lane * total + d];
  return STBDDC_OK;
}

/* One stage of step k, for the lanes from `first` on. A rank that has failed asks the host no more, but goes on, since
 * the others need it to share the iterate. */
static stbddc_status stage_lanes(const WindowSystem *system, const Window *window, int k, int stage, int first,
                                 Loader *loader, stbddc_status status)
{
  const int64_t total = loader->dec->total;
  for (int lane = 0; lane < loader->lanes; lane++) {
    const int64_t step = slabs_step(&system->slabs, first + lane, k);
    double *staged = loader->staged + lane * total;
    memcpy(staged, loader->constant, total * sizeof *staged);
    loader->scales[lane] = step < window->steps ? system->scheme.weight[stage] * window_scale(window, step) : 0;
    if (step >= window->steps) continue;
    if (loader->iterate) {
      const Moment moment = iterate_moment(loader->iterate, window, step, stage);
      if (term_reads_solution(&loader->op->nodal_load)) iterate_share(loader->iterate);
      if (!status) status = add_dependent_loads(loader, moment, staged);
    } else if (!status) {
      status =
          add_loads(loader, STBDDC_VARIES_IN_TIME, moment_in_step(window, step, system->scheme.point[stage]), staged);
    }
  }
  return status;
}

stbddc_status system_load(const WindowSystem *system, const stbddc_operator *op, const Window *window,
                          const Iterate *iterate, double *load)
{
  const Decomposition *dec = system->stages->space->decomposition;
  const Slabs *slabs = &system->slabs;
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(loader_free) Loader loader = {op, dec, iterate, .stride = slabs_row_width(slabs)};
  ALLOCATE(rt, loader.nodal, term_is_set(&op->nodal_load) ? op->mesh->entry_count : 0);
  ALLOCATE(rt, loader.entries, dec->owned);
  ALLOCATE(rt, loader.constant, dec->total);
  ALLOCATE(rt, loader.staged, (int64_t)MIN(slabs->lanes, STAGED_LANES) * dec->total);
  for (int32_t d = 0; d < dec->owned; d++) loader.entries[d] = op->mesh->entry_of[dec->source[d]];
  if (iterate) TRY(grid_checkpoint(dec->grid));
  else TRY(add_loads(&loader, STBDDC_CONSTANT, moment_of_step(window, 0), loader.constant));

  stbddc_status status = STBDDC_OK;
  for (int k = 0; k < slabs->length; k++)
    for (int stage = 0; stage < system->scheme.stages; stage++)
      for (int first = 0; first < slabs->lanes; first += STAGED_LANES) {
        loader.lanes = MIN(STAGED_LANES, slabs->lanes - first);
        loader.rows = stages_rows(system->stages, stage);
        loader.target = load + (int64_t)k * slabs->lanes + first;
        status = stage_lanes(system, window, k, stage, first, &loader, status);
        if (!status) parallel_for(rt, divide_up(dec->free, ROWS_IN_CHUNK), unstage, &loader);
      }
  TRY(grid_agree(dec->grid, status));
  exchange_combine(&system->decomposition->interface_exchange, COMBINE_SUM, loader.stride,
                   load + system->decomposition->interior * loader.stride);
  return STBDDC_OK;
}

/* Each rank that listed a DOF gives its part of the mean. */
static void place_prescribed(const WindowSystem *system, const stbddc_mesh *mesh, int stage, const double *values,
                             double *step)
{
  const Decomposition *dec = system->stages->space->decomposition;
  const int32_t *rows = stages_rows(system->stages, stage);
  for (int32_t i = 0; i < mesh->dirichlet_count; i++) {
    const int32_t d = mesh->dirichlet_dofs[i] < 0 ? -1 : dec->dof_of[mesh->dirichlet_dofs[i]];
    if (d >= dec->free) step[rows[d] * slabs_row_width(&system->slabs)] = values[i] / dec->fixed_listers[d - dec->free];
  }
}

stbddc_status system_prescribe(const WindowSystem *system, const stbddc_operator *op, const Window *window,
                               double *solution)
{
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs), first = slabs_step(&system->slabs, 0, 0);
  memset(solution + dec->free * row, 0, (dec->total - dec->free) * row * sizeof *solution);
  if (!term_is_set(&op->dirichlet)) return STBDDC_OK;
  SCOPED double *values = NULL;
  ALLOCATE(dec->grid->rt, values, op->mesh->dirichlet_count);
  for (int64_t step = first; step < first + slabs_held_steps(&system->slabs, window->steps); step++)
    for (int stage = 0; stage < system->scheme.stages; stage++) {
      const Moment moment = moment_in_step(window, step, system->scheme.node[stage]);
      if ((step == first && !stage) || op->dirichlet.dependence != STBDDC_CONSTANT)
        TRY(query_vector(op, &op->dirichlet, moment, op->mesh->dirichlet_count, values));
      place_prescribed(system, op->mesh, stage, values, solution + slabs_place(&system->slabs, step));
    }
  TRY(grid_checkpoint(dec->grid));
  exchange_combine(&dec->fixed_exchange, COMBINE_SUM, row, solution + dec->free * row);
  return STBDDC_OK;
}
