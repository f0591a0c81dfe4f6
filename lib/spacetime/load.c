#include "spacetime/load.h"
#include "base/parallel.h"
#include "mesh/condense.h"
#include "mesh/idle.h"
#include "problem/element_loads.h"

/* The host gives a step at a time, but a window vector has the lanes side by side. So steps are buffered until they
 * fill a cache line of every row. */
enum { BUFFERED_LANES = 8 };

typedef struct {
  const stbddc_operator *op;
  const Decomposition *dec; /* in space */
  const Iterate *iterate;   /* or NULL */
  double *nodal;            /* [mesh_nodal_room] */
  double *constant;         /* [total]: the terms that do not vary */
  double *iterates;         /* [BUFFERED_LANES][dof_count]: for a residual by elements */
  bool is_in_host_order;    /* the buffer holds the host's nodal vectors as they come, without `constant` */
  int64_t length;           /* of one step in the buffer */
  double *buffer;           /* [BUFFERED_LANES][length] */
  double *own_buffer;       /* the same, unless a spare vector serves */

  int lanes;
  double scales[BUFFERED_LANES];
  const int32_t *rows;
  int64_t stride;
  double *target;
} Loader;

static void loader_free(Loader *loader)
{
  RELEASE(loader->nodal, loader->constant, loader->own_buffer, loader->iterates);
}

/* Every rank has all of a whole mesh's vector, so there the owner counts. */
stbddc_status load_add_nodal(const stbddc_mesh *mesh, const Decomposition *dec, bool is_additive, const double *nodal,
                             double *load)
{
  if (mesh->constraints)
    TRY(constraints_add_load(mesh, is_additive, nodal, dec->dof_of, mesh->whole ? dec->owned : dec->free, load));
  if (!is_additive || mesh->rows) {
    for (int32_t d = 0; d < dec->owned; d++) load[d] += nodal[mesh->entry_of[dec->source[d]]];
    return STBDDC_OK;
  }
  for (int32_t i = 0; i < mesh->entry_count; i++) {
    const int32_t d = mesh->dof_of_entry[i] < 0 ? -1 : dec->dof_of[mesh->dof_of_entry[i]];
    if (d >= 0 && (!mesh->whole || d < dec->owned)) load[d] += nodal[i];
    if (d < 0 && mesh->idle && mesh->dof_of_entry[i] >= 0)
      TRY(idle_require_zero(mesh, mesh->dof_of_entry[i], nodal[i], "nodal"));
  }
  return STBDDC_OK;
}

static stbddc_status add_nodal(const Loader *loader, const Term *term, bool is_additive, Moment moment, double *load)
{
  TRY(query_nodal(loader->op, term, moment, loader->nodal));
  return load_add_nodal(loader->op->mesh, loader->dec, is_additive, loader->nodal, load);
}

static stbddc_status add_loads(const Loader *loader, int dependence, Moment moment, double *load)
{
  const stbddc_operator *op = loader->op;
  if (term_is_set(&op->load) && op->load.dependence == dependence)
    TRY(assemble_load(op, &op->load, loader->dec, moment, load));
  if (term_is_set(&op->nodal_load) && op->nodal_load.dependence == dependence)
    TRY(add_nodal(loader, &op->nodal_load, op->nodal_load_is_additive, moment, load));
  return STBDDC_OK;
}

