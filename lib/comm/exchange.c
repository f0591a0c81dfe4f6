#include "comm/exchange.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "comm/route.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { EXCHANGE_TAG = 1 };

/* Tells a rank that `rank` has `label` too. */
typedef struct {
  int64_t label;
  int32_t rank, row;
} Sharer;

typedef struct {
  int32_t count;
  Sharer *sharers;
  int32_t *destination;
} News;

static void news_free(News *news)
{
  RELEASE(news->sharers);
  RELEASE(news->destination);
}

/* On the meeting rank: for every label, tells each of its ranks about each of the others. */
static stbddc_status compose_news(const Route *route, const Sharer *met, News *news)
{
  Runtime *rt = route->grid->rt;
  SCOPED_BY(index_map_free) IndexMap labels = {0};
  SCOPED_BY(buckets_free) Buckets holders = {0};
  SCOPED int32_t *label_of = NULL;
  TRY(index_map_create(rt, route->arrivals, &labels));
  ALLOCATE(rt, label_of, route->arrivals);
  for (int32_t i = 0; i < route->arrivals; i++) label_of[i] = index_map_insert(&labels, met[i].label);
  TRY(buckets_create(rt, labels.count, route->arrivals, label_of, &holders));

  int64_t count = 0;
  for (int32_t l = 0; l < labels.count; l++) count += buckets_size(&holders, l) * (buckets_size(&holders, l) - 1LL);
  REQUIRE(rt, count < INT32_MAX, STBDDC_ERROR_LIMIT, "too many ranks share the same DOFs");
  ALLOCATE(rt, news->sharers, count);
  ALLOCATE(rt, news->destination, count);
  for (int32_t l = 0; l < labels.count; l++)
    for (int32_t a = holders.start[l]; a < holders.start[l + 1]; a++)
      for (int32_t b = holders.start[l]; b < holders.start[l + 1]; b++) {
        if (a == b) continue;
        const Sharer *to = &met[holders.items[a]], *other = &met[holders.items[b]];
        news->sharers[news->count] = (Sharer){to->label, other->rank, to->row};
        news->destination[news->count++] = to->rank;
      }
  return STBDDC_OK;
}

static stbddc_status meet(const Grid *grid, int32_t count, const int64_t *labels, News *news)
{
  SCOPED_BY(route_free) Route route = {0};
  SCOPED_BY(news_free) News own = {0};
  SCOPED Sharer *met = NULL;
  ALLOCATE(grid->rt, own.sharers, count);
  ALLOCATE(grid->rt, own.destination, count);
  for (int32_t i = 0; i < count; i++) {
    own.sharers[i] = (Sharer){labels[i], grid->space_rank, i};
    own.destination[i] = route_meeting_rank(grid, labels[i]);
  }
  TRY(route_create(grid, count, own.destination, &route));
  ALLOCATE(grid->rt, met, route.arrivals);
  TRY(route_forward(&route, sizeof *met, own.sharers, met));
  return compose_news(&route, met, news);
}

static int by_rank_and_label(const void *left, const void *right)
{
  const Sharer *a = left, *b = right;
  if (a->rank != b->rank) return a->rank - b->rank;
  return (a->label > b->label) - (a->label < b->label);
}

static stbddc_status list_neighbours(const Grid *grid, int32_t count, const Sharer *sorted, Exchange *exchange)
{
  int neighbours = 0;
  for (int32_t i = 0; i < count; i++) neighbours += !i || sorted[i].rank != sorted[i - 1].rank;
  *exchange = (Exchange){.grid = grid};
  ALLOCATE(grid->rt, exchange->neighbours, neighbours);
  ALLOCATE(grid->rt, exchange->start, neighbours + 1);
  ALLOCATE(grid->rt, exchange->rows, count);
  ALLOCATE(grid->rt, exchange->requests, 2 * (int64_t)neighbours);
  for (int32_t i = 0; i < count; i++) {
    if (!i || sorted[i].rank != sorted[i - 1].rank) exchange->neighbours[exchange->neighbour_count++] = sorted[i].rank;
    exchange->start[exchange->neighbour_count] = i + 1;
    exchange->rows[i] = sorted[i].row;
  }
  return STBDDC_OK;
}

stbddc_status exchange_create(const Grid *grid, int32_t count, const int64_t *labels, Exchange *exchange)
{
  if (grid->space_size == 1) return list_neighbours(grid, 0, NULL, exchange);
  SCOPED_BY(news_free) News news = {0};
  SCOPED_BY(route_free) Route route = {0};
  SCOPED Sharer *sharers = NULL;
  TRY(meet(grid, count, labels, &news));
  TRY(route_create(grid, news.count, news.destination, &route));
  ALLOCATE(grid->rt, sharers, route.arrivals);
  TRY(route_forward(&route, sizeof *sharers, news.sharers, sharers));
  qsort(sharers, route.arrivals, sizeof *sharers, by_rank_and_label);
  return list_neighbours(grid, route.arrivals, sharers, exchange);
}

