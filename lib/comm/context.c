#include "comm/context.h"
#include "comm/retired.h"
#include "comm/room.h"
#include <stdlib.h>

bool mpi_is_running(void)
{
  int started, ended;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started && !ended;
}

static void context_release(stbddc_context *context)
{
  if (--context->handle.references) return;
  if (context->retirement) retirement_begin(context->retirement, &context->grid);
  else grid_free(&context->grid);
  context->handle.kind = 0;
  free(context);
}

void handle_init(Handle *handle, HandleKind kind, stbddc_context *context)
{
  *handle = (Handle){.kind = kind, .references = 1, .context = handle_retain(context), .made_in = context->calls};
}

void *handle_retain(void *handle)
{
  ((Handle *)handle)->references++;
  return handle;
}

void handle_release(void *handle, void (*free_members)(void *handle))
{
  Handle *header = handle;
  if (!header || --header->references) return;
  stbddc_context *context = header->context;
  free_members(handle);
  header->kind = 0;
  memory_free(handle);
  context_release(context);
}

stbddc_status handle_destroy(void *address, HandleKind kind, void (*free_members)(void *handle))
{
  Handle *handle = NULL;
  if (address) memcpy(&handle, address, sizeof(void *));
  if (!handle) return STBDDC_OK;
  if (!handle_is(handle, kind)) return STBDDC_ERROR_ARGUMENT;
  stbddc_context *context = handle->context;
  REQUIRE(&context->rt, !context->busy || handle != context->in_use || handle->references > 1, STBDDC_ERROR_ORDER,
          "a handle cannot be destroyed from inside a callback of its own call");
  if (kind == HANDLE_CONTEXT) context_release(context);
  else handle_release(handle, free_members);
  memset(address, 0, sizeof(void *));
  return STBDDC_OK;
}

stbddc_status call_local(const void *handle, HandleKind kind)
{
  if (!handle_is(handle, kind)) return STBDDC_ERROR_ARGUMENT;
  runtime_clear(handle_runtime(handle));
  return STBDDC_OK;
}

stbddc_status call_begin(const void *handle, HandleKind kind, const char *function)
{
  TRY(call_local(handle, kind));
  stbddc_context *context = ((const Handle *)handle)->context;
  Runtime *rt = &context->rt;
  REQUIRE(rt, !context->busy, STBDDC_ERROR_ORDER, "%s was called from inside a callback", function);
  REQUIRE(rt, mpi_is_running(), STBDDC_ERROR_MPI, "%s was called before MPI_Init or after MPI_Finalize", function);
  REQUIRE(rt, context->usable, STBDDC_ERROR_ORDER, "%s was given a context whose creation failed", function);
  TRY(grid_check_call(&context->grid, function, ((const Handle *)handle)->made_in));
  context->calls++;
  context->in_use = handle;
  context->busy = true;
  return STBDDC_OK;
}

stbddc_status call_end(const void *handle, stbddc_status status)
{
  stbddc_context *context = ((const Handle *)handle)->context;
  context->busy = false;
  return grid_agree(&context->grid, status);
}

static stbddc_status split_evenly(Grid *grid, int time_ranks)
{
  TRY(grid_require_same(grid, grid->world, (uint64_t)time_ranks, "the number of time ranks"));
  REQUIRE(grid->rt, time_ranks >= 1 && grid->size % time_ranks == 0, STBDDC_ERROR_ARGUMENT,
          "the number of time ranks must divide the number of ranks, but %d does not divide %d", time_ranks,
          grid->size);
  return grid_split(grid, grid->rank / (grid->size / time_ranks));
}

static stbddc_status split_as_given(Grid *grid, int time_rank)
{
  REQUIRE(grid->rt, time_rank >= 0, STBDDC_ERROR_ARGUMENT, "the time rank is %d, but must not be negative", time_rank);
  return grid_split(grid, time_rank);
}

static stbddc_status create_grid(stbddc_context *context, bool is_kept, MPI_Comm comm,
                                 stbddc_status (*split)(Grid *, int), int argument)
{
  Runtime *rt = &context->rt;
  Grid *grid = &context->grid;
  *grid = (Grid){.world = MPI_COMM_NULL, .space = MPI_COMM_NULL, .time = MPI_COMM_NULL};
  REQUIRE(rt, mpi_is_running(), STBDDC_ERROR_MPI, "a context can only be made between MPI_Init and MPI_Finalize");
  TRY(grid_create(rt, comm, grid));
  if (!is_kept)
    return grid_agree(grid, FAIL(rt, STBDDC_ERROR_ARGUMENT, "rank %d has no place for the context", grid->rank));
  return grid_agree(grid, split(grid, argument));
}

static stbddc_status create(MPI_Comm comm, stbddc_status (*split)(Grid *, int), int argument, stbddc_context **result)
{
  /* A rank with nowhere to keep a context still takes part, so that the others do not wait for it. */
  stbddc_context stand_in = {0};
  stbddc_context *kept = result ? calloc(1, sizeof *kept) : NULL, *context = kept ? kept : &stand_in;
  context->handle = (Handle){.kind = HANDLE_CONTEXT, .references = 1, .context = context};
  context->rt.threads = 1;
  const stbddc_status status = create_grid(context, kept, comm, split, argument);
  context->usable = !status;
  if (status) grid_free(&context->grid);
  if (result) *result = kept;
  return status;
}

MPI_Comm comm_from_fortran(int comm)
{
  if (!mpi_is_running()) return MPI_COMM_NULL;
#ifdef MPI_ABI_VERSION
  return MPI_Comm_fromint(comm);
#else
  return MPI_Comm_f2c((MPI_Fint)comm);
#endif
}