/* All but the residual by elements. `load` comes zeroed. */
static stbddc_status add_dependent_loads(const Loader *loader, Moment moment, double *load)
{
  const stbddc_operator *op = loader->op;
  if (term_is_set(&op->nodal_residual))
    TRY(add_nodal(loader, &op->nodal_residual, op->nodal_residual_is_additive, moment, load));
  for (int32_t d = 0; d < loader->dec->total; d++) load[d] = -load[d];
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

/* Goes through the buffer in the host's order, so that each DOF costs only one access far away. */
static stbddc_status flush_nodal_buffer(void *data, int64_t chunk, int thread UNUSED)
{
  const Loader loader = *(const Loader *)data;
  const stbddc_mesh *mesh = loader.op->mesh;
  for (int64_t dof = chunk * ROWS_IN_CHUNK; dof < MIN(mesh->dof_count, (chunk + 1) * ROWS_IN_CHUNK); dof++) {
    const int32_t d = loader.dec->dof_of[dof];
    if (d < 0 || d >= loader.dec->free) continue;
    const double *nodal = loader.buffer + mesh->entry_of[dof], constant = loader.constant[d];
    double *row = loader.target + loader.rows[d] * loader.stride;
    const bool counts = d < loader.dec->owned;
    for (int lane = 0; lane < loader.lanes; lane++)
      row[lane] = loader.scales[lane] * (counts ? constant + nodal[lane * loader.length] : constant);
  }
  return STBDDC_OK;
}

/* One stage of step k, for the lanes from `first` on. A rank that has failed asks the host no more, but goes on, since
 * the others need it to share the iterate. */
static stbddc_status fill_buffer(const WindowOperator *a, int k, int stage, int first, Loader *loader,
                                 stbddc_status status)
{
  const Window *window = &a->window;
  const stbddc_operator *op = loader->op;
  const int64_t dofs = op->mesh->dof_count;
  Moment moments[BUFFERED_LANES];
  int asked = 0;
  for (int lane = 0; lane < loader->lanes; lane++) {
    const int64_t step = slabs_step(&a->layout->slabs, first + lane, k);
    double *buffer = loader->buffer + lane * loader->length;
    loader->scales[lane] = step < window->steps ? a->scheme.weight[stage] * window_scale(window, step) : 0;
    if (loader->scales[lane] == 0) {
      memset(buffer, 0, loader->length * sizeof *buffer);
      continue;
    }
    if (!loader->is_in_host_order) memcpy(buffer, loader->constant, loader->length * sizeof *buffer);
    if (loader->iterate) {
      const Moment moment = iterate_moment(loader->iterate, window, step, stage);
      if (term_reads_solution(&loader->op->nodal_load) || term_is_set(&loader->op->nodal_residual))
        iterate_share(loader->iterate);
      if (!status) status = add_dependent_loads(loader, moment, buffer);
      if (!term_is_set(&op->residual)) continue;
      moments[asked] = moment;
      moments[asked++].solution = memcpy(loader->iterates + lane * dofs, moment.solution, dofs * sizeof(double));
    } else if (!status) {
      const Moment moment = moment_to_record(window, step, a->scheme.point[stage]);
      status = loader->is_in_host_order ? query_nodal(loader->op, &loader->op->nodal_load, moment, buffer)
                                        : add_loads(loader, STBDDC_VARIES_IN_TIME, moment, buffer);
    }
  }
  return status || !asked ? status : assemble_loads(op, &op->residual, loader->dec, asked, moments, -1, loader->buffer);
}

static stbddc_status fill_by_steps(const WindowOperator *a, Loader *loader, double *load)
{
  const WindowLayout *layout = a->layout;
  const Slabs *slabs = &layout->slabs;
  stbddc_status status = STBDDC_OK;
  for (int k = 0; k < slabs->length; k++)
    for (int stage = 0; stage < layout->stages->count; stage++)
      for (int first = 0; first < slabs->lanes; first += BUFFERED_LANES) {
        loader->lanes = MIN(BUFFERED_LANES, slabs->lanes - first);
        loader->rows = stages_rows(layout->stages, stage);
        loader->target = load + (int64_t)k * slabs->lanes + first;
        status = fill_buffer(a, k, stage, first, loader, status);
        if (status) continue;
        parallel_for(layout->grid->rt, divide_up(loader->op->mesh->dof_count, ROWS_IN_CHUNK),
                     loader->is_in_host_order ? flush_nodal_buffer : flush_buffer, loader);
      }
  return status;
}

typedef struct {
  const WindowOperator *a;
  const double *constant; /* [total] */
  const double *sizes;    /* [width]: of the steps, and 0 for padding */
  double *load;
} ConstantLoad;

static stbddc_status fill_constant_chunk(void *data, int64_t chunk, int thread UNUSED)
{
  const ConstantLoad job = *(const ConstantLoad *)data;
  const WindowLayout *layout = job.a->layout;
  const int64_t width = layout->width;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(layout->space->free, (chunk + 1) * ROWS_IN_CHUNK); d++)
    for (int stage = 0; stage < layout->stages->count; stage++) {
      double *restrict row = job.load + stages_rows(layout->stages, stage)[d] * width;
      const double weight = job.a->scheme.weight[stage], value = job.constant[d];
      for (int64_t i = 0; i < width; i++) row[i] = weight * job.sizes[i] * value;
    }
  return STBDDC_OK;
}

