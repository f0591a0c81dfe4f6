/* Recursive coordinate bisection, of all regions at once. Without coordinates, a subdomain's number is its position. */
#include "precond/bddc/coarse/regions.h"

enum {
  LARGEST_REGION = 1024, /* subdomains */
  MEDIAN_ROUNDS = 12     /* each halves the interval that holds a median */
};

/* The plane that halves a region lies on `axis`, between `low` and `high`. */
typedef struct {
  int axis;
  double low, high;
} Plane;

typedef struct {
  const Decomposition *dec;
  const double *centres;
  int count;
  int32_t *region; /* of each subdomain */
  Plane *planes;
  double *work; /* [count][6] */
} Regions;

static void regions_free(Regions *regions)
{
  RELEASE(regions->planes, regions->work);
}

static double position(const Regions *regions, int64_t s, int axis)
{
  const Decomposition *dec = regions->dec;
  return dec->dimension ? regions->centres[s * dec->dimension + axis] : (double)(dec->first_subdomain + s);
}

/* Collective. Each region is cut across its longest axis. */
static void choose_axes(const Regions *regions)
{
  const Decomposition *dec = regions->dec;
  const int axes = MAX(1, MIN(dec->dimension, 3));
  double(*extremes)[3][2] = (double(*)[3][2])regions->work; /* minus the least, and the most */
  for (int i = 0; i < 6 * regions->count; i++) regions->work[i] = -DBL_MAX;
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int axis = 0; axis < axes; axis++) {
      double *of_axis = extremes[regions->region[s]][axis];
      of_axis[0] = fmax(of_axis[0], -position(regions, s, axis));
      of_axis[1] = fmax(of_axis[1], position(regions, s, axis));
    }
  comm_max(dec->grid->space, 6 * regions->count, regions->work);
  for (int r = 0; r < regions->count; r++) {
    Plane *plane = &regions->planes[r];
    for (int axis = 0; axis < axes; axis++)
      if (!axis || extremes[r][axis][0] + extremes[r][axis][1] > plane->high - plane->low)
        *plane = (Plane){axis, -extremes[r][axis][0], extremes[r][axis][1]};
  }
}

static bool is_beyond_plane(const Regions *regions, int32_t s)
{
  const Plane *plane = &regions->planes[regions->region[s]];
  return position(regions, s, plane->axis) > plane->low / 2 + plane->high / 2;
}

/* Collective. Moves each plane towards the side that has more subdomains. One that is nearly balanced stays. */
static void move_planes(const Regions *regions)
{
  double *excess = regions->work;
  memset(excess, 0, regions->count * sizeof *excess);
  for (int32_t s = 0; s < regions->dec->subdomain_count; s++)
    excess[regions->region[s]] += is_beyond_plane(regions, s) ? 1 : -1;
  comm_sum(regions->dec->grid->space, regions->count, excess);
  const double tolerated = (double)regions->dec->all_subdomains / regions->count / 8;
  for (int r = 0; r < regions->count; r++) {
    Plane *plane = &regions->planes[r];
    if (fabs(excess[r]) > tolerated) *(excess[r] > 0 ? &plane->low : &plane->high) = plane->low / 2 + plane->high / 2;
  }
}

stbddc_status regions_find_ranks(const Decomposition *dec, const double *centres, int32_t most_regions, int32_t *ranks)
{
  const Grid *grid = dec->grid;
  int wanted = 1;
  while (dec->all_subdomains > (int64_t)wanted * LARGEST_REGION && wanted <= MIN(most_regions, grid->space_size) / 2)
    wanted *= 2;
  memset(ranks, 0, dec->subdomain_count * sizeof *ranks);
  if (wanted == 1) return STBDDC_OK;
  SCOPED_BY(regions_free) Regions regions = {dec, centres, 1, .region = ranks};
  ALLOCATE(grid->rt, regions.planes, wanted);
  ALLOCATE(grid->rt, regions.work, 6 * (int64_t)wanted);
  TRY(grid_checkpoint(grid));
  for (; regions.count < wanted; regions.count *= 2) {
    choose_axes(&regions);
    for (int round = 0; round < MEDIAN_ROUNDS; round++) move_planes(&regions);
    for (int32_t s = 0; s < dec->subdomain_count; s++) ranks[s] = 2 * ranks[s] + is_beyond_plane(&regions, s);
  }
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    ranks[s] = (int32_t)((int64_t)ranks[s] * grid->space_size / wanted);
  return STBDDC_OK;
}
