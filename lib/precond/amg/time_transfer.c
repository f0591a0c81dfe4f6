#include "precond/amg/time_transfer.h"
#include "base/parallel.h"
#include "linalg/rows.h"
#include <limits.h>

/* Long steps, from `first` up to but without `end`. */
typedef struct {
  int64_t first, end;
} StepRange;

/* The long steps that a rank's short steps lie in, and those that it holds. */
typedef struct {
  StepRange touched, held;
} Holding;

typedef struct {
  const Scheme *scheme;
  const Slabs *fine, *coarse;
  int pieces;
} Cuts;

static StepRange held_steps(const Slabs *slabs)
{
  return (StepRange){slabs_step(slabs, 0, 0), slabs_step(slabs, slabs->lanes, 0)};
}

static Holding holding_of(const Cuts *cuts, int time_rank)
{
  const int64_t first = slabs_first(cuts->fine, time_rank), end = slabs_first(cuts->fine, time_rank + 1);
  const int64_t fine = cuts->fine->length, coarse = cuts->coarse->length;
  return (Holding){{first * fine / cuts->pieces, end > first ? divide_up(end * fine, cuts->pieces) : 0},
                   {slabs_first(cuts->coarse, time_rank) * coarse, slabs_first(cuts->coarse, time_rank + 1) * coarse}};
}

static StepRange intersect(StepRange a, StepRange b)
{
  return (StepRange){MAX(a.first, b.first), MIN(a.end, b.end)};
}

static int32_t place_in_row(const Slabs *slabs, int stage, int64_t step)
{
  return (int32_t)(stage * slabs_row_width(slabs) + slabs_place(slabs, step));
}

static int32_t place_in_buffer(StepRange range, int stage, int64_t step)
{
  return (int32_t)(stage * (range.end - range.first) + step - range.first);
}

static void link_short_steps(const Cuts *cuts, StepRange range, Overlap *overlap)
{
  const StepRange steps =
      intersect(held_steps(cuts->fine), (StepRange){range.first * cuts->pieces, range.end * cuts->pieces});
  for (int64_t step = steps.first; step < steps.end; step++) {
    const StageMatrix t = scheme_interpolation(cuts->scheme, (int)(step % cuts->pieces), cuts->pieces);
    const int64_t merged = step / cuts->pieces;
    for (int a = 0; a < cuts->scheme->stages; a++)
      for (int b = 0; b < cuts->scheme->stages; b++) {
        const int32_t far =
            overlap->offset >= 0 ? place_in_buffer(range, b, merged) : place_in_row(cuts->coarse, b, merged);
        overlap->weights[overlap->weight_count++] = (Weight){place_in_row(cuts->fine, a, step), far, t.at[a][b]};
      }
  }
}

static void link_long_steps(const Cuts *cuts, StepRange range, Overlap *overlap)
{
  for (int64_t step = range.first; step < range.end; step++)
    for (int a = 0; a < cuts->scheme->stages; a++)
      overlap->weights[overlap->weight_count++] =
          (Weight){place_in_row(cuts->coarse, a, step), place_in_buffer(range, a, step), 1};
}

static stbddc_status add_overlap(const Cuts *cuts, int rank, StepRange range, bool of_short_steps,
                                 TimeTransfer *transfer)
{
  Runtime *rt = transfer->grid->rt;
  if (range.end <= range.first) return STBDDC_OK;
  Overlap *overlap = &transfer->overlaps[transfer->count++];
  ExchangePlan *plan = &transfer->plan;
  overlap->offset = rank == transfer->grid->time_rank ? -1 : plan->sources.rows + plan->targets.rows;
  overlap->width = cuts->scheme->stages * (range.end - range.first);
  const int64_t most_weights = overlap->width * cuts->pieces * cuts->scheme->stages;
  REQUIRE(rt, most_weights < INT_MAX, STBDDC_ERROR_LIMIT,
          "a transfer in time would move over %d values at once; shorten the window", INT_MAX);
  ALLOCATE(rt, overlap->weights, most_weights);
  if (overlap->offset >= 0)
    TRY(exchange_plan_add(plan, of_short_steps ? &plan->sources : &plan->targets, rank, overlap->offset,
                          overlap->width));
  (of_short_steps ? link_short_steps : link_long_steps)(cuts, range, overlap);
  return STBDDC_OK;
}

