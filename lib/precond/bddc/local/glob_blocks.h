/* Dense matrices on some of the globs: one for each subdomain that shares the glob, and their sum. */
#pragma once
#include "partition/decomposition.h"

/* An array of sums has a block for each chosen glob. An array of own blocks has those of one subdomain after the other,
 * in the order of its globs. */
typedef struct {
  const Decomposition *decomposition;
  int64_t *start;     /* [glob_count + 1]: in an array of sums */
  int64_t *own_start; /* [subdomain_count + 1]: in an array of own blocks */
  ExchangePlan plan;  /* for an array of sums */
} GlobBlocks;

/* All ranks that have a glob must agree on is_chosen[glob]. */
stbddc_status glob_blocks_create(const Decomposition *decomposition, const bool *is_chosen, GlobBlocks *blocks);
void glob_blocks_free(GlobBlocks *blocks);

static inline bool glob_has_block(const GlobBlocks *blocks, int64_t glob)
{
  return blocks->start[glob + 1] > blocks->start[glob];
}

stbddc_status glob_blocks_allocate_own(const GlobBlocks *blocks, double **own);

/* Collective. Allocates the sums of the own blocks over all subdomains. */
stbddc_status glob_blocks_sum(const GlobBlocks *blocks, const double *own, double **sums);

/* One of a subdomain's globs. */
typedef struct {
  int32_t number, glob; /* among the subdomain's globs, and the rank's */
  int64_t first, size;  /* among the subdomain's shared DOFs */
  int64_t own, sum;     /* where its blocks begin */
} GlobPlace;

/* Steps from a zeroed place through the globs of subdomain s that have blocks. */
bool glob_blocks_next(const GlobBlocks *blocks, int64_t s, GlobPlace *place);

/* Replaces x[shared][width], which has the width of a packed vector, by a matrix times it. */
typedef void (*SharedMap)(const void *data, int width, double *x);

/* Fills subdomain s's own blocks with the diagonal blocks of that matrix. x is work space for [shared][MAX_WIDTH]. */
void glob_blocks_sample(const GlobBlocks *blocks, int64_t s, SharedMap map, const void *data, double *x, double *own);

/* Collective. Gives every glob the greatest of the values that its subdomains have, on all ranks in space and time. */
stbddc_status globs_take_greatest(const Decomposition *decomposition, const double *by_subdomain, double *by_glob);

/* Collective in space. Gives every copy of a glob the greatest of the values that the ranks have for it. */
stbddc_status globs_agree(const Decomposition *decomposition, double *by_glob);
