#include "precond/multigrid/incomplete.h"
#include "base/parallel.h"
#include <stdlib.h>

enum {
  /* A smaller block is not worth waking a thread for. */
  FEWEST_ENTRIES_IN_BLOCK = 20000,
  MOST_FILL = 4 /* a triangle's entries, over those of the matrix in its block */
};

/* One entry on its way to another rank. It arrives with that rank's local numbers, or -1 for those that it lacks. */
typedef struct {
  int64_t row, column;
  Pair values;
} Entry;

typedef struct {
  Entry *entries;
  Buckets by_row;
} Mail;

typedef struct {
  const SpaceLevel *space;
  const IncompleteSettings *settings;
  IncompleteFactors *factors;
  int32_t *bounds;       /* [block_count + 2]: the first row of each block, of which the last is the ghosts' */
  PivotRow *pivot_rows;  /* [columns] */
  Elimination *work;     /* for each thread, allocated when it first works */
  Triangle *complements; /* [block_count + 1]: what the border leaves of each separator's row, with its diagonal */
  Mail mail;
  _Atomic bool has_failed;
} Factorisation;

static void mail_free(Mail *mail)
{
  RELEASE(mail->entries);
  buckets_free(&mail->by_row);
}

static void factorisation_free(Factorisation *job)
{
  for (int t = 0; job->work && t < space_runtime(job->space)->threads; t++) elimination_free(&job->work[t]);
  for (int b = 0; job->complements && b <= job->factors->block_count; b++) triangle_free(&job->complements[b]);
  mail_free(&job->mail);
  RELEASE(job->bounds, job->pivot_rows, job->work, job->complements);
}

void incomplete_free(IncompleteFactors *factors)
{
  for (int b = 0; factors->triangles && b <= factors->block_count; b++)
    for (int kind = 0; kind < TRIANGLE_KINDS; kind++) triangle_free(&factors->triangles[b][kind]);
  RELEASE(factors->triangles, factors->rows, factors->pivots);
  factors->block_count = 0;
}

static int32_t last_own_column(const Sparse *graph, int32_t i)
{
  int32_t p = graph->start[i + 1] - 1;
  while (graph->index[p] >= graph->rows) p--;
  return graph->index[p];
}

/* Each cut makes separators of as many rows as the band of the matrix is wide, and one thread takes those. So the
 * fastest number of blocks is the root of the number of such bands. */
static stbddc_status cut_into_blocks(Factorisation *job)
{
  enum { SAMPLED_EVERY = 16 };
  const Sparse *graph = &job->space->mass.local;
  Runtime *rt = space_runtime(job->space);
  const int64_t entries = sparse_count(graph);
  int64_t widths = 1;
  for (int32_t i = 0; i < graph->rows; i += SAMPLED_EVERY) widths += last_own_column(graph, i) - i;
  const int64_t bands = graph->rows * divide_up(graph->rows, SAMPLED_EVERY) / widths;
  const int64_t fastest = llround(sqrt((double)bands));
  const int count = (int)MAX(1, MIN(rt->threads, MIN(entries / FEWEST_ENTRIES_IN_BLOCK, fastest)));
  job->factors->block_count = count;
  ALLOCATE(rt, job->bounds, count + 2);
  sparse_cut_rows(graph, count, job->bounds);
  job->bounds[count + 1] = graph->columns;
  return STBDDC_OK;
}

static bool is_on_later_rank(const DistributedMatrix *a, int32_t column)
{
  return a->numbers[column] >= a->rows->first + a->rows->count;
}

/* Ghosts ascend, so a row's last column tells whether it reaches a later rank. */
static bool is_separator(const Factorisation *job, int b, int32_t i)
{
  const DistributedMatrix *a = &job->space->mass;
  return b == job->factors->block_count || last_own_column(&a->local, i) >= job->bounds[b + 1] ||
         is_on_later_rank(a, a->local.index[a->local.start[i + 1] - 1]);
}

