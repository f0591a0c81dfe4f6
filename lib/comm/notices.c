/* In round k, a rank hands the rank 2^k places on all notices whose way ahead has bit k set, as in the all-to-all of
 * Bruck et al. So it meets log2(ranks) others, and holds only what passes through. No rank polls or receives from
 * just anyone, so every run makes the same calls. */
#include "comm/notices.h"
#include <stdlib.h>

/* Notices travel in batches that need no allocation, so a rank without memory can still finish the rounds. One that is
 * not full is the last of its round. */
enum { BATCH = 128 };

stbddc_status notices_add(Runtime *rt, Notice notice, Notices *notices)
{
  if (notices->count == notices->capacity) {
    SCOPED Notice *longer = NULL;
    ALLOCATE(rt, longer, 2 * (int64_t)notices->count + BATCH);
    if (notices->count) memcpy(longer, notices->at, notices->count * sizeof *longer);
    SWAP(notices->at, longer);
    notices->capacity = 2 * notices->count + BATCH;
  }
  notices->at[notices->count++] = notice;
  return STBDDC_OK;
}

void notices_free(Notices *notices)
{
  RELEASE(notices->at);
}

/* Moves the next notices that leave in this round into the batch. Those before *next stay. */
static int take_batch(const Grid *grid, int distance, int32_t *next, Notices *notices, Notice *batch)
{
  int count = 0;
  while (count < BATCH && *next < notices->count) {
    Notice *notice = &notices->at[*next];
    const int way = notice->to - grid->space_rank + (notice->to < grid->space_rank ? grid->space_size : 0);
    if (way & distance) {
      batch[count++] = *notice;
      *notice = notices->at[--notices->count];
    } else {
      ++*next;
    }
  }
  return count;
}

static stbddc_status pass_on(const Grid *grid, int distance, Notices *notices)
{
  const int64_t ranks = grid->space_size;
  int to = (int)((grid->space_rank + (int64_t)distance) % ranks);
  int from = (int)((grid->space_rank + ranks - distance) % ranks);
  stbddc_status status = STBDDC_OK;
  for (int32_t next = 0; to != MPI_PROC_NULL || from != MPI_PROC_NULL;) {
    Notice sent[BATCH], received[BATCH];
    MPI_Status receipt;
    const int sent_count = to == MPI_PROC_NULL ? 0 : take_batch(grid, distance, &next, notices, sent);
    int bytes = 0;
    comm_check(MPI_Sendrecv(sent, sent_count * (int)sizeof *sent, MPI_BYTE, to, TAG_ROUTE, received, sizeof received,
                            MPI_BYTE, from, TAG_ROUTE, grid->space, &receipt));
    if (from != MPI_PROC_NULL) comm_check(MPI_Get_count(&receipt, MPI_BYTE, &bytes));
    for (size_t i = 0; !status && i < bytes / sizeof *received; i++)
      status = notices_add(grid->rt, received[i], notices);
    if (sent_count < BATCH) to = MPI_PROC_NULL;
    if (bytes < (int)sizeof received) from = MPI_PROC_NULL;
  }
  return status;
}

static int by_sender(const void *left, const void *right)
{
  return ((const Notice *)left)->from - ((const Notice *)right)->from;
}

stbddc_status notices_deliver(const Grid *grid, Notices *notices)
{
  TRY(grid_checkpoint(grid));
  stbddc_status status = STBDDC_OK;
  for (int64_t distance = 1; distance < grid->space_size; distance *= 2) {
    const stbddc_status of_round = pass_on(grid, (int)distance, notices);
    if (!status) status = of_round;
  }
  if (notices->count) qsort(notices->at, notices->count, sizeof *notices->at, by_sender);
  return status;
}
