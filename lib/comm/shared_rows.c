#include "comm/shared_rows.h"
#include "base/index_map.h"
#include "comm/route.h"
#include <stdlib.h>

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
  RELEASE(news->sharers, news->destination);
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

stbddc_status shared_rows_find(const Grid *grid, int32_t count, const int64_t *labels, ExchangePlan *plan)
{
  *plan = (ExchangePlan){.grid = grid, .comm = grid->space};
  if (grid->space_size == 1) return STBDDC_OK;
  SCOPED_BY(news_free) News news = {0};
  SCOPED_BY(route_free) Route route = {0};
  SCOPED Sharer *sharers = NULL;
  TRY(meet(grid, count, labels, &news));
  TRY(route_create(grid, news.count, news.destination, &route));
  ALLOCATE(grid->rt, sharers, route.arrivals);
  TRY(route_forward(&route, sizeof *sharers, news.sharers, sharers));
  qsort(sharers, route.arrivals, sizeof *sharers, by_rank_and_label);
  for (int32_t i = 0; i < route.arrivals; i++)
    TRY(exchange_plan_add(plan, &plan->sources, sharers[i].rank, sharers[i].row, 1));
  plan->targets = plan->sources;
  return STBDDC_OK;
}

stbddc_status shared_rows_select(const ExchangePlan *whole, const int32_t *new_row, int32_t first, int32_t count,
                                 ExchangePlan *part)
{
  *part = (ExchangePlan){.grid = whole->grid, .comm = whole->comm};
  for (int32_t n = 0; n < whole->sources.count; n++) {
    const Segment segment = whole->sources.segments[n];
    for (int64_t i = segment.first; i < segment.first + segment.count; i++)
      if (new_row[i] >= first && new_row[i] < first + count)
        TRY(exchange_plan_add(part, &part->sources, segment.rank, new_row[i] - first, 1));
  }
  part->targets = part->sources;
  return STBDDC_OK;
}

void shared_rows_mark_copies(const ExchangePlan *plan, bool *is_copy)
{
  for (int32_t n = 0; n < plan->sources.count; n++) {
    const Segment segment = plan->sources.segments[n];
    for (int32_t i = 0; segment.rank < plan->grid->space_rank && i < segment.count; i++)
      is_copy[segment.first + i] = true;
  }
}
