#include "comm/exchange.h"
#include <limits.h>

stbddc_status exchange_plan_add(const ExchangePlan *plan, ExchangeSide *side, int rank, int64_t first, int64_t count)
{
  if (count <= 0) return STBDDC_OK;
  side->rows += count;
  REQUIRE(plan->grid->rt, side->rows < INT32_MAX / 2, STBDDC_ERROR_LIMIT,
          "rank %d would exchange over %d rows at once; shorten the window, or use more ranks or levels",
          plan->grid->rank, INT32_MAX / 2);
  Segment *last = side->segments ? &side->segments[side->count - 1] : NULL;
  side->peers += !last || last->rank != rank;
  if (last && last->rank == rank && last->first + last->count == first) {
    last->count += (int32_t)count;
    return STBDDC_OK;
  }
  if (!last || side->count == side->capacity) {
    SCOPED Segment *longer = NULL;
    ALLOCATE(plan->grid->rt, longer, 2 * side->count + 1);
    if (last) memcpy(longer, side->segments, side->count * sizeof *longer);
    SWAP(side->segments, longer);
    side->capacity = 2 * side->count + 1;
  }
  side->segments[side->count++] = (Segment){rank, (int32_t)count, first};
  return STBDDC_OK;
}

void exchange_plan_free(ExchangePlan *plan)
{
  if (plan->targets.segments != plan->sources.segments) memory_free(plan->targets.segments);
  memory_free(plan->sources.segments);
  *plan = (ExchangePlan){0};
}

stbddc_status exchange_create(const ExchangePlan *plan, int64_t width, Exchange *exchange)
{
  Runtime *rt = plan->grid->rt;
  const int64_t size = MAX(plan->sources.rows, plan->targets.rows) * width;
  *exchange = (Exchange){.plan = *plan, .width = width};
  REQUIRE(rt, size <= INT_MAX, STBDDC_ERROR_LIMIT, "ranks would exchange %lld values at once; shorten the window",
          (long long)size);
  ALLOCATE(rt, exchange->sent, size);
  ALLOCATE(rt, exchange->received, size);
  ALLOCATE(rt, exchange->requests, plan->sources.peers + plan->targets.peers);
  return STBDDC_OK;
}

void exchange_free(Exchange *exchange)
{
  RELEASE(exchange->sent, exchange->received, exchange->requests);
}

static void combine(Combine how, int64_t count, const double *restrict x, double *restrict y)
{
  if (how == COMBINE_REPLACE) memcpy(y, x, count * sizeof *y);
  else if (how == COMBINE_SUM)
    for (int64_t i = 0; i < count; i++) y[i] += x[i];
  else if (how == COMBINE_SUM_OF_FLOATS)
    for (int64_t i = 0; i < 2 * count; i++) ((float *)y)[i] += ((const float *)x)[i];
  else
    for (int64_t i = 0; i < count; i++) y[i] = MAX(y[i], x[i]);
}

/* Both go through the first `count` segments of a side, whose rows lie one after the other in the buffer. */
static void gather(const Segment *segment, int32_t count, int64_t width, Combine how, const double *x, double *buffer)
{
  for (; count--; buffer += segment++->count * width)
    combine(how, segment->count * width, x + segment->first * width, buffer);
}

static void scatter(const Segment *segment, int32_t count, int64_t width, Combine how, const double *buffer, double *y)
{
  for (; count--; buffer += segment++->count * width)
    combine(how, segment->count * width, buffer, y + segment->first * width);
}

/* Starts one message for each peer of a side. */
static void post(const Exchange *exchange, const ExchangeSide *side, bool sends, MPI_Request *request)
{
  double *buffer = sends ? exchange->sent : exchange->received;
  for (int32_t i = 0, size = 0; i < side->count; i++) {
    const int rank = side->segments[i].rank;
    size += (int)(side->segments[i].count * exchange->width);
    if (i + 1 < side->count && side->segments[i + 1].rank == rank) continue;
    if (sends) comm_check(MPI_Isend(buffer, size, MPI_DOUBLE, rank, TAG_EXCHANGE, exchange->plan.comm, request++));
    else comm_check(MPI_Irecv(buffer, size, MPI_DOUBLE, rank, TAG_EXCHANGE, exchange->plan.comm, request++));
    buffer += size;
    size = 0;
  }
}

void exchange_begin(const Exchange *exchange, Direction direction, const double *from)
{
  const ExchangePlan *plan = &exchange->plan;
  const ExchangeSide *out = direction == FORWARD ? &plan->sources : &plan->targets;
  const ExchangeSide *in = direction == FORWARD ? &plan->targets : &plan->sources;
  if (!exchange->width) return;
  post(exchange, in, false, exchange->requests);
  gather(out->segments, out->count, exchange->width, COMBINE_REPLACE, from, exchange->sent);
  post(exchange, out, true, exchange->requests + in->peers);
}

static void wait_for_messages(const Exchange *exchange)
{
  for (int i = 0; exchange->width && i < exchange->plan.sources.peers + exchange->plan.targets.peers; i++)
    comm_check(MPI_Wait(&exchange->requests[i], MPI_STATUS_IGNORE));
}

void exchange_end(const Exchange *exchange, Direction direction, Combine how, double *to)
{
  const ExchangeSide *in = direction == FORWARD ? &exchange->plan.targets : &exchange->plan.sources;
  wait_for_messages(exchange);
  if (exchange->width) scatter(in->segments, in->count, exchange->width, how, exchange->received, to);
}

/* A sum must run through the ranks in ascending order everywhere: the lower ranks, this one, and the higher ranks. With
 * only one lower rank that needs no care, since two terms commute. */
void exchange_combine(const Exchange *exchange, Combine how, double *data)
{
  const ExchangeSide *side = &exchange->plan.sources;
  const Segment *segments = side->segments;
  const int64_t width = exchange->width;
  if (!side->count || !width) return;
  exchange_begin(exchange, FORWARD, data);
  wait_for_messages(exchange);
  int32_t lower = 0;
  int64_t done = 0;
  while (lower < side->count && segments[lower].rank < exchange->plan.grid->space_rank) lower++;
  if (how != COMBINE_SUM || !lower || segments[lower - 1].rank == segments[0].rank) lower = 0;
  for (int32_t i = 0; i < lower; done += segments[i++].count * width)
    memset(data + segments[i].first * width, 0, segments[i].count * width * sizeof *data);
  scatter(segments, lower, width, COMBINE_SUM, exchange->received, data);
  /* A row may be listed for several neighbours. Adding into the copies that were sent counts our own value once. */
  gather(segments, lower, width, COMBINE_SUM, data, exchange->sent);
  scatter(segments, lower, width, COMBINE_REPLACE, exchange->sent, data);
  scatter(segments + lower, side->count - lower, width, how, exchange->received + done, data);
}

stbddc_status exchange_move_once(const ExchangePlan *plan, int64_t width, const double *from, double *to)
{
  SCOPED_BY(exchange_free) Exchange exchange = {0};
  TRY(exchange_create(plan, width, &exchange));
  TRY(grid_checkpoint(plan->grid));
  exchange_move(&exchange, FORWARD, COMBINE_REPLACE, from, to);
  return STBDDC_OK;
}

stbddc_status exchange_combine_once(const ExchangePlan *plan, Combine how, int64_t width, double *data)
{
  SCOPED_BY(exchange_free) Exchange exchange = {0};
  TRY(exchange_create(plan, width, &exchange));
  TRY(grid_checkpoint(plan->grid));
  exchange_combine(&exchange, how, data);
  return STBDDC_OK;
}