/* Lists the interior rows of all blocks, and then their separators. The ghosts come last. */
static stbddc_status create_triangles(const Factorisation *job)
{
  Runtime *rt = space_runtime(job->space);
  const Sparse *graph = &job->space->mass.local;
  const IncompleteFactors *factors = job->factors;
  const int64_t row_length = divide_up(sparse_count(graph), MAX(1, graph->rows));
  int32_t *end = factors->rows;
  for (int b = 0; b <= factors->block_count; b++) {
    Triangle *triangles = factors->triangles[b];
    const int32_t *rows = end;
    for (int32_t i = job->bounds[b]; i < job->bounds[b + 1]; i++) {
      if (is_separator(job, b, i)) continue;
      job->pivot_rows[i] = (PivotRow){&triangles[INTERIOR_UPPER], (int32_t)(end - rows), .turn = i};
      *end++ = i;
    }
    TRY(triangle_create(rt, (int32_t)(end - rows), rows, row_length, &triangles[INTERIOR_LOWER]));
    TRY(triangle_create(rt, (int32_t)(end - rows), rows, row_length, &triangles[INTERIOR_UPPER]));
  }
  const int32_t *separators = end, count = graph->rows - (int32_t)(end - factors->rows);
  for (int b = 0; b <= factors->block_count; b++) {
    const int32_t *rows = end;
    for (int32_t i = job->bounds[b]; i < job->bounds[b + 1]; i++) {
      if (job->pivot_rows[i].upper) continue;
      job->pivot_rows[i] = (PivotRow){&factors->triangles[0][SEPARATOR_UPPER], (int32_t)(end - separators),
                                      .turn = (uint32_t)graph->rows + i};
      *end++ = i;
    }
    TRY(triangle_create(rt, (int32_t)(end - rows), rows, row_length, &factors->triangles[b][BORDER]));
    TRY(triangle_create(rt, (int32_t)(end - rows), rows, row_length, &job->complements[b]));
  }
  TRY(triangle_create(rt, count, separators, row_length, &factors->triangles[0][SEPARATOR_LOWER]));
  return triangle_create(rt, count, separators, row_length, &factors->triangles[0][SEPARATOR_UPPER]);
}

static Pair entry_values(const Factorisation *job, int32_t i, int32_t p)
{
  const double scale = job->settings->row_scales[i], *lambdas = job->settings->lambdas;
  const double mass = scale * job->space->mass.local.values[p], stiffness = scale * job->space->mass.second[p];
  return (Pair){(float)(lambdas[0] * mass + stiffness), (float)(lambdas[1] * mass + stiffness)};
}

static void add_own_row(const Factorisation *job, int32_t i, Elimination *work)
{
  const Sparse *graph = &job->space->mass.local;
  for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++)
    elimination_add(work, graph->index[p], entry_values(job, i, p));
}

static stbddc_status find_work(const Factorisation *job, int thread, Elimination **work)
{
  *work = &job->work[thread];
  if ((*work)->rt) return STBDDC_OK;
  **work = (Elimination){space_runtime(job->space), job->pivot_rows, job->settings->threshold,
                         .relaxation = job->settings->relaxation};
  return elimination_allocate(job->space->mass.local.columns, *work);
}

/* Makes the work's row the n-th of two triangles, which may have so many entries. */
static stbddc_status factor_row(Factorisation *job, Elimination *work, int32_t n, int64_t most, Triangle *lower,
                                Triangle *upper)
{
  const int32_t i = lower->rows[n];
  TRY(elimination_reduce(work, job->pivot_rows[i].turn, n, lower));
  TRY(elimination_finish(work, i, n, upper, &job->factors->pivots[i]));
  if (!pivot_row_set(&job->pivot_rows[i], job->factors->pivots[i]) ||
      MAX(lower->start[n + 1], upper->start[n + 1]) > most)
    job->has_failed = true;
  return STBDDC_OK;
}

static stbddc_status factor_interior(void *data, int64_t b, int thread)
{
  Factorisation *job = data;
  Triangle *lower = &job->factors->triangles[b][INTERIOR_LOWER], *upper = &job->factors->triangles[b][INTERIOR_UPPER];
  Elimination *work;
  TRY(find_work(job, thread, &work));
  const int32_t *start = job->space->mass.local.start;
  const int64_t most = (int64_t)MOST_FILL * (start[job->bounds[b + 1]] - start[job->bounds[b]]);
  for (int32_t n = 0; !job->has_failed && n < lower->count; n++) {
    add_own_row(job, lower->rows[n], work);
    TRY(factor_row(job, work, n, most, lower, upper));
  }
  return STBDDC_OK;
}

