/* Minimum degree is cheap and always computed. Where it is likely to repay its cost, the graph is first dissected, to
 * as many levels as pay, and minimum degree then takes the pieces before their separators. */
#include "linalg/factor.h"
#include "linalg/factor/backend.h"
#include "linalg/graph.h"

/* Costs are counted in multiplications of the lane kernels, and never timed, so that every run gives one order. These
 * are the costs of setting up an entry of the factor, and of a level of dissection for each entry of the matrix. */
enum { ENTRY_COST = 150, LEVEL_COST = 2000 };

/* Minimum degree orders pieces below the first size as well as dissection does, and those above the second badly. */
enum { SMALLEST_CUT = 100, LARGEST_PIECE = 2000 };

static double cost_of_use(Fill fill, double solves)
{
  return fill.entries * (ENTRY_COST + 2 * solves) + fill.operations;
}

/* Dissection saves up to a third where the columns of the factor are long, and nothing where they are short. Each level
 * brings about half of what is left to save. The second ordering costs as much as one more level. */
static int levels_that_pay(const Sparse *pattern, Fill fill, double solves)
{
  const double cost = LEVEL_COST * (double)sparse_count(pattern);
  const double column_length = fill.operations / fill.entries;
  const double most_saved = 0.33, short_column = 20, length_to_save_all = 400;
  double left = MIN(most_saved, (column_length - short_column) / length_to_save_all) * cost_of_use(fill, solves);
  if (left < 4 * cost) return 0;
  int levels = 0;
  for (; left / 2 > cost && pattern->rows >> levels > SMALLEST_CUT; levels++) left /= 2;
  while (pattern->rows >> levels > LARGEST_PIECE) levels++;
  return levels;
}

/* Pieces are stage 0. Each separator takes the next stage after those inside its two sides. */
static stbddc_status dissect(Runtime *rt, const Sparse *graph, int levels, int32_t *last_stage, int32_t *stages)
{
  SCOPED int32_t *side = NULL, *members = NULL;
  ALLOCATE(rt, side, graph->rows);
  ALLOCATE(rt, members, graph->rows);
  TRY(graph_separate(rt, graph, side));
  for (int32_t s = 0; s < SEPARATOR && levels > 1; s++) {
    int32_t count = 0;
    for (int32_t i = 0; i < graph->rows; i++) {
      if (side[i] == s) members[count++] = i;
    }
    if (count <= SMALLEST_CUT || count == graph->rows) continue;
    SCOPED_BY(sparse_free) Sparse piece = {0};
    SCOPED int32_t *piece_stages = NULL;
    ALLOCATE(rt, piece_stages, count);
    TRY(sparse_extract(rt, graph, count, members, count, members, false, &piece));
    TRY(dissect(rt, &piece, levels - 1, last_stage, piece_stages));
    for (int32_t i = 0; i < count; i++) stages[members[i]] = piece_stages[i];
  }
  ++*last_stage;
  for (int32_t i = 0; i < graph->rows; i++) {
    if (side[i] == SEPARATOR) stages[i] = *last_stage;
  }
  return STBDDC_OK;
}

stbddc_status ordering_compute(Runtime *rt, const Sparse *pattern, double solves, int32_t *order)
{
  if (pattern->rows == 0) return STBDDC_OK;
  Fill by_degree, by_dissection;
  TRY(backend_order(rt, pattern, NULL, order, &by_degree));
  const int levels = levels_that_pay(pattern, by_degree, solves);
  if (levels == 0) return STBDDC_OK;

  const Sparse graph = {pattern->rows, pattern->rows, pattern->start, pattern->index, NULL};
  SCOPED int32_t *stages = NULL, *dissection = NULL;
  ALLOCATE(rt, stages, graph.rows);
  ALLOCATE(rt, dissection, graph.rows);
  TRY(dissect(rt, &graph, levels, &(int32_t){0}, stages));
  TRY(backend_order(rt, &graph, stages, dissection, &by_dissection));
  if (cost_of_use(by_dissection, solves) < cost_of_use(by_degree, solves))
    memcpy(order, dissection, (size_t)graph.rows * sizeof *order);
  return STBDDC_OK;
}
