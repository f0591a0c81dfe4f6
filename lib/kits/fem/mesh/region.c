#include "kits/fem/mesh/region.h"
#include <math.h>
#include <stdlib.h>

/* The sample has between half of this and all of it. The sizes of the regions then differ by about a tenth, or on few
 * ranks by a hundredth. */
enum { SAMPLED_FOR_ALL = 1 << 16, SAMPLED_FOR_RANK = 256 };

static bool is_drawn(const FemSample *sample, uint64_t lot)
{
  return lot <= UINT64_MAX >> sample->halvings;
}

stbddc_status fem_sample_offer(stbddc_context *context, int64_t place, const double x[3], FemSample *sample)
{
  /* Multiples of the golden ratio fall into step with no lattice. */
  const FemSampled node = {{x[0], x[1], x[2]}, (uint64_t)place * 0x9e3779b97f4a7c15};
  if (is_drawn(sample, node.lot)) APPEND(context, *sample, node);
  if (sample->count < SAMPLED_FOR_ALL + (int64_t)SAMPLED_FOR_RANK * sample->ranks) return STBDDC_OK;
  sample->halvings++;
  int64_t kept = 0;
  for (int64_t i = 0; i < sample->count; i++)
    if (is_drawn(sample, sample->at[i].lot)) sample->at[kept++] = sample->at[i];
  sample->count = kept;
  return STBDDC_OK;
}

static int longest_axis(const FemSampled *nodes, int64_t count)
{
  int longest = 0;
  double extent[3];
  for (int axis = 0; axis < 3; axis++) {
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (int64_t i = 0; i < count; i++) low = fmin(low, nodes[i].x[axis]), high = fmax(high, nodes[i].x[axis]);
    extent[axis] = high - low;
    if (extent[axis] > extent[longest]) longest = axis;
  }
  return longest;
}

static int along_axis(const void *left, const void *right, void *axis)
{
  const double a = ((const FemSampled *)left)->x[*(int *)axis], b = ((const FemSampled *)right)->x[*(int *)axis];
  return (a > b) - (a < b);
}

/* The nodes of a flat layer may differ by rounding, and a plane among them would cut it raggedly. So the plane takes
 * the nearest wider gap below the wished place. Returns how many of the sorted nodes lie below it. */
static int64_t find_gap(const FemSampled *nodes, int64_t count, int axis, int64_t wished, double *position)
{
  const double rounding = count ? 1e-9 * (nodes[count - 1].x[axis] - nodes[0].x[axis]) : 0;
  int64_t below = wished;
  while (below && nodes[below].x[axis] - nodes[below - 1].x[axis] <= rounding) below--;
  *position = below ? nodes[below - 1].x[axis] / 2 + nodes[below].x[axis] / 2 : -HUGE_VAL;
  return below;
}

void fem_region_find(FemSample *sample, int rank, FemRegion *region)
{
  FemSampled *nodes = sample->at;
  int64_t count = sample->count;
  region->count = 0;
  for (int ranks = sample->ranks; ranks > 1; region->count++) {
    int axis = longest_axis(nodes, count);
    const int lower_ranks = ranks / 2;
    qsort_r(nodes, (size_t)count, sizeof *nodes, along_axis, &axis);
    const int64_t below =
        find_gap(nodes, count, axis, count * lower_ranks / ranks, &region->planes[region->count].position);
    region->planes[region->count].axis = axis;
    region->planes[region->count].is_above = rank >= lower_ranks;
    if (rank >= lower_ranks) nodes += below, count -= below, rank -= lower_ranks, ranks -= lower_ranks;
    else count = below, ranks = lower_ranks;
  }
}

int fem_region_locate(const FemRegion *region, const double x[3])
{
  for (int p = 0; p < region->count; p++) {
    const bool is_above = x[region->planes[p].axis] >= region->planes[p].position;
    if (is_above != region->planes[p].is_above) return is_above ? 1 : -1;
  }
  return 0;
}