stbddc_status exchange_select(const Exchange *whole, const int32_t *new_row, int32_t first, int32_t count,
                              Exchange *part)
{
  SCOPED Sharer *kept = NULL;
  int32_t kept_count = 0;
  ALLOCATE(whole->grid->rt, kept, whole->start[whole->neighbour_count]);
  for (int n = 0; n < whole->neighbour_count; n++)
    for (int32_t i = whole->start[n]; i < whole->start[n + 1]; i++) {
      const int32_t row = new_row[whole->rows[i]] - first;
      if (row >= 0 && row < count) kept[kept_count++] = (Sharer){.rank = whole->neighbours[n], .row = row};
    }
  return list_neighbours(whole->grid, kept_count, kept, part);
}

void exchange_free(Exchange *exchange)
{
  RELEASE(exchange->neighbours);
  RELEASE(exchange->start);
  RELEASE(exchange->rows);
  RELEASE(exchange->sent);
  RELEASE(exchange->received);
  RELEASE(exchange->requests);
}

stbddc_status exchange_reserve(Exchange *exchange, int64_t width)
{
  if (width <= exchange->width) return STBDDC_OK;
  Runtime *rt = exchange->grid->rt;
  const int64_t size = exchange->start[exchange->neighbour_count] * width;
  REQUIRE(rt, size <= INT_MAX, STBDDC_ERROR_LIMIT, "ranks would exchange %lld values at once; shorten the window",
          (long long)size);
  /* Others have reserved the old buffers, so those stay if the new ones cannot be had. */
  SCOPED double *sent = NULL;
  SCOPED double *received = NULL;
  ALLOCATE(rt, sent, size);
  ALLOCATE(rt, received, size);
  SWAP(exchange->sent, sent);
  SWAP(exchange->received, received);
  exchange->width = width;
  return STBDDC_OK;
}

static void send_and_receive(const Exchange *exchange, int64_t width, const double *data)
{
  const int count = exchange->neighbour_count;
  for (int n = 0; n < count; n++) {
    const int64_t first = exchange->start[n], end = exchange->start[n + 1];
    const int size = (int)((end - first) * width), rank = exchange->neighbours[n];
    comm_check(MPI_Irecv(exchange->received + first * width, size, MPI_DOUBLE, rank, EXCHANGE_TAG,
                         exchange->grid->space, &exchange->requests[n]));
    for (int64_t i = first; i < end; i++)
      memcpy(exchange->sent + i * width, data + exchange->rows[i] * width, width * sizeof *data);
    comm_check(MPI_Isend(exchange->sent + first * width, size, MPI_DOUBLE, rank, EXCHANGE_TAG, exchange->grid->space,
                         &exchange->requests[count + n]));
  }
  for (int n = 0; n < 2 * count; n++) comm_check(MPI_Wait(&exchange->requests[n], MPI_STATUS_IGNORE));
}

static void combine_rows(const Exchange *exchange, Combine how, int64_t width, int32_t first, int32_t end, double *data)
{
  for (int64_t i = first; i < end; i++) {
    double *restrict row = data + exchange->rows[i] * width;
    const double *restrict theirs = exchange->received + i * width;
    if (how == COMBINE_SUM)
      for (int64_t k = 0; k < width; k++) row[k] += theirs[k];
    else
      for (int64_t k = 0; k < width; k++) row[k] = MAX(row[k], theirs[k]);
  }
}

/* A sum must run through the ranks in ascending order everywhere, so the lower ranks go first and then our own value.
 */
static void add_lower_ranks(const Exchange *exchange, int64_t width, int32_t end, double *data)
{
  const int32_t *rows = exchange->rows;
  for (int32_t i = 0; i < end; i++) memset(data + rows[i] * width, 0, width * sizeof *data);
  combine_rows(exchange, COMBINE_SUM, width, 0, end, data);
  /* A row may be listed for several neighbours. Adding into the copies first counts our value once. */
  for (int64_t i = 0; i < end; i++)
    for (int64_t k = 0; k < width; k++) exchange->sent[i * width + k] += data[rows[i] * width + k];
  for (int64_t i = 0; i < end; i++) memcpy(data + rows[i] * width, exchange->sent + i * width, width * sizeof *data);
}

static int32_t rows_with_lower_ranks(const Exchange *exchange)
{
  int lower = 0;
  while (lower < exchange->neighbour_count && exchange->neighbours[lower] < exchange->grid->space_rank) lower++;
  return exchange->start[lower];
}

void exchange_combine(const Exchange *exchange, Combine how, int64_t width, double *data)
{
  if (!exchange->neighbour_count || !width) return;
  send_and_receive(exchange, width, data);
  int32_t done = 0;
  /* With at most one lower rank the order does not matter, since two terms commute. */
  if (how == COMBINE_SUM && rows_with_lower_ranks(exchange) > exchange->start[1]) {
    done = rows_with_lower_ranks(exchange);
    add_lower_ranks(exchange, width, done, data);
  }
  combine_rows(exchange, how, width, done, exchange->start[exchange->neighbour_count], data);
}

stbddc_status exchange_once(Exchange *exchange, Combine how, int64_t width, double *data)
{
  TRY(exchange_reserve(exchange, width));
  TRY(grid_checkpoint(exchange->grid));
  exchange_combine(exchange, how, width, data);
  return STBDDC_OK;
}

void exchange_mark_copies(const Exchange *exchange, bool *is_copy)
{
  const int32_t end = rows_with_lower_ranks(exchange);
  for (int32_t i = 0; i < end; i++) is_copy[exchange->rows[i]] = true;
}
