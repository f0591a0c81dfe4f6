/* A rank's region of space, by recursive coordinate bisection of a sample of the nodes. Ranks that offer the same nodes
 * find regions that fit together, without any communication. */
#pragma once
#include "kits/fem/kit.h"

typedef struct {
  double x[3];
  uint64_t lot; /* looks random */
} FemSampled;

/* All zero but for `ranks` is empty. Free `at`. */
typedef struct {
  FemSampled *at;
  int64_t count, capacity;
  int ranks, halvings;
} FemSample;

/* Offers the node at this place in a list. The sample keeps a bounded number, spread evenly over the list. */
stbddc_status fem_sample_offer(stbddc_context *context, int64_t place, const double x[3], FemSample *sample);

typedef struct {
  int count;
  struct {
    int axis;
    double position;
    bool is_above; /* the region is */
  } planes[32];
} FemRegion;

/* Reorders the sample. */
void fem_region_find(FemSample *sample, int rank, FemRegion *region);

/* 0 for a point in the region, and -1 or 1 for one in that of a lower or a higher rank. */
int fem_region_locate(const FemRegion *region, const double x[3]);
