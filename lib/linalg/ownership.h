/* Rows that are dealt to the ranks in space, and copies of other ranks' rows ("ghosts") after a rank's own. */
#pragma once
#include "comm/exchange.h"
#include "comm/route.h"

/* Rows have global numbers, and each rank owns a run of them. No rank knows all runs. The numbers are cut into equal
 * blocks, and rank b keeps a directory of the runs that reach into block b: the "assumed partition" of Baker, Falgout
 * and Yang. */
typedef struct {
  int64_t first;
  int32_t rank;
} OwnedRun;

typedef struct {
  const Grid *grid;
  int32_t count;
  int64_t first, total;
  int stride; /* see ownership_concentrate */
  int32_t directory_count;
  OwnedRun *directory;
} Ownership;

/* Collective. */
stbddc_status ownership_create(const Grid *grid, int32_t count, Ownership *ownership);
void ownership_free(Ownership *ownership);

/* Collective, and only once. The first of every `stride` ranks takes over the rows of the others. The numbers stay.
 * The route takes this rank's former rows to their new places. */
stbddc_status ownership_concentrate(Ownership *ownership, int stride, Route *route);

/* Collective. The owner of each of these rows, or -1 for a negative number. */
stbddc_status ownership_find_ranks(const Ownership *ownership, int32_t count, const int64_t *numbers, int32_t *ranks);

static inline bool ownership_has(const Ownership *ownership, int64_t number)
{
  return number >= ownership->first && number < ownership->first + ownership->count;
}

/* Collective. A route on which item i goes to the owner of row numbers[i], or nowhere if that is negative. */
stbddc_status ownership_route(const Ownership *ownership, int32_t count, const int64_t *numbers, Route *route);

/* Collective. The plan that fills x[ownership->count + i] with row ghosts[i], for ghosts that ascend. Backward, it adds
 * the ghosts to their owners' rows. */
stbddc_status ownership_plan_ghosts(const Ownership *ownership, int32_t count, const int64_t *ghosts,
                                    ExchangePlan *plan);

/* Among neighbours, with an exchange for such a plan. */
static inline void ghosts_fetch(const Exchange *exchange, double *x)
{
  exchange_move(exchange, FORWARD, COMBINE_REPLACE, x, x);
}

static inline void ghosts_return(const Exchange *exchange, double *x)
{
  exchange_move(exchange, BACKWARD, COMBINE_SUM, x, x);
}
