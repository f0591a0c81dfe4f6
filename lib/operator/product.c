#include "operator/product.h"

#include "base/memory.h"
#include "operator/packed.h"

#include <string.h>

static Sparse free_rows(const StepMatrices *step, double *values)
{
  const Sparse matrix = shape_matrix(step->shape, values);
  return sparse_rows(&matrix, 0, step->shape->subdomain->free);
}

/* The interior rows go to y, and the shared ones to the slots. */
static void store_step(const Product *job, const March *march, int k, const double *result)
{
  const Subdomain *sub = march->sub;
  const int64_t row = slabs_row_width(&job->system->slabs),
                place = (int64_t)k * job->system->slabs.lanes + march->first;
  lanes_move(march->rt, sub->interior, march->lanes, result, march->width, NULL, job->update,
             job->y + sub->first_interior * row + place, row, NULL);
  lanes_move(march->rt, sub->shared, march->lanes, result + (int64_t)sub->interior * march->width, march->width, NULL,
             SET, job->system->slots + sub->first_slot * row + place, row, NULL);
}

void product_load_preceding(const Product *job, const March *march, const Subdomain *sub, const int32_t *rows,
                            double *packed)
{
  const WindowSystem *system = job->system;
  const int64_t row = slabs_row_width(&system->slabs), width = march->width, first = part_first(job->part, sub);
  memset(packed, 0, sub->total * width * sizeof *packed);
  if (march->first == 0) lanes_move(march->rt, sub->total, 1, system->halo, 1, rows, SET, packed, width, NULL);
  const int32_t count = part_end(job->part, sub) - (int32_t)first;
  packed_load_preceding(march, (RowMap){count, row, .rows = rows + first}, job->x + row - system->slabs.lanes,
                        system->halo, count, packed + first * width);
}

static void multiply_march(void *data, const March *march)
{
  const Product *job = data;
  const WindowSystem *system = job->system;
  const Subdomain *sub = march->sub;
  const int64_t row = slabs_row_width(&system->slabs), lanes = system->slabs.lanes, width = march->width;
  const int32_t first = part_first(job->part, sub), count = part_end(job->part, sub) - first;
  const size_t bytes = sub->total * width * sizeof(double);
  double *before = march->packed[0], *now = march->packed[1], *result = march->packed[2];

  memset(now, 0, bytes);
  product_load_preceding(job, march, sub, sub->dofs, before);
  for (int k = 0; k < (count ? system->slabs.length : 1); k++) {
    const StepMatrices *step = &system->kinds[system_kind(system, march->s, march->group, k)];
    const Sparse diagonal = free_rows(step, step->diagonal), below = free_rows(step, step->below);
    lanes_move(march->rt, count, march->lanes, job->x + k * lanes + march->first, row, sub->dofs + first, SET,
               now + first * width, width, NULL);
    lanes_multiply(march->rt, &diagonal, width, now, width, SET, result, width);
    if (job->part != PART_DIAGONAL) lanes_multiply(march->rt, &below, width, before, width, SUBTRACT, result, width);
    store_step(job, march, k, result);
    if (k == 0) memset(before, 0, bytes);
    SWAP(before, now);
  }
}

static void add_interface(const Product *job)
{
  const WindowSystem *system = job->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  decomposition_assemble(dec, &dec->slot_sum, row, system->slots, system->interface);
  lanes_move(dec->grid->rt, dec->interface, row, system->interface, row, NULL, job->update,
             job->y + dec->interior * row, row, NULL);
}

void product_run(Product *job, const double *initial, int group_count, const LaneRange *groups, MarchTask task)
{
  const WindowSystem *system = job->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  if (!row) return;
  const Subdomain all = {.free = dec->free, .total = dec->total};
  const int32_t first = part_first(job->part, &all), end = part_end(job->part, &all);
  double *before = system->halo, *last = system->halo + dec->total;
  for (int32_t d = 0; d < dec->total; d++) {
    before[d] = initial ? initial[d] : 0;
    last[d] = d >= first && d < end && !slabs_holds_last(&system->slabs) ? job->x[d * row + row - 1] : 0;
  }
  slabs_pass_on(&system->slabs, dec->total, last, before);
  for_each_march(system, group_count, groups, task, job);
  add_interface(job);
}

/* A subdomain with no fixed DOF knows nothing after the first step, so its march ends there. */
void system_multiply_part(const WindowSystem *system, Part part, const double *x, const double *initial, Update update,
                          double *y)
{
  const int64_t row = slabs_row_width(&system->slabs);
  if (part == PART_KNOWN) memset(system->slots, 0, system->decomposition->slot_count * row * sizeof(double));
  product_run(&(Product){system, x, part, update, y, NULL}, initial, system->group_count, system->groups,
              multiply_march);
}

void system_multiply(const WindowSystem *system, const double *x, Update update, double *y)
{
  system_multiply_part(system, PART_UNKNOWN, x, NULL, update, y);
}

static void multiply_constant_march(void *data, const March *march)
{
  const Product *job = data;
  const WindowSystem *system = job->system;
  const Subdomain *sub = march->sub;
  const int64_t width = march->width;
  const bool starts_window = system->slabs.first + march->first == 0;
  double *constant = march->packed[0], *rest = march->packed[1], *result = march->packed[2];
  for (int64_t i = 0; i < sub->total; i++)
    for (int lane = 0; lane < width; lane++) constant[i * width + lane] = i < sub->free ? job->x[sub->dofs[i]] : 0;

  for (int k = 0; k < system->slabs.length; k++) {
    const StepMatrices *step = &system->kinds[system_kind(system, march->s, march->group, k)];
    const Sparse diagonal = free_rows(step, step->diagonal), below = free_rows(step, step->below);
    if (k <= starts_window || system->steps_differ) {
      const int skip = k == 0 && starts_window;
      lanes_multiply(march->rt, &diagonal, width, constant, width, SET, result, width);
      lanes_multiply(march->rt, &below, width, constant, width, SET, rest, width);
      lanes_move(march->rt, sub->free, width - skip, rest + skip, width, NULL, SUBTRACT, result + skip, width, NULL);
    }
    store_step(job, march, k, result);
  }
}

void system_multiply_constant(const WindowSystem *system, const double *constant, double *y)
{
  Product job = {system, constant, PART_UNKNOWN, SET, y, NULL};
  for_each_march(system, system->group_count, system->groups, multiply_constant_march, &job);
  add_interface(&job);
}

void system_clear_padding(const WindowSystem *system, int64_t steps, double *x)
{
  const Slabs *slabs = &system->slabs;
  const int64_t row = slabs_row_width(slabs), first = slabs_step(slabs, 0, 0);
  for (int64_t step = first + slabs_held_steps(slabs, steps); step < first + row; step++)
    for (int64_t d = 0, place = slabs_place(slabs, step); d < system->decomposition->free; d++) x[d * row + place] = 0;
}
