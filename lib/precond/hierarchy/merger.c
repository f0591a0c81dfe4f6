#include "precond/hierarchy/merger.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "precond/hierarchy/rows.h"

#include <limits.h>
#include <string.h>

enum { MERGER_TAG = 21 };

/* Long steps, from `first` up to but without `end`. */
typedef struct {
  int64_t first, end;
} Span;

/* The long steps that a rank's short steps lie in, and those that it holds. */
typedef struct {
  Span touched, held;
} Holding;

typedef struct {
  const StepForm *form;
  const Slabs *fine, *coarse;
  int pieces;
} Cuts;

static Span held_steps(const Slabs *slabs)
{
  return (Span){slabs_step(slabs, 0, 0), slabs_step(slabs, slabs->lanes, 0)};
}

static Span intersect(Span a, Span b)
{
  return (Span){MAX(a.first, b.first), MIN(a.end, b.end)};
}

static int32_t place_in_row(const Slabs *slabs, int stage, int64_t step)
{
  return (int32_t)(stage * slabs_row_width(slabs) + slabs_place(slabs, step));
}

static int32_t place_in_buffer(Span span, int stage, int64_t step)
{
  return (int32_t)(stage * (span.end - span.first) + step - span.first);
}

static void tie_short_steps(const Cuts *cuts, Span span, Overlap *overlap)
{
  const Span steps = intersect(held_steps(cuts->fine), (Span){span.first * cuts->pieces, span.end * cuts->pieces});
  for (int64_t step = steps.first; step < steps.end; step++) {
    const StageMatrix t = step_form_interpolation(cuts->form, (int)(step % cuts->pieces), cuts->pieces);
    const int64_t merged = step / cuts->pieces;
    for (int a = 0; a < cuts->form->stages; a++)
      for (int b = 0; b < cuts->form->stages; b++) {
        const int32_t far = overlap->buffer ? place_in_buffer(span, b, merged) : place_in_row(cuts->coarse, b, merged);
        overlap->ties[overlap->tie_count++] = (Tie){place_in_row(cuts->fine, a, step), far, t.at[a][b]};
      }
  }
}

static void tie_long_steps(const Cuts *cuts, Span span, Overlap *overlap)
{
  for (int64_t step = span.first; step < span.end; step++)
    for (int a = 0; a < cuts->form->stages; a++)
      overlap->ties[overlap->tie_count++] =
          (Tie){place_in_row(cuts->coarse, a, step), place_in_buffer(span, a, step), 1};
}

static stbddc_status add_overlap(const Cuts *cuts, int rank, Span span, bool of_short_steps, Merger *merger)
{
  Runtime *rt = merger->grid->rt;
  if (span.end <= span.first) return STBDDC_OK;
  Overlap *overlap = &merger->overlaps[merger->count++];
  overlap->rank = rank;
  overlap->width = cuts->form->stages * (span.end - span.first);
  const int64_t most_ties = overlap->width * cuts->pieces * cuts->form->stages;
  REQUIRE(rt, most_ties < INT_MAX && (rank == merger->grid->time_rank || overlap->width * merger->rows < INT_MAX),
          STBDDC_ERROR_LIMIT, "a transfer in time would move over %d values at once; shorten the window", INT_MAX);
  ALLOCATE(rt, overlap->ties, most_ties);
  if (rank != merger->grid->time_rank) ALLOCATE(rt, overlap->buffer, overlap->width * merger->rows);
  (of_short_steps ? tie_short_steps : tie_long_steps)(cuts, span, overlap);
  return STBDDC_OK;
}

