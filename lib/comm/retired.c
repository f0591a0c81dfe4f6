#include "comm/retired.h"
#include <pthread.h>
#include <stdlib.h>

struct Retirement {
  int64_t name; /* given by the first rank, so it is unique among the grids with the same ranks */
  Grid grid;
  Retirement *next;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Retirement *retired;
static int64_t names_given;

enum { NO_NAME = 0 };

static void put(Retirement *retirement)
{
  pthread_mutex_lock(&lock);
  retirement->next = retired;
  retired = retirement;
  pthread_mutex_unlock(&lock);
}

void retirement_begin(Retirement *retirement, const Grid *grid)
{
  retirement->grid = *grid;
  put(retirement);
}

static bool have_same_ranks(const Grid *a, const Grid *b)
{
  int relation;
  comm_check(MPI_Comm_compare(a->world, b->world, &relation));
  return relation == MPI_CONGRUENT;
}

/* Takes the one with the highest name up to `highest` from the list, among those with the grid's ranks. */
static Retirement *take(const Grid *grid, int64_t highest)
{
  Retirement **best = NULL, *taken = NULL;
  pthread_mutex_lock(&lock);
  for (Retirement **place = &retired; *place; place = &(*place)->next)
    if ((*place)->name <= highest && (!best || (*place)->name > (*best)->name) &&
        have_same_ranks(grid, &(*place)->grid))
      best = place;
  if (best) taken = *best, *best = taken->next;
  pthread_mutex_unlock(&lock);
  return taken;
}

/* Each rank offers its latest. Those above the lowest offer are still in use somewhere. */
static void free_retired(const Grid *grid)
{
  for (int64_t highest = INT64_MAX; highest != NO_NAME;) {
    Retirement *offer = take(grid, highest);
    const int64_t name = offer ? offer->name : NO_NAME;
    highest = -comm_max_integer(grid->world, -name);
    const bool is_unanimous = comm_max_integer(grid->world, name) == highest;
    if (!offer) continue;
    if (is_unanimous) grid_free(&offer->grid);
    if (is_unanimous) free(offer);
    else put(offer);
  }
}

stbddc_status retirement_prepare(const Grid *grid, Retirement **retirement)
{
  free_retired(grid);
  /* It outlives the context, and so its accounts of memory. */
  Retirement *prepared = calloc(1, sizeof *prepared);
  const stbddc_status status =
      grid_agree(grid, prepared ? STBDDC_OK : FAIL(grid->rt, STBDDC_ERROR_MEMORY, "out of memory for a context"));
  if (status || !prepared) {
    free(prepared);
    return status;
  }
  prepared->name =
      comm_max_integer(grid->world, grid->rank ? 0 : __atomic_add_fetch(&names_given, 1, __ATOMIC_RELAXED));
  *retirement = prepared;
  return STBDDC_OK;
}
