#include "spacetime/load.h"
#include "base/parallel.h"
#include "mesh/condense.h"

/* The host gives a step at a time, but a window vector has the lanes side by side. So steps are buffered until they
 * fill a cache line of every row. */
enum { BUFFERED_LANES = 8 };

typedef struct {
  const stbddc_operator *op;
  const Decomposition *dec; /* in space */
  const Iterate *iterate;   /* or NULL */
  double *nodal;            /* [entry_count] */
  int32_t *entries;         /* [owned]: the first entry of each DOF */
  double *constant;         /* [total]: the terms that do not vary */
  double *buffer;           /* [BUFFERED_LANES][total] */

  int lanes;
  double scales[BUFFERED_LANES];
  const int32_t *rows;
  int64_t stride;
  double *target;
} Loader;

static void loader_free(Loader *loader)
{
  RELEASE(loader->nodal, loader->entries, loader->constant, loader->buffer);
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

static stbddc_status flush_buffer(void *data, int64_t chunk, int thread UNUSED)
{
  const Loader *loader = data;
  const int64_t total = loader->dec->total, end = MIN(loader->dec->free, (chunk + 1) * ROWS_IN_CHUNK);
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < end; d++)
    for (int lane = 0; lane < loader->lanes; lane++)
      loader->target[loader->rows[d] * loader->stride + lane] = loader->scales[lane] * loader->buffer[lane * total + d];
  return STBDDC_OK;
}

/* One stage of step k, for the lanes from `first` on. A rank that has failed asks the host no more, but goes on, since
 * the others need it to share the iterate. */
static stbddc_status fill_buffer(const WindowOperator *a, int k, int stage, int first, Loader *loader,
                                 stbddc_status status)
{
  const Window *window = &a->window;
  const int64_t total = loader->dec->total;
  for (int lane = 0; lane < loader->lanes; lane++) {
    const int64_t step = slabs_step(&a->layout->slabs, first + lane, k);
    double *buffer = loader->buffer + lane * total;
    memcpy(buffer, loader->constant, total * sizeof *buffer);
    loader->scales[lane] = step < window->steps ? a->scheme.weight[stage] * window_scale(window, step) : 0;
    if (step >= window->steps) continue;
    if (loader->iterate) {
      const Moment moment = iterate_moment(loader->iterate, window, step, stage);
      if (term_reads_solution(&loader->op->nodal_load)) iterate_share(loader->iterate);
      if (!status) status = add_dependent_loads(loader, moment, buffer);
    } else if (!status) {
      status = add_loads(loader, STBDDC_VARIES_IN_TIME, moment_in_step(window, step, a->scheme.point[stage]), buffer);
    }
  }
  return status;
}

stbddc_status window_load(const WindowOperator *a, const Iterate *iterate, double *load)
{
  const WindowLayout *layout = a->layout;
  const stbddc_operator *op = a->problem->op;
  const Window *window = &a->window;
  const Decomposition *dec = layout->space;
  const Slabs *slabs = &layout->slabs;
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(loader_free) Loader loader = {op, dec, iterate, .stride = slabs_row_width(slabs)};
  ALLOCATE(rt, loader.nodal, term_is_set(&op->nodal_load) ? op->mesh->entry_count : 0);
  ALLOCATE(rt, loader.entries, dec->owned);
  ALLOCATE(rt, loader.constant, dec->total);
  ALLOCATE(rt, loader.buffer, (int64_t)MIN(slabs->lanes, BUFFERED_LANES) * dec->total);
  for (int32_t d = 0; d < dec->owned; d++) loader.entries[d] = op->mesh->entry_of[dec->source[d]];
  if (iterate) TRY(grid_checkpoint(dec->grid));
  else TRY(add_loads(&loader, STBDDC_CONSTANT, moment_of_step(window, 0), loader.constant));

  stbddc_status status = STBDDC_OK;
  for (int k = 0; k < slabs->length; k++)
    for (int stage = 0; stage < layout->stages->count; stage++)
      for (int first = 0; first < slabs->lanes; first += BUFFERED_LANES) {
        loader.lanes = MIN(BUFFERED_LANES, slabs->lanes - first);
        loader.rows = stages_rows(layout->stages, stage);
        loader.target = load + (int64_t)k * slabs->lanes + first;
        status = fill_buffer(a, k, stage, first, &loader, status);
        if (!status) parallel_for(rt, divide_up(dec->free, ROWS_IN_CHUNK), flush_buffer, &loader);
      }
  TRY(grid_agree(dec->grid, status));
  exchange_combine(&a->exchange, COMBINE_SUM, load + layout->decomposition->interior * loader.stride);
  return STBDDC_OK;
}

/* Each rank that listed a DOF gives its part of the mean. */
static void place_prescribed(const WindowLayout *layout, const stbddc_mesh *mesh, int stage, const double *values,
                             double *step)
{
  const Decomposition *dec = layout->space;
  const int32_t *rows = stages_rows(layout->stages, stage);
  for (int32_t i = 0; i < mesh->dirichlet_count; i++) {
    const int32_t d = mesh->dirichlet_dofs[i] < 0 ? -1 : dec->dof_of[mesh->dirichlet_dofs[i]];
    if (d >= dec->free) step[rows[d] * layout->width] = values[i] / dec->fixed_listers[d - dec->free];
  }
}

stbddc_status window_prescribe(const WindowOperator *a, double *solution)
{
  const WindowLayout *layout = a->layout;
  const stbddc_operator *op = a->problem->op;
  const Window *window = &a->window;
  const Decomposition *dec = layout->decomposition;
  const int64_t row = layout->width, first = slabs_step(&layout->slabs, 0, 0);
  memset(solution + dec->free * row, 0, (dec->total - dec->free) * row * sizeof *solution);
  if (!term_is_set(&op->dirichlet)) return STBDDC_OK;
  SCOPED double *values = NULL;
  ALLOCATE(dec->grid->rt, values, op->mesh->dirichlet_count);
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, window->steps); step++)
    for (int stage = 0; stage < layout->stages->count; stage++) {
      const Moment moment = moment_in_step(window, step, a->scheme.node[stage]);
      if ((step == first && !stage) || op->dirichlet.dependence != STBDDC_CONSTANT)
        TRY(query_vector(op, &op->dirichlet, moment, op->mesh->dirichlet_count, values));
      place_prescribed(layout, op->mesh, stage, values, solution + slabs_place(&layout->slabs, step));
    }
  return exchange_combine_once(&dec->fixed_plan, COMBINE_SUM, row, solution + dec->free * row);
}