/* Eliminates the interior columns from a block's separators. The rows of the ghosts have come by mail. */
static stbddc_status factor_border(void *data, int64_t b, int thread)
{
  const Factorisation *job = data;
  const Buckets *mail = &job->mail.by_row;
  const uint32_t after_interiors = (uint32_t)job->space->rows.count;
  Triangle *border = &job->factors->triangles[b][BORDER];
  Elimination *work;
  TRY(find_work(job, thread, &work));
  for (int32_t n = 0; n < border->count; n++) {
    const int32_t i = border->rows[n];
    if (b < job->factors->block_count) add_own_row(job, i, work);
    for (int32_t k = mail->start[i]; k < mail->start[i + 1]; k++) {
      const Entry *entry = &job->mail.entries[mail->items[k]];
      if (job->pivot_rows[entry->column].turn < after_interiors)
        elimination_add(work, (int32_t)entry->column, entry->values);
    }
    TRY(elimination_reduce(work, after_interiors, n, border));
    TRY(elimination_keep_rest(work, i, n, &job->complements[b]));
  }
  return STBDDC_OK;
}

/* Returns whether it has left out an entry that would have been kept. Those of later ranks may be in their borders. */
static bool add_if_own(const Factorisation *job, int64_t column, Pair values, Elimination *work)
{
  const bool is_own = column >= 0 && column < job->space->rows.count;
  if (is_own) elimination_add(work, (int32_t)column, values);
  return !is_own && column >= 0 && !is_on_later_rank(&job->space->mass, (int32_t)column) &&
         pair_size(values) > job->settings->threshold;
}

static stbddc_status factor_separators(void *data, int64_t item UNUSED, int thread)
{
  Factorisation *job = data;
  const Buckets *mail = &job->mail.by_row;
  Triangle *triangles = job->factors->triangles[0];
  const int64_t most = (int64_t)MOST_FILL * sparse_count(&job->space->mass.local);
  Elimination *work;
  TRY(find_work(job, thread, &work));
  int32_t place = 0;
  for (const Triangle *own = job->complements; own < job->complements + job->factors->block_count; own++)
    for (int32_t n = 0; !job->has_failed && n < own->count; n++) {
      bool is_severed = false;
      for (int32_t p = own->start[n]; p < own->start[n + 1]; p++)
        is_severed |= add_if_own(job, own->index[p], own->values[p], work);
      for (int32_t k = mail->start[own->rows[n]]; k < mail->start[own->rows[n] + 1]; k++) {
        const Entry *entry = &job->mail.entries[mail->items[k]];
        is_severed |= add_if_own(job, entry->column, entry->values, work);
      }
      job->factors->severed += is_severed / (double)job->space->rows.total;
      TRY(factor_row(job, work, place++, most, &triangles[SEPARATOR_LOWER], &triangles[SEPARATOR_UPPER]));
    }
  return STBDDC_OK;
}

static int compare_numbers(const void *left, const void *right)
{
  const int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
  return (a > b) - (a < b);
}

static int64_t local_number(const DistributedMatrix *a, int64_t number)
{
  if (ownership_has(a->rows, number)) return number - a->rows->first;
  const int64_t *ghost =
      bsearch(&number, distributed_ghosts(a), distributed_ghost_count(a), sizeof number, compare_numbers);
  return ghost ? ghost - a->numbers : -1;
}

/* Collective. Sends each entry, which has local numbers, to the rank that owns its ghost row or else its column. */
static stbddc_status deliver(Factorisation *job, int32_t count, Entry *entries)
{
  const DistributedMatrix *a = &job->space->mass;
  Runtime *rt = space_runtime(job->space);
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int64_t *keys = NULL;
  SCOPED int32_t *rows = NULL;
  ALLOCATE(rt, keys, count);
  for (int32_t e = 0; e < count; e++) {
    keys[e] = a->numbers[entries[e].row >= a->rows->count ? entries[e].row : entries[e].column];
    entries[e].row = a->numbers[entries[e].row], entries[e].column = a->numbers[entries[e].column];
  }
  TRY(ownership_route(a->rows, count, keys, &route));
  mail_free(&job->mail);
  ALLOCATE(rt, job->mail.entries, route.arrivals);
  ALLOCATE(rt, rows, route.arrivals);
  TRY(route_forward(&route, sizeof *entries, entries, job->mail.entries));
  for (int32_t e = 0; e < route.arrivals; e++) {
    Entry *entry = &job->mail.entries[e];
    rows[e] = (int32_t)local_number(a, entry->row);
    entry->column = local_number(a, entry->column);
  }
  return buckets_create(rt, a->local.columns, route.arrivals, rows, &job->mail.by_row);
}

