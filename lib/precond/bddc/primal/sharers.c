#include "precond/bddc/primal/sharers.h"

enum { MOST_SHARERS = 64 };

static stbddc_status plan_for_objects(const Decomposition *dec, ExchangePlan *plan)
{
  SCOPED int32_t *object_at = NULL;
  ALLOCATE(dec->grid->rt, object_at, dec->interface);
  for (int32_t i = 0; i < dec->interface; i++) object_at[i] = -1;
  for (int32_t o = 0; o < dec->object_count; o++) object_at[dec->objects[o].first] = o;
  return shared_rows_select(&dec->interface_plan, object_at, 0, dec->object_count, plan);
}

/* Each round finds the highest sharer below those that the earlier rounds found. */
stbddc_status sharers_create(const Decomposition *dec, Sharers *sharers)
{
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(exchange_plan_free) ExchangePlan plan = {0};
  SCOPED_BY(exchange_free) Exchange exchange = {0};
  SCOPED double *highest = NULL;
  TRY(plan_for_objects(dec, &plan));
  TRY(exchange_create(&plan, 1, &exchange));
  ALLOCATE(rt, highest, dec->object_count);
  ALLOCATE(rt, sharers->start, dec->object_count + 1);
  int32_t *start = sharers->start;
  int64_t rounds = 0;
  for (int32_t o = 0; o < dec->object_count; o++) {
    start[o + 1] = start[o] + (dec->objects[o].sharers <= MOST_SHARERS ? dec->objects[o].sharers : 0);
    rounds = MAX(rounds, start[o + 1] - start[o]);
  }
  ALLOCATE(rt, sharers->subdomains, start[dec->object_count]);
  TRY(grid_checkpoint(dec->grid));
  rounds = comm_max_integer(dec->grid->space, rounds);

  for (int32_t round = 0; round < rounds; round++) {
    for (int32_t o = 0; o < dec->object_count; o++) highest[o] = 0;
    for (int32_t s = 0; s < dec->subdomain_count; s++)
      for (int32_t j = 0; j < dec->subdomains[s].object_count; j++) {
        const int32_t o = dec->subdomains[s].objects[j], at = start[o] + round;
        if (at < start[o + 1] && (!round || dec->first_subdomain + s < sharers->subdomains[at - 1]))
          highest[o] = (double)(dec->first_subdomain + s);
      }
    exchange_combine(&exchange, COMBINE_MAX, highest);
    for (int32_t o = 0; o < dec->object_count; o++)
      if (start[o] + round < start[o + 1]) sharers->subdomains[start[o] + round] = (int64_t)highest[o];
  }
  return STBDDC_OK;
}

void sharers_free(Sharers *sharers)
{
  RELEASE(sharers->start, sharers->subdomains);
}
