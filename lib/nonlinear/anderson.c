#include "nonlinear/anderson.h"
#include "linalg/dense.h"
#include "linalg/krylov/vector.h"

/* Added to the diagonal of the normal equations, relative to it, since the changes soon become nearly dependent. */
static const double REGULARISATION = 1e-10;

typedef struct {
  int count;
  int places[MAX_ANDERSON_DEPTH]; /* in the ring, the newest first */
  const double *changes[MAX_ANDERSON_DEPTH], *moves[MAX_ANDERSON_DEPTH];
} History;

static History recall(const Anderson *anderson)
{
  History history = {.count = (int)MIN(anderson->count, anderson->depth)};
  for (int i = 0; i < history.count; i++) {
    const int place = history.places[i] = (int)((anderson->count - 1 - i) % (anderson->depth + 1));
    history.changes[i] = anderson->changes[place];
    history.moves[i] = anderson->moves[place];
  }
  return history;
}

/* The weights of the changes whose sum is nearest to `negated`, which is minus the residual. */
static stbddc_status fit(Anderson *anderson, const History *history, const double *negated, double *weights)
{
  const int n = history->count, *places = history->places;
  double scratch[MAX_PARTS * MAX_ANDERSON_DEPTH], dots[MAX_ANDERSON_DEPTH];
  double normal[MAX_ANDERSON_DEPTH * MAX_ANDERSON_DEPTH];
  vector_dots(anderson->grid, anderson->owned, &anderson->norm, n, history->changes, history->changes[0], scratch,
              dots);
  for (int i = 0; i < n; i++)
    anderson->products[places[0]][places[i]] = anderson->products[places[i]][places[0]] = dots[i];
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) normal[i * n + j] = anderson->products[places[i]][places[j]];
    normal[i * n + i] = (1 + REGULARISATION) * normal[i * n + i] + DBL_EPSILON * DBL_EPSILON;
  }
  vector_dots(anderson->grid, anderson->owned, &anderson->norm, n, history->changes, negated, scratch, dots);
  TRY(dense_invert(anderson->grid->rt, n, normal, "the least-squares problem of Anderson acceleration"));
  for (int i = 0; i < n; i++) {
    weights[i] = 0;
    for (int j = 0; j < n; j++) weights[i] += normal[i * n + j] * dots[j];
  }
  return STBDDC_OK;
}

stbddc_status anderson_mix(Anderson *anderson, double scale, double *residual)
{
  Runtime *rt = anderson->grid->rt;
  const int64_t length = anderson->length, next = anderson->count % (anderson->depth + 1);
  if (!anderson->changes[next]) ALLOCATE(rt, anderson->changes[next], length);
  if (!anderson->moves[next]) ALLOCATE(rt, anderson->moves[next], length);
  TRY(grid_checkpoint(anderson->grid));
  if (!anderson->count) anderson->scale = scale;
  const History history = recall(anderson);
  vector_update(rt, length, -anderson->scale, residual, 0, anderson->changes[next]);
  if (!history.count) return STBDDC_OK;

  vector_update(rt, length, anderson->scale, residual, 1, anderson->changes[history.places[0]]);
  TRY(fit(anderson, &history, anderson->changes[next], anderson->weights));
  double unscaled[MAX_ANDERSON_DEPTH];
  for (int i = 0; i < history.count; i++) unscaled[i] = anderson->weights[i] / anderson->scale;
  vector_combine(rt, length, &(Combination){residual, 1, history.count, history.changes, unscaled});
  return STBDDC_OK;
}

void anderson_step(Anderson *anderson, double relaxation, double *correction)
{
  Runtime *rt = anderson->grid->rt;
  const History history = recall(anderson);
  vector_combine(rt, anderson->length,
                 &(Combination){correction, relaxation, history.count, history.moves, anderson->weights});
  vector_update(rt, anderson->length, 1, correction, 0, anderson->moves[anderson->count++ % (anderson->depth + 1)]);
}

void anderson_halve_step(Anderson *anderson)
{
  double *move = anderson->moves[recall(anderson).places[0]];
  vector_combine(anderson->grid->rt, anderson->length, &(Combination){.y = move, .scale = 0.5});
}

void anderson_free(Anderson *anderson)
{
  for (int i = 0; i <= MAX_ANDERSON_DEPTH; i++) {
    RELEASE(anderson->changes[i], anderson->moves[i]);
  }
}