/* Where no callback varies, the rows are written in one pass. */
static stbddc_status fill_constant(const WindowOperator *a, const Loader *loader, double *load)
{
  const WindowLayout *layout = a->layout;
  const int64_t first = slabs_step(&layout->slabs, 0, 0);
  SCOPED double *sizes = NULL;
  ALLOCATE(layout->grid->rt, sizes, layout->width);
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, a->window.steps); step++)
    sizes[slabs_place(&layout->slabs, step)] = window_scale(&a->window, step);
  return parallel_for(layout->grid->rt, divide_up(layout->space->free, ROWS_IN_CHUNK), fill_constant_chunk,
                      &(ConstantLoad){a, loader->constant, sizes, load});
}

stbddc_status window_load(const WindowOperator *a, const Iterate *iterate, double *spare, double *load)
{
  const WindowLayout *layout = a->layout;
  const stbddc_operator *op = a->problem->op;
  const Window *window = &a->window;
  const Decomposition *dec = layout->space;
  const Slabs *slabs = &layout->slabs;
  Runtime *rt = dec->grid->rt;
  const bool varies =
      iterate || op->load.dependence == STBDDC_VARIES_IN_TIME || op->nodal_load.dependence == STBDDC_VARIES_IN_TIME;
  SCOPED_BY(loader_free) Loader loader = {op, dec, iterate, .stride = slabs_row_width(slabs)};
  ALLOCATE(rt, loader.nodal,
           term_is_set(&op->nodal_load) || term_is_set(&op->nodal_residual) ? mesh_nodal_room(op->mesh) : 0);
  ALLOCATE(rt, loader.constant, dec->total);
  if (iterate && term_is_set(&op->residual))
    ALLOCATE(rt, loader.iterates, (int64_t)MIN(slabs->lanes, BUFFERED_LANES) * op->mesh->dof_count);
  loader.is_in_host_order =
      !iterate && op->load.dependence != STBDDC_VARIES_IN_TIME && !op->nodal_load_is_additive && !op->mesh->constraints;
  loader.length = loader.is_in_host_order ? mesh_nodal_room(op->mesh) : dec->total;
  const int64_t buffered = varies ? MIN(slabs->lanes, BUFFERED_LANES) * loader.length : 0;
  if (!spare || buffered > layout->length) ALLOCATE(rt, loader.own_buffer, buffered);
  loader.buffer = loader.own_buffer ? loader.own_buffer : spare;
  if (iterate || op->mesh->rows) TRY(grid_checkpoint(dec->grid));
  if (!iterate) TRY(add_loads(&loader, STBDDC_CONSTANT, moment_of_step(window, 0), loader.constant));

  TRY(grid_agree(dec->grid, varies ? fill_by_steps(a, &loader, load) : fill_constant(a, &loader, load)));
  exchange_combine(&a->exchange, COMBINE_SUM, load + layout->decomposition->interior * loader.stride);
  return STBDDC_OK;
}

/* Each rank that listed a DOF gives its part of the mean. */
static void place_prescribed(const WindowLayout *layout, const stbddc_mesh *mesh, int stage, const double *values,
                             double *step)
{
  const Decomposition *dec = layout->space;
  const int32_t *rows = stages_rows(layout->stages, stage);
  for (int32_t i = 0; i < mesh_fixed_count(mesh); i++) {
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
  if (!term_is_set(&op->dirichlet) || window->adjoint) return STBDDC_OK;
  SCOPED double *values = NULL;
  ALLOCATE(dec->grid->rt, values, mesh_fixed_count(op->mesh));
  if (op->mesh->rows) TRY(grid_checkpoint(dec->grid));
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, window->steps); step++)
    for (int stage = 0; stage < layout->stages->count; stage++) {
      const Moment moment = (op->dirichlet.dependence == STBDDC_CONSTANT ? moment_in_step : moment_to_record)(
          window, step, a->scheme.node[stage]);
      if ((step == first && !stage) || op->dirichlet.dependence != STBDDC_CONSTANT)
        TRY(query_prescribed(op, moment, values));
      place_prescribed(layout, op->mesh, stage, values, solution + slabs_place(&layout->slabs, step));
    }
  return exchange_combine_once(&dec->fixed_plan, COMBINE_SUM, row, solution + dec->free * row);
}
