/* The transfer in time, between steps and the longer ones that merge several of them. The two may be cut into slabs
 * and dealt to the time ranks in any way. If the last long step reaches past the window, the rest counts as zero. */
#pragma once
#include "comm/exchange.h"
#include "linalg/lanes.h"
#include "precond/amg/merged_steps.h"
#include "spacetime/slabs.h"

/* A linear map within each row: the value at near takes `weight` times the one at far, or transposed. */
typedef struct {
  int32_t near, far;
  double weight;
} Weight;

/* The long steps that one time rank's short steps share with a time rank that holds them. */
typedef struct {
  int32_t weight_count;
  Weight *weights; /* from the rank's own vector to the buffer, or within one rank from the short steps to the long */
  int64_t width;   /* of that part */
  int64_t offset;  /* of its part of the buffer, or -1 within one rank */
} Overlap;

typedef struct {
  const Grid *grid;
  int32_t rows;                     /* in space */
  int64_t fine_width, coarse_width; /* with the stages */
  int fine_count, count;
  Overlap *overlaps; /* those of the rank's short steps come first, then those of its long steps with other ranks */
  double *buffer;
  ExchangePlan plan; /* from the parts for the short steps to those for the long ones */
  Exchange exchange;
} TimeTransfer;

/* Collective. */
stbddc_status time_transfer_create(const Scheme *scheme, const Slabs *fine, const Slabs *coarse, int pieces,
                                   int32_t rows, TimeTransfer *transfer);
void time_transfer_free(TimeTransfer *transfer);

/* Among time ranks. coarse = P' fine, and fine <- P coarse by SET or ADD. */
void time_transfer_restrict(const TimeTransfer *transfer, const double *fine, double *coarse);
void time_transfer_prolong(const TimeTransfer *transfer, const double *coarse, Update update, double *fine);