stbddc_status merger_create(const StepForm *form, const Slabs *fine, const Slabs *coarse, int pieces, int32_t rows,
                            Merger *merger)
{
  const Grid *grid = fine->grid;
  const Cuts cuts = {form, fine, coarse, pieces};
  const Span steps = held_steps(fine);
  const Holding own = {{steps.first / pieces, fine->lanes ? divide_up(steps.end, pieces) : 0}, held_steps(coarse)};
  SCOPED Holding *all = NULL;
  *merger =
      (Merger){grid, rows, form->stages * slabs_row_width(fine), form->stages * slabs_row_width(coarse), .count = 0};
  ALLOCATE(grid->rt, all, grid->time_size);
  ALLOCATE(grid->rt, merger->overlaps, 2 * (int64_t)grid->time_size);
  ALLOCATE(grid->rt, merger->requests, 2 * (int64_t)grid->time_size);
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Allgather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, grid->time));
  for (int r = 0; r < grid->time_size; r++)
    TRY(add_overlap(&cuts, r, intersect(own.touched, all[r].held), true, merger));
  merger->fine_count = merger->count;
  for (int r = 0; r < grid->time_size; r++)
    if (r != grid->time_rank) TRY(add_overlap(&cuts, r, intersect(all[r].touched, own.held), false, merger));
  return STBDDC_OK;
}

void merger_free(Merger *merger)
{
  for (int i = 0; i < merger->count; i++) {
    RELEASE(merger->overlaps[i].ties);
    RELEASE(merger->overlaps[i].buffer);
  }
  RELEASE(merger->overlaps);
  RELEASE(merger->requests);
}

typedef struct {
  const Merger *merger;
  const Overlap *overlap;
  bool from_near, clears;
  const double *x;
  int64_t x_width;
  double *y;
  int64_t y_width;
} Pull;

static stbddc_status pull_chunk(void *data, int64_t item, int thread)
{
  const Pull *job = data;
  const int64_t size = rows_in_chunk(job->merger->fine_width), first = item * size;
  const int64_t count = MIN(size, job->merger->rows - first), x_width = job->x_width, y_width = job->y_width;
  (void)thread;
  if (job->clears) memset(job->y + first * y_width, 0, count * y_width * sizeof(double));
  for (int32_t t = 0; t < job->overlap->tie_count; t++) {
    const Tie tie = job->overlap->ties[t];
    const double *restrict x = job->x + first * x_width + (job->from_near ? tie.near : tie.far);
    double *restrict y = job->y + first * y_width + (job->from_near ? tie.far : tie.near);
    for (int64_t i = 0; i < count; i++) y[i * y_width] += tie.weight * x[i * x_width];
  }
  return STBDDC_OK;
}

/* y += the ties times x, or y = that. */
static void pull(Pull job)
{
  const Merger *merger = job.merger;
  parallel_for(merger->grid->rt, divide_up(merger->rows, rows_in_chunk(merger->fine_width)), pull_chunk, &job);
}

/* Both ways are alike: send to the ranks that x overlaps, do the own part meanwhile, and add what arrives. */
static void move(const Merger *merger, bool restricts, const double *x, bool clears, double *y)
{
  const int64_t x_width = restricts ? merger->fine_width : merger->coarse_width;
  const int64_t y_width = restricts ? merger->coarse_width : merger->fine_width;
  const Overlap *own = &(Overlap){0};
  MPI_Request *request = merger->requests;
  for (int i = 0; i < merger->count; i++) {
    const Overlap *o = &merger->overlaps[i];
    const int size = (int)(o->buffer ? o->width * merger->rows : 0);
    if (!o->buffer) own = o;
    else if ((i < merger->fine_count) != restricts)
      comm_check(MPI_Irecv(o->buffer, size, MPI_DOUBLE, o->rank, MERGER_TAG, merger->grid->time, request++));
    else {
      pull((Pull){merger, o, true, true, x, x_width, o->buffer, o->width});
      comm_check(MPI_Isend(o->buffer, size, MPI_DOUBLE, o->rank, MERGER_TAG, merger->grid->time, request++));
    }
  }
  if (y_width) pull((Pull){merger, own, restricts, clears, x, x_width, y, y_width});
  while (request != merger->requests) comm_check(MPI_Wait(--request, MPI_STATUS_IGNORE));
  for (int i = 0; i < merger->count; i++) {
    const Overlap *o = &merger->overlaps[i];
    if (o->buffer && (i < merger->fine_count) != restricts)
      pull((Pull){merger, o, false, false, o->buffer, o->width, y, y_width});
  }
}

void merger_restrict(const Merger *merger, const double *fine, double *coarse)
{
  move(merger, true, fine, true, coarse);
}

void merger_prolong(const Merger *merger, const double *coarse, Update update, double *fine)
{
  move(merger, false, coarse, update == SET, fine);
}
