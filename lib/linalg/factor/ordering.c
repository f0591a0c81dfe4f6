/* Minimum degree is cheap and always computed. Nested dissection is tried where it is likely to repay its cost. */
#include "linalg/factor.h"

#include "base/memory.h"
#include "linalg/factor/backend.h"
#include "linalg/graph.h"

#include <math.h>
#include <string.h>

/* Costs are counted in multiplications of the lane kernels, and never timed, so that every run gives one order. */
static double cost_of_use(Fill fill, double solves)
{
  return 2 * fill.entries * solves + 2 * fill.operations;
}

static bool dissection_may_pay(const Sparse *pattern, Fill fill, double solves)
{
  const double cost = 600 * sparse_count(pattern) * log2(pattern->rows);
  /* Dissection saves up to a third where the columns of the factor are long, and nothing where they are short. */
  const double column_length = fill.operations / fill.entries;
  const double saving = MIN(0.33, (column_length - 20) / 400);
  return saving * cost_of_use(fill, solves) > cost;
}

stbddc_status ordering_compute(Runtime *rt, const Sparse *pattern, double solves, int32_t *order)
{
  if (pattern->rows == 0) return STBDDC_OK;
  Fill by_degree, by_dissection;
  TRY(backend_order(rt, pattern, false, order, &by_degree));
  if (!dissection_may_pay(pattern, by_degree, solves)) return STBDDC_OK;
  SCOPED int32_t *dissection = NULL;
  ALLOCATE(rt, dissection, pattern->rows);
  TRY(graph_dissect(rt, pattern, dissection));
  TRY(backend_order(rt, pattern, true, dissection, &by_dissection));
  if (cost_of_use(by_dissection, solves) < cost_of_use(by_degree, solves))
    memcpy(order, dissection, (size_t)pattern->rows * sizeof *order);
  return STBDDC_OK;
}
