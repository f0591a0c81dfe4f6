#include "spacetime/iterate.h"

stbddc_status iterate_allocate(Iterate *iterate)
{
  const WindowLayout *layout = iterate->layout;
  ALLOCATE(layout->grid->rt, iterate->before, 2 * (int64_t)layout->decomposition->total);
  ALLOCATE(layout->grid->rt, iterate->in_space, layout->space->total);
  ALLOCATE(layout->grid->rt, iterate->by_mesh_dof, iterate->partition->mesh->dof_count);
  return STBDDC_OK;
}

void iterate_free(Iterate *iterate)
{
  RELEASE(iterate->before, iterate->in_space, iterate->by_mesh_dof);
}

void iterate_refresh(const Iterate *iterate, const Window *window, const double *initial)
{
  const Slabs *slabs = &iterate->layout->slabs;
  const int64_t total = iterate->layout->decomposition->total, row = slabs_row_width(slabs);
  double *last = iterate->before + total;
  memcpy(iterate->before, initial, total * sizeof *initial);
  for (int64_t d = 0; row && d < total; d++) last[d] = iterate->values[d * row + row - 1];
  slabs_pass_on(slabs, (int32_t)total, last, iterate->before);
  if (window->is_periodic)
    slabs_wrap_around(slabs, window->steps, (int32_t)total, iterate->values, last, iterate->before);
}

/* A step of the iterate, whose rows lie *stride apart. Any that this rank does not hold is the one before them. */
static const double *find_step(const Iterate *iterate, int64_t step, int64_t *stride)
{
  const Slabs *slabs = &iterate->layout->slabs;
  const bool is_held = slabs->lanes && step >= slabs_step(slabs, 0, 0);
  *stride = is_held ? slabs_row_width(slabs) : 1;
  return is_held ? iterate->values + slabs_place(slabs, step) : iterate->before;
}

Moment iterate_moment(const Iterate *iterate, const Window *window, int64_t step, int stage)
{
  const WindowLayout *layout = iterate->layout;
  const Decomposition *dec = &iterate->partition->decomposition;
  const int32_t *rows = stages_rows(layout->stages, stage),
                *ends = stages_rows(layout->stages, layout->stages->count - 1);
  const double theta = iterate->scheme->theta;
  int64_t stride, stride_before;
  const double *now = find_step(iterate, step, &stride), *before = find_step(iterate, step - 1, &stride_before);
  for (int32_t d = 0; d < dec->total; d++) {
    double value = now[rows[d] * stride];
    if (theta != 1) value = theta * value + (1 - theta) * before[ends[d] * stride_before];
    iterate->by_mesh_dof[dec->source[d]] = iterate->in_space[d] = value;
  }
  Moment moment = moment_in_step(window, step, iterate->scheme->point[stage]);
  moment.solution = iterate->by_mesh_dof;
  return moment;
}

void iterate_share(const Iterate *iterate)
{
  partition_to_mesh(iterate->partition, iterate->in_space, iterate->by_mesh_dof);
}
