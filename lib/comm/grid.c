#include "comm/grid.h"
#include "base/index_map.h"
#include "base/parallel.h"
#include <sched.h>

/* Sums that differ by less than this part of their terms are equal but for rounding. */
static const double SUM_ROUNDING = 1e-11;

/* The most ranks of the node that may run on any one of this rank's cores. */
static int count_sharers(MPI_Comm node)
{
  cpu_set_t own;
  const bool is_known = !sched_getaffinity(0, sizeof own, &own);
  int ranks[CPU_SETSIZE], most = 1;
  for (int core = 0; core < CPU_SETSIZE; core++) ranks[core] = !is_known || CPU_ISSET(core, &own);
  comm_check(MPI_Allreduce(MPI_IN_PLACE, ranks, CPU_SETSIZE, MPI_INT, MPI_SUM, node));
  for (int core = 0; core < CPU_SETSIZE; core++)
    if (!is_known || CPU_ISSET(core, &own)) most = MAX(most, ranks[core]);
  return most;
}

stbddc_status grid_create(Runtime *rt, MPI_Comm comm, Grid *grid)
{
  *grid = (Grid){.rt = rt, .world = MPI_COMM_NULL, .space = MPI_COMM_NULL, .time = MPI_COMM_NULL};
  REQUIRE(rt, comm != MPI_COMM_NULL, STBDDC_ERROR_ARGUMENT, "the communicator is MPI_COMM_NULL");
  int is_inter = 0;
  comm_check(MPI_Comm_test_inter(comm, &is_inter));
  REQUIRE(rt, !is_inter, STBDDC_ERROR_ARGUMENT, "the communicator is an intercommunicator");
  REQUIRE(rt, MPI_Comm_dup(comm, &grid->world) == MPI_SUCCESS, STBDDC_ERROR_MPI,
          "MPI cannot duplicate the communicator");
  comm_check(MPI_Comm_rank(grid->world, &grid->rank));
  comm_check(MPI_Comm_size(grid->world, &grid->size));

  MPI_Comm node;
  grid->ranks_on_node = grid->size;
  grid->cores = parallel_count_cores(1, 1);
  if (grid->size == 1) return STBDDC_OK;
  comm_check(MPI_Comm_split_type(grid->world, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  comm_check(MPI_Comm_size(node, &grid->ranks_on_node));
  grid->cores = parallel_count_cores(count_sharers(node), grid->ranks_on_node);
  comm_check(MPI_Comm_free(&node));
  return STBDDC_OK;
}

stbddc_status grid_split(Grid *grid, int time_rank)
{
  Runtime *rt = grid->rt;
  TRY(grid_checkpoint(grid));
  REQUIRE(rt, MPI_Comm_split(grid->world, time_rank, grid->rank, &grid->space) == MPI_SUCCESS, STBDDC_ERROR_MPI,
          "MPI cannot split the communicator");
  comm_check(MPI_Comm_rank(grid->space, &grid->space_rank));
  comm_check(MPI_Comm_size(grid->space, &grid->space_size));
  TRY(grid_require_same(grid, grid->world, (uint64_t)grid->space_size, "the number of ranks with one time rank"));
  TRY(grid_checkpoint(grid));
  REQUIRE(rt, MPI_Comm_split(grid->world, grid->space_rank, time_rank, &grid->time) == MPI_SUCCESS, STBDDC_ERROR_MPI,
          "MPI cannot split the communicator");
  comm_check(MPI_Comm_rank(grid->time, &grid->time_rank));
  comm_check(MPI_Comm_size(grid->time, &grid->time_size));
  REQUIRE(rt, grid->time_rank == time_rank, STBDDC_ERROR_ARGUMENT,
          "time rank %d was given, but the %d time ranks must be numbered from 0 without gaps", time_rank,
          grid->time_size);
  return STBDDC_OK;
}

void grid_free(Grid *grid)
{
  /* Garbage collectors destroy handles after MPI has ended, when freeing would abort. */
  int ended;
  MPI_Finalized(&ended);
  MPI_Comm *comms[] = {&grid->time, &grid->space, &grid->world};
  for (int i = 0; i < COUNT_OF(comms); i++)
    if (!ended && *comms[i] != MPI_COMM_NULL) comm_check(MPI_Comm_free(comms[i]));
}

/* Every kind of checkpoint is this one reduction, so that any two of them match. */
static stbddc_status agree(const Grid *grid, stbddc_status status, int call, bool *same_call)
{
  Runtime *rt = grid->rt;
  *same_call = true;
  if (rt->agreed) return rt->status;
  if (status && !rt->status) {
    char text[MESSAGE_SIZE];
    stbddc_get_status_text(status, text, sizeof text);
    runtime_fail(rt, status, "%s", text);
  }
  int least[3] = {status ? grid->rank : grid->size, call, -call};
  if (grid->size > 1) comm_check(MPI_Allreduce(MPI_IN_PLACE, least, COUNT_OF(least), MPI_INT, MPI_MIN, grid->world));
  *same_call = least[1] == -least[2];
  if (least[0] == grid->size) return STBDDC_OK;
  comm_check(MPI_Bcast(&rt->status, 1, MPI_INT, least[0], grid->world));
  comm_check(MPI_Bcast(rt->message, MESSAGE_SIZE, MPI_CHAR, least[0], grid->world));
  rt->agreed = true;
  return rt->status;
}

stbddc_status grid_agree(const Grid *grid, stbddc_status status)
{
  bool same_call;
  return agree(grid, status, 0, &same_call);
}

stbddc_status grid_check_call(const Grid *grid, const char *function, int64_t handle)
{
  bool same_call;
  TRY(agree(grid, STBDDC_OK, 1 + (int)(hash_bytes((uint64_t)handle, function, strlen(function)) >> 34), &same_call));
  if (same_call) return STBDDC_OK;
  return grid_agree(grid, FAIL(grid->rt, STBDDC_ERROR_ORDER,
                               "rank %d called %s while another rank called something else, or on another handle; "
                               "every rank must make each collective call",
                               grid->rank, function));
}

stbddc_status grid_require_same(const Grid *grid, MPI_Comm comm, uint64_t value, const char *what)
{
  TRY(grid_checkpoint(grid));
  uint64_t bits[2] = {value, ~value};
  comm_check(MPI_Allreduce(MPI_IN_PLACE, bits, 2, MPI_UINT64_T, MPI_BOR, comm));
  const bool same = !(bits[0] & bits[1]);
  return grid_agree(grid, same ? STBDDC_OK : FAIL(grid->rt, STBDDC_ERROR_ARGUMENT, "%s differs between ranks", what));
}

stbddc_status grid_require_alike(const Grid *grid, MPI_Comm comm, int64_t count, const double *values, const char *what)
{
  int ranks;
  comm_check(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) return grid_checkpoint(grid);
  double sum = 0, size = 0;
  for (int64_t i = 0; i < count; i++) {
    sum += hash_to_real((uint64_t)i) * values[i];
    size += fabs(values[i]);
  }
  double largest[3] = {sum, -sum, size};
  TRY(grid_checkpoint(grid));
  comm_max(comm, COUNT_OF(largest), largest);
  const bool differ = largest[0] + largest[1] > SUM_ROUNDING * largest[2];
  return grid_agree(grid, differ ? FAIL(grid->rt, STBDDC_ERROR_ARGUMENT, "%s differs between ranks", what) : STBDDC_OK);
}

void comm_check(int result)
{
  if (result == MPI_SUCCESS) return;
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_call_errhandler(MPI_COMM_WORLD, result);
}

void comm_broadcast_indices(MPI_Comm comm, int32_t count, int32_t *indices)
{
  comm_check(MPI_Bcast(indices, count, MPI_INT32_T, 0, comm));
}

void comm_sum(MPI_Comm comm, int count, double *values)
{
  comm_check(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, comm));
}

void comm_max(MPI_Comm comm, int count, double *values)
{
  comm_check(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, comm));
}

int64_t comm_sum_integer(MPI_Comm comm, int64_t value)
{
  comm_check(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, comm));
  return value;
}

int64_t comm_max_integer(MPI_Comm comm, int64_t value)
{
  comm_check(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_MAX, comm));
  return value;
}

int64_t comm_sum_before(MPI_Comm comm, int64_t value)
{
  int64_t through = 0;
  comm_check(MPI_Scan(&value, &through, 1, MPI_INT64_T, MPI_SUM, comm));
  return through - value;
}