stbddc_status time_transfer_create(const Scheme *scheme, const Slabs *fine, const Slabs *coarse, int pieces,
                                   int32_t rows, TimeTransfer *transfer)
{
  const Grid *grid = fine->grid;
  const Cuts cuts = {scheme, fine, coarse, pieces};
  const Holding own = holding_of(&cuts, grid->time_rank);
  *transfer = (TimeTransfer){grid, rows, scheme->stages * slabs_row_width(fine),
                             scheme->stages * slabs_row_width(coarse), .plan = {.grid = grid, .comm = grid->time}};
  /* No two overlaps on the same side have a short step in common. */
  ALLOCATE(grid->rt, transfer->overlaps,
           MIN(2 * (int64_t)grid->time_size, slabs_row_width(fine) + pieces * slabs_row_width(coarse)));
  for (int r = 0; r < grid->time_size; r++)
    TRY(add_overlap(&cuts, r, intersect(own.touched, holding_of(&cuts, r).held), true, transfer));
  transfer->fine_count = transfer->count;
  for (int r = 0; r < grid->time_size; r++)
    if (r != grid->time_rank)
      TRY(add_overlap(&cuts, r, intersect(holding_of(&cuts, r).touched, own.held), false, transfer));
  ALLOCATE(grid->rt, transfer->buffer, (transfer->plan.sources.rows + transfer->plan.targets.rows) * rows);
  return exchange_create(&transfer->plan, rows, &transfer->exchange);
}

void time_transfer_free(TimeTransfer *transfer)
{
  for (int i = 0; i < transfer->count; i++) RELEASE(transfer->overlaps[i].weights);
  RELEASE(transfer->overlaps, transfer->buffer);
  exchange_free(&transfer->exchange);
  exchange_plan_free(&transfer->plan);
}

typedef struct {
  const TimeTransfer *transfer;
  const Overlap *overlap;
  bool from_near, clears;
  const double *x;
  int64_t x_width;
  double *y;
  int64_t y_width;
} Pull;

static stbddc_status pull_chunk(void *data, int64_t item, int thread UNUSED)
{
  const Pull *job = data;
  const int64_t size = rows_in_chunk(job->transfer->fine_width), first = item * size;
  const int64_t count = MIN(size, job->transfer->rows - first), x_width = job->x_width, y_width = job->y_width;
  if (job->clears) memset(job->y + first * y_width, 0, count * y_width * sizeof(double));
  for (int32_t t = 0; t < job->overlap->weight_count; t++) {
    const Weight entry = job->overlap->weights[t];
    const double *restrict x = job->x + first * x_width + (job->from_near ? entry.near : entry.far);
    double *restrict y = job->y + first * y_width + (job->from_near ? entry.far : entry.near);
    for (int64_t i = 0; i < count; i++) y[i * y_width] += entry.weight * x[i * x_width];
  }
  return STBDDC_OK;
}

/* y += the weights times x, or y = that. */
static void pull(Pull job)
{
  const TimeTransfer *transfer = job.transfer;
  parallel_for(transfer->grid->rt, divide_up(transfer->rows, rows_in_chunk(transfer->fine_width)), pull_chunk, &job);
}

/* Both ways are alike: send to the ranks that x overlaps, do the own part meanwhile, and add what arrives. */
static void move(const TimeTransfer *transfer, bool restricts, const double *x, bool clears, double *y)
{
  const int64_t x_width = restricts ? transfer->fine_width : transfer->coarse_width;
  const int64_t y_width = restricts ? transfer->coarse_width : transfer->fine_width;
  const Overlap *own = &(Overlap){0};
  const Direction direction = restricts ? FORWARD : BACKWARD;
  for (int i = 0; i < transfer->count; i++) {
    const Overlap *o = &transfer->overlaps[i];
    if (o->offset < 0) own = o;
    else if ((i < transfer->fine_count) == restricts)
      pull((Pull){transfer, o, true, true, x, x_width, transfer->buffer + o->offset * transfer->rows, o->width});
  }
  exchange_begin(&transfer->exchange, direction, transfer->buffer);
  if (y_width) pull((Pull){transfer, own, restricts, clears, x, x_width, y, y_width});
  exchange_end(&transfer->exchange, direction, COMBINE_REPLACE, transfer->buffer);
  for (int i = 0; i < transfer->count; i++) {
    const Overlap *o = &transfer->overlaps[i];
    if (o->offset >= 0 && (i < transfer->fine_count) != restricts)
      pull((Pull){transfer, o, false, false, transfer->buffer + o->offset * transfer->rows, o->width, y, y_width});
  }
}

void time_transfer_restrict(const TimeTransfer *transfer, const double *fine, double *coarse)
{
  move(transfer, true, fine, true, coarse);
}

void time_transfer_prolong(const TimeTransfer *transfer, const double *coarse, Update update, double *fine)
{
  move(transfer, false, coarse, update == SET, fine);
}
