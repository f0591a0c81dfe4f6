/* A context of their own spares the targets that read files the start of MPI in each run. */
#include "context.h"

stbddc_status stbddc_context_fail(stbddc_context *context, stbddc_status status, const char *message)
{
  context->has_message = *message;
  return status;
}

stbddc_status stbddc_context_require_memory(stbddc_context *context, double bytes, const char *what)
{
  return bytes < 1e9 ? STBDDC_OK : stbddc_context_fail(context, STBDDC_ERROR_MEMORY, what);
}

stbddc_status stbddc_context_share(stbddc_context *context, stbddc_context **copy)
{
  *copy = context;
  return STBDDC_OK;
}

stbddc_status stbddc_context_destroy(stbddc_context **context)
{
  *context = NULL;
  return STBDDC_OK;
}

stbddc_status stbddc_context_agree(stbddc_context *context, stbddc_status status)
{
  (void)context;
  return status;
}

stbddc_status stbddc_context_get_grid(const stbddc_context *context, int *space_rank, int *space_ranks, int *time_rank,
                                      int *time_ranks)
{
  (void)context, (void)space_rank, (void)space_ranks, (void)time_rank, (void)time_ranks;
  return STBDDC_OK;
}
