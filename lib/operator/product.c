#include "operator/product.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/krylov.h"

#include <string.h>

typedef struct {
  const WindowSystem *system;
  const double *x;
  bool fixed_part; /* x counts on its fixed rows, and not on its free ones */
  Update update;
  double *y;
} Product;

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

static void multiply_march(void *data, const March *march)
{
  const Product *job = data;
  const WindowSystem *system = job->system;
  const Subdomain *sub = march->sub;
  const int64_t row = slabs_row_width(&system->slabs), lanes = system->slabs.lanes, width = march->width;
  const int32_t first = job->fixed_part ? sub->free : 0, count = job->fixed_part ? sub->total - sub->free : sub->free;
  const size_t bytes = sub->total * width * sizeof(double);
  double *before = march->packed[0], *now = march->packed[1], *result = march->packed[2];

  memset(before, 0, bytes);
  memset(now, 0, bytes);
  if (march->first == 0) lanes_move(march->rt, sub->total, 1, system->halo, 1, sub->dofs, SET, before, width, NULL);
  march_load_preceding(march, count, job->x + row - lanes, row, system->halo, sub->dofs + first, before + first * width,
                       NULL);
  for (int k = 0; k < (count ? system->slabs.length : 1); k++) {
    const StepMatrices *step = &system->kinds[system_kind(system, march->s, march->group, k)];
    const Sparse diagonal = free_rows(step, step->diagonal), below = free_rows(step, step->below);
    lanes_move(march->rt, count, march->lanes, job->x + k * lanes + march->first, row, sub->dofs + first, SET,
               now + first * width, width, NULL);
    lanes_multiply(march->rt, &diagonal, width, now, width, SET, result, width);
    lanes_multiply(march->rt, &below, width, before, width, SUBTRACT, result, width);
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

static void multiply(Product *job, const double *initial)
{
  const WindowSystem *system = job->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  if (!row) return;
  double *before = system->halo, *last = system->halo + dec->total;
  for (int32_t d = 0; d < dec->total; d++) {
    before[d] = initial ? initial[d] : 0;
    last[d] = (d >= dec->free) == job->fixed_part ? job->x[d * row + row - 1] : 0;
  }
  slabs_pass_on(&system->slabs, dec->total, last, before);
  if (job->fixed_part) memset(system->slots, 0, dec->slot_count * row * sizeof(double));
  for_each_march(system, system->group_count, system->groups, multiply_march, job);
  add_interface(job);
}

void system_multiply(const WindowSystem *system, const double *x, Update update, double *y)
{
  multiply(&(Product){system, x, false, update, y}, NULL);
}

void system_subtract_known(const WindowSystem *system, const double *x, const double *initial, double *y)
{
  multiply(&(Product){system, x, true, SUBTRACT, y}, initial);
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
  Product job = {system, constant, false, SET, y};
  for_each_march(system, system->group_count, system->groups, multiply_constant_march, &job);
  add_interface(&job);
}

enum { ROWS_IN_CHUNK = 512 };

typedef struct {
  int64_t rows, width;
  const double *x, *y;
  double *sums;
} Squares;

static stbddc_status sum_squares(void *data, int64_t chunk, int thread)
{
  const Squares *job = data;
  double *restrict sums = job->sums + thread * job->width;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(job->rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const double *x = job->x + d * job->width, *y = job->y ? job->y + d * job->width : NULL;
    if (y)
      for (int64_t i = 0; i < job->width; i++) sums[i] += (x[i] - y[i]) * (x[i] - y[i]);
    else
      for (int64_t i = 0; i < job->width; i++) sums[i] += x[i] * x[i];
  }
  return STBDDC_OK;
}

void system_step_squares(const WindowSystem *system, const double *x, const double *y, double *work, double *squares)
{
  const Slabs *slabs = &system->slabs;
  Runtime *rt = slabs->grid->rt;
  Squares job = {system->decomposition->owned, slabs_row_width(slabs), x, y, work};
  memset(work, 0, rt->threads * job.width * sizeof *work);
  memset(squares, 0, (size_t)slabs->count * slabs->length * sizeof *squares);
  parallel_for(rt, divide_up(job.rows, ROWS_IN_CHUNK), sum_squares, &job);
  for (int64_t i = 0; i < rt->threads * job.width; i++)
    squares[slabs_step(slabs, (int)(i % slabs->lanes), (int)(i % job.width / slabs->lanes))] += work[i];
  comm_sum(slabs->grid->world, slabs->count * slabs->length, squares);
}

void system_clear_padding(const WindowSystem *system, int64_t steps, double *x)
{
  const Slabs *slabs = &system->slabs;
  const int64_t row = slabs_row_width(slabs), first = slabs_step(slabs, 0, 0);
  for (int64_t step = first + slabs_held_steps(slabs, steps); step < first + row; step++)
    for (int64_t d = 0, place = slabs_place(slabs, step); d < system->decomposition->free; d++) x[d * row + place] = 0;
}