stbddc_status stbddc_context_create(MPI_Comm comm, int time_ranks, stbddc_context **context)
{
  return create(comm, split_evenly, time_ranks, context);
}

stbddc_status stbddc_context_create_split(MPI_Comm comm, int time_rank, stbddc_context **context)
{
  return create(comm, split_as_given, time_rank, context);
}

stbddc_status stbddc_context_create_f(int comm, int time_ranks, stbddc_context **context)
{
  return create(comm_from_fortran(comm), split_evenly, time_ranks, context);
}

stbddc_status stbddc_context_create_split_f(int comm, int time_rank, stbddc_context **context)
{
  return create(comm_from_fortran(comm), split_as_given, time_rank, context);
}

stbddc_status stbddc_context_share(stbddc_context *context, stbddc_context **copy)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  REQUIRE(&context->rt, copy, STBDDC_ERROR_ARGUMENT, "the place for the context's copy is NULL");
  *copy = handle_retain(context);
  return STBDDC_OK;
}

stbddc_status stbddc_context_destroy(stbddc_context **context)
{
  return handle_destroy(context, HANDLE_CONTEXT, NULL);
}

stbddc_status stbddc_context_defer_freeing(stbddc_context *context)
{
  RETURN_COLLECTIVE(context, HANDLE_CONTEXT,
                    context->retirement ? STBDDC_OK : retirement_prepare(&context->grid, &context->retirement));
}

stbddc_status stbddc_context_get_grid(const stbddc_context *context, int *space_rank, int *space_ranks, int *time_rank,
                                      int *time_ranks)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  REQUIRE(handle_runtime(context), context->usable, STBDDC_ERROR_ORDER, "a context whose creation failed has no grid");
  if (space_rank) *space_rank = context->grid.space_rank;
  if (space_ranks) *space_ranks = context->grid.space_size;
  if (time_rank) *time_rank = context->grid.time_rank;
  if (time_ranks) *time_ranks = context->grid.time_size;
  return STBDDC_OK;
}

static stbddc_status set_coarse_ranks(stbddc_context *context, int count)
{
  Grid *grid = &context->grid;
  REQUIRE(grid->rt, !context->had_mesh, STBDDC_ERROR_ORDER, "set the coarse ranks before the context's first mesh");
  REQUIRE(grid->rt, count >= 0 && count < grid->space_size, STBDDC_ERROR_ARGUMENT,
          "%d coarse ranks were asked for, but of the %d ranks in space only 0 to %d can be kept for that", count,
          grid->space_size, grid->space_size - 1);
  TRY(grid_require_same(grid, grid->world, (uint64_t)count, "the number of coarse ranks"));
  grid->coarse_ranks = count;
  return STBDDC_OK;
}

stbddc_status stbddc_context_set_coarse_ranks(stbddc_context *context, int count)
{
  RETURN_COLLECTIVE(context, HANDLE_CONTEXT, set_coarse_ranks(context, count));
}

stbddc_status stbddc_context_get_coarse_ranks(const stbddc_context *context, int *count)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  REQUIRE(handle_runtime(context), count, STBDDC_ERROR_ARGUMENT, "the place for the number of coarse ranks is NULL");
  *count = context->grid.coarse_ranks;
  return STBDDC_OK;
}

stbddc_status stbddc_context_get_message(const stbddc_context *context, char *message, int64_t size)
{
  if (handle_is(context, HANDLE_CONTEXT)) return text_copy(context->rt.message, message, size);
  text_copy("there is no context", message, size);
  return STBDDC_ERROR_ARGUMENT;
}

stbddc_status stbddc_context_fail(stbddc_context *context, stbddc_status status, const char *message)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  return status ? FAIL(&context->rt, status, "%s", message ? message : "") : STBDDC_OK;
}

stbddc_status stbddc_context_agree(stbddc_context *context, stbddc_status status)
{
  TRY(call_begin(context, HANDLE_CONTEXT, __func__));
  /* The message of the failure is in place already. */
  context->rt.status = status;
  return call_end(context, status);
}

static stbddc_status reduce_in_space(const Grid *grid, int operation, int count, double *values)
{
  REQUIRE(grid->rt, (operation == STBDDC_SUM || operation == STBDDC_MAXIMUM) && count >= 0 && (values || !count),
          STBDDC_ERROR_ARGUMENT, "a reduction needs STBDDC_SUM or STBDDC_MAXIMUM, and an array of values");
  TRY(grid_require_same(grid, grid->space, 2 * (uint64_t)count + (uint64_t)operation, "kind or length of reduction"));
  (operation == STBDDC_SUM ? comm_sum : comm_max)(grid->space, count, values);
  return STBDDC_OK;
}

stbddc_status stbddc_context_reduce(stbddc_context *context, int operation, int count, double *values)
{
  RETURN_COLLECTIVE(context, HANDLE_CONTEXT, reduce_in_space(&context->grid, operation, count, values));
}

stbddc_status stbddc_context_require_memory(stbddc_context *context, double bytes, const char *what)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  REQUIRE(&context->rt, context->usable, STBDDC_ERROR_ORDER, "a context whose creation failed has no share of memory");
  REQUIRE(&context->rt, what && bytes >= 0, STBDDC_ERROR_ARGUMENT, "a need for memory has a name and is not negative");
  return room_require(&context->grid, bytes / sizeof(double), what, "make it smaller, or use more machines");
}

stbddc_status stbddc_context_set_log(stbddc_context *context, stbddc_log_fn log, void *user)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  context->rt.log = context->grid.rank == 0 ? log : NULL;
  context->rt.log_user = user;
  return STBDDC_OK;
}