/* Later ranks get the entries of the separators in their columns. */
static stbddc_status send_borders(Factorisation *job)
{
  const DistributedMatrix *a = &job->space->mass;
  SCOPED Entry *entries = NULL;
  int64_t most = 0;
  int32_t count = 0;
  for (int b = 0; b < job->factors->block_count; b++)
    for (const int32_t *i = job->complements[b].rows; i < job->complements[b].rows + job->complements[b].count; i++)
      most += a->local.start[*i + 1] - a->local.start[*i];
  ALLOCATE(space_runtime(job->space), entries, most);
  for (int b = 0; b < job->factors->block_count; b++)
    for (const int32_t *i = job->complements[b].rows; i < job->complements[b].rows + job->complements[b].count; i++)
      for (int32_t p = a->local.start[*i]; p < a->local.start[*i + 1]; p++)
        if (is_on_later_rank(a, a->local.index[p]))
          entries[count++] = (Entry){*i, a->local.index[p], entry_values(job, *i, p)};
  return deliver(job, count, entries);
}

/* The owners of the ghosts get what this rank's interior adds to their rows. */
static stbddc_status send_complements(Factorisation *job)
{
  const Triangle *ghosts = &job->complements[job->factors->block_count];
  SCOPED Entry *entries = NULL;
  int32_t count = 0;
  ALLOCATE(space_runtime(job->space), entries, ghosts->start[ghosts->count]);
  for (int32_t n = 0; n < ghosts->count; n++)
    for (int32_t p = ghosts->start[n]; p < ghosts->start[n + 1]; p++)
      if (pair_size(ghosts->values[p]) > 0)
        entries[count++] = (Entry){ghosts->rows[n], ghosts->index[p], ghosts->values[p]};
  return deliver(job, count, entries);
}

static stbddc_status add_doubles(void *data, int64_t item, int thread UNUSED)
{
  const Factorisation *job = data;
  Triangle *triangle = &job->factors->triangles[item / TRIANGLE_KINDS][item % TRIANGLE_KINDS];
  const int64_t count = triangle->start ? triangle->start[triangle->count] : 0;
  ALLOCATE(space_runtime(job->space), triangle->doubles, 2 * count);
  for (int64_t p = 0; p < 2 * count; p++) triangle->doubles[p] = triangle->values[p / 2][p % 2];
  RELEASE(triangle->values);
  return STBDDC_OK;
}

/* Collective. Runs the task on so many blocks, and lets all ranks know of a breakdown. */
static stbddc_status run_on_blocks(Factorisation *job, int count, Task task)
{
  const Grid *grid = job->space->rows.grid;
  TRY(parallel_for(grid->rt, count, task, job));
  TRY(grid_checkpoint(grid));
  job->has_failed = comm_any(grid->world, job->has_failed);
  return STBDDC_OK;
}

static stbddc_status factorise(Factorisation *job)
{
  IncompleteFactors *factors = job->factors;
  const Grid *grid = job->space->rows.grid;
  TRY(cut_into_blocks(job));
  const int count = factors->block_count;
  ALLOCATE(grid->rt, factors->triangles, count + 1);
  ALLOCATE(grid->rt, factors->rows, job->space->mass.local.columns);
  ALLOCATE(grid->rt, factors->pivots, job->space->rows.count);
  ALLOCATE(grid->rt, job->pivot_rows, job->space->mass.local.columns);
  ALLOCATE(grid->rt, job->work, grid->rt->threads);
  ALLOCATE(grid->rt, job->complements, count + 1);
  TRY(create_triangles(job));
  TRY(run_on_blocks(job, count, factor_interior));
  if (job->has_failed) return STBDDC_OK;
  TRY(send_borders(job));
  TRY(parallel_for(grid->rt, count + 1, factor_border, job));
  TRY(send_complements(job));
  TRY(run_on_blocks(job, 1, factor_separators));
  if (job->has_failed) return STBDDC_OK;
  comm_sum(grid->space, 1, &factors->severed);
  if (!job->settings->needs_doubles) return STBDDC_OK;
  return parallel_for(grid->rt, (count + 1L) * TRIANGLE_KINDS, add_doubles, job);
}

stbddc_status incomplete_create(const SpaceLevel *space, const IncompleteSettings *settings, IncompleteFactors *factors)
{
  Factorisation job = {space, settings, .factors = factors};
  memcpy(factors->lambdas, settings->lambdas, sizeof factors->lambdas);
  const stbddc_status status = factorise(&job);
  factorisation_free(&job);
  if (job.has_failed) incomplete_free(factors);
  return status;
}
