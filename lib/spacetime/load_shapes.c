#include "spacetime/load_shapes.h"
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "mesh/rows/copies.h"
#include "spacetime/load.h"

void load_shapes_free(LoadShapes *shapes)
{
  sparse_free(&shapes->rows);
  shapes->version = 0;
}

/* One shape as load[total], with the sums over the ranks in its shared rows. */
static stbddc_status spread_shape(const stbddc_operator *op, const Decomposition *dec, int32_t j, double *nodal,
                                  double *load)
{
  const Sparse *shapes = &op->shapes;
  memset(nodal, 0, op->mesh->entry_count * sizeof *nodal);
  memset(load, 0, dec->total * sizeof *load);
  for (int32_t p = shapes->start[j]; p < shapes->start[j + 1]; p++) nodal[shapes->index[p]] = shapes->values[p];
  TRY(grid_checkpoint(dec->grid));
  rows_fetch_copies(op->mesh, nodal);
  TRY(load_add_nodal(op->mesh, dec, op->shapes_are_additive, nodal, load));
  return exchange_combine_once(&dec->interface_plan, COMBINE_SUM, 1, load + dec->interior);
}

/* The first pass counts the nonzeros, and the second stores them. */
static stbddc_status spread_shapes(const stbddc_operator *op, const Decomposition *dec, Sparse *rows)
{
  Runtime *rt = dec->grid->rt;
  SCOPED double *nodal = NULL, *load = NULL;
  SCOPED_BY(sparse_free) Sparse by_shape = {0};
  ALLOCATE(rt, nodal, mesh_nodal_room(op->mesh));
  ALLOCATE(rt, load, dec->total);
  int64_t count = 0;
  for (int32_t j = 0; j < op->shapes.rows; j++) {
    TRY(spread_shape(op, dec, j, nodal, load));
    for (int32_t d = 0; d < dec->free; d++) count += load[d] != 0;
  }
  TRY(sparse_create(rt, op->shapes.rows, dec->free, count, true, &by_shape));
  for (int32_t j = 0, end = 0; j < op->shapes.rows; by_shape.start[++j] = end) {
    TRY(spread_shape(op, dec, j, nodal, load));
    for (int32_t d = 0; d < dec->free && end < count; d++) {
      if (load[d] == 0) continue;
      by_shape.index[end] = d;
      by_shape.values[end++] = load[d];
    }
  }
  return sparse_transpose(rt, &by_shape, rows);
}

typedef struct {
  const WindowLayout *layout;
  const Sparse *rows;
  const double *amplitudes; /* [stage][shape][width], times the weights of the scheme */
  double *load;
} Sum;

static stbddc_status add_chunk(void *data, int64_t chunk, int thread UNUSED)
{
  const Sum *job = data;
  const WindowLayout *layout = job->layout;
  const int64_t width = layout->width;
  for (int32_t d = (int32_t)chunk * ROWS_IN_CHUNK; d < MIN(job->rows->rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const Sparse row = sparse_rows(job->rows, d, 1);
    for (int stage = 0; row.start[0] < row.start[1] && stage < layout->stages->count; stage++)
      lanes_multiply(layout->grid->rt, &row, width, job->amplitudes + stage * width * row.columns, width, ADD,
                     job->load + stages_rows(layout->stages, stage)[d] * width, width);
  }
  return STBDDC_OK;
}

stbddc_status window_add_shapes(const WindowOperator *a, LoadShapes *shapes, double *load)
{
  const WindowLayout *layout = a->layout;
  const stbddc_operator *op = a->problem->op;
  Runtime *rt = layout->grid->rt;
  if (!term_is_set(&op->amplitudes)) return STBDDC_OK;
  if (shapes->version != op->shapes_version) {
    load_shapes_free(shapes);
    TRY(grid_agree(layout->grid, spread_shapes(op, layout->space, &shapes->rows)));
    shapes->version = op->shapes_version;
  }
  const int64_t count = op->shapes.rows, first = slabs_step(&layout->slabs, 0, 0);
  SCOPED double *values = NULL, *amplitudes = NULL;
  ALLOCATE(rt, values, count);
  ALLOCATE(rt, amplitudes, layout->stages->count * count * layout->width);
  if (op->mesh->rows) TRY(grid_checkpoint(layout->grid));
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, a->window.steps); step++)
    for (int stage = 0; stage < layout->stages->count; stage++) {
      const double scale = a->scheme.weight[stage] * window_scale(&a->window, step);
      if (scale == 0) continue;
      const Moment moment = moment_to_record(&a->window, step, a->scheme.point[stage]);
      TRY(rows_agree(op->mesh, query_vector(op, &op->amplitudes, moment, count, values)));
      for (int64_t j = 0; j < count; j++)
        amplitudes[(stage * count + j) * layout->width + slabs_place(&layout->slabs, step)] = scale * values[j];
    }
  if (layout->width)
    parallel_for(rt, divide_up(shapes->rows.rows, ROWS_IN_CHUNK), add_chunk,
                 &(Sum){layout, &shapes->rows, amplitudes, load});
  return grid_checkpoint(layout->grid);
}
