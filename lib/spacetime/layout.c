#include "spacetime/layout.h"
#include "base/parallel.h"
#include "linalg/krylov.h"
#include "linalg/lanes.h"

WindowLayout layout_create(Stages *stages, Slabs slabs)
{
  const Decomposition *dec = stages->decomposition;
  const int64_t width = slabs_row_width(&slabs);
  return (WindowLayout){dec->grid,         stages->space->decomposition, dec, stages, slabs, width, dec->free * width,
                        dec->owned * width};
}

void layout_scale(const WindowLayout *layout, const double *factors, double *x)
{
  const int64_t width = layout->width;
  if (factors)
    lanes_move_scaled(layout->grid->rt, layout->decomposition->free, width, factors, x, width, NULL, SET, x, width,
                      NULL);
}

typedef struct {
  int64_t rows, width;
  const double *values;
  double *x;
} Filling;

static stbddc_status fill_chunk(void *data, int64_t chunk, int thread UNUSED)
{
  const Filling job = *(const Filling *)data;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(job.rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const double value = job.values[d];
    for (int64_t i = 0; i < job.width; i++) job.x[d * job.width + i] = value;
  }
  return STBDDC_OK;
}

void layout_fill_rows(const WindowLayout *layout, const double *values, double *x)
{
  Filling job = {layout->decomposition->free, layout->width, values, x};
  parallel_for(layout->grid->rt, divide_up(job.rows, ROWS_IN_CHUNK), fill_chunk, &job);
}

void layout_clear_padding(const WindowLayout *layout, int64_t steps, double *x)
{
  const Slabs *slabs = &layout->slabs;
  const int64_t row = slabs_row_width(slabs), first = slabs_step(slabs, 0, 0);
  for (int64_t step = first + slabs_held_steps(slabs, steps); step < first + row; step++)
    for (int64_t d = 0, place = slabs_place(slabs, step); d < layout->decomposition->free; d++) x[d * row + place] = 0;
}

void layout_update(const WindowLayout *layout, double weight, const double *x, double scale, double *y)
{
  vector_update(layout->grid->rt, layout->length, weight, x, scale, y);
}
