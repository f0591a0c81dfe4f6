/* The context, and what all public handles and functions have in common. */
#pragma once
#include "comm/grid.h"

/* Unlikely numbers, so that a pointer to something else is noticed. */
typedef enum {
  HANDLE_CONTEXT = 0x57bddc01,
  HANDLE_MESH,
  HANDLE_MATRIX,
  HANDLE_PARTITION,
  HANDLE_OPERATOR,
  HANDLE_SOLVER,
  HANDLE_PRECONDITIONER,
  HANDLE_QUERY,
  HANDLE_IGA,
  HANDLE_IGA_MAP
} HandleKind;

/* The first member of every handle. */
typedef struct {
  HandleKind kind;
  int references;
  stbddc_context *context;
  int64_t made_in; /* the context's collective call that made it, which names it on all ranks */
} Handle;

struct stbddc_context {
  Handle handle;
  Runtime rt;
  Grid grid;
  struct Retirement *retirement; /* NULL unless the host has deferred the freeing of the grid */
  bool had_mesh;
  int64_t calls;        /* the collective ones so far */
  const Handle *in_use; /* by the latest of them */
  bool usable;          /* false if its creation failed, so that it only holds the message */
  bool busy;            /* a collective call is running, so we are in one of its callbacks */
};

static inline bool handle_is(const void *handle, HandleKind kind)
{
  return handle && ((const Handle *)handle)->kind == kind;
}

static inline Runtime *handle_runtime(const void *handle)
{
  return &((const Handle *)handle)->context->rt;
}

static inline const Grid *handle_grid(const void *handle)
{
  return &((const Handle *)handle)->context->grid;
}

/* Whether this is between MPI_Init and MPI_Finalize. */
bool mpi_is_running(void);

/* MPI_COMM_NULL unless MPI is running. */
MPI_Comm comm_from_fortran(int comm);

/* Starts a handle with one reference. It keeps the context alive. */
void handle_init(Handle *handle, HandleKind kind, stbddc_context *context);

/* Returns the handle, with one more reference. */
void *handle_retain(void *handle);

/* Drops a reference, if the handle is not NULL. The last one calls `free_members` and frees the handle. */
void handle_release(void *handle, void (*free_members)(void *handle));

/* The body of a public destroy function; `address` points to the caller's handle. */
stbddc_status handle_destroy(void *address, HandleKind kind, void (*free_members)(void *handle));

/* Begins a local public function: checks the handle and forgets the last failure. */
stbddc_status call_local(const void *handle, HandleKind kind);

stbddc_status call_begin(const void *handle, HandleKind kind, const char *function);
stbddc_status call_end(const void *handle, stbddc_status status);

/* The body of a collective public function. `work` may fail on any rank; all return the same status. */
#define RETURN_COLLECTIVE(handle, kind, work)                                                                          \
  do {                                                                                                                 \
    TRY(call_begin(handle, kind, __func__));                                                                           \
    return call_end(handle, work);                                                                                     \
  } while (0)

/* The same for one that makes a handle in *result, which is NULL after a failure. */
#define RETURN_CREATED(parent, kind, result, destroy, work)                                                            \
  do {                                                                                                                 \
    if (result) *(result) = NULL;                                                                                      \
    TRY(call_begin(parent, kind, __func__));                                                                           \
    const stbddc_status created_ =                                                                                     \
        call_end(parent, (result) ? (work)                                                                             \
                                  : FAIL(handle_runtime(parent), STBDDC_ERROR_ARGUMENT,                                \
                                         "%s: the place for the new handle is NULL", __func__));                       \
    if (created_) destroy(result);                                                                                     \
    return created_;                                                                                                   \
  } while (0)
