#include "kits/iga/sizes.h"
#include "comm/room.h"
#include "kits/iga/host.h"

/* Dense eigenvalue problems of these orders take minutes to an hour. */
enum { MAX_DIAGONALISED = 20000, MAX_QZ = 4000 };

/* The solution, load, iterate, residual and correction, and two more for the transposition. */
enum { VECTORS = 7, WORK_LAYERS = 32 };

static double metric_doubles(const Splines *splines, Domain domain, int ranks)
{
  double points = 1;
  for (int k = 0; k < (domain == DOMAIN_MOVING ? AXES : TIME); k++) {
    const Basis *basis = &splines->axis[k];
    const double spans = basis_span_count(basis);
    points *= (basis->degree + 1) * (k == TIME ? MIN(spans, ceil(spans / ranks) + basis->degree + 1) : spans);
  }
  return points * metric_fields(splines->dimension, domain == DOMAIN_MOVING);
}

stbddc_status sizes_check(const Grid *grid, const Splines *splines, Domain domain)
{
  const Basis *time = &splines->axis[TIME];
  const double layer = (double)splines->layer, local = layer * (double)divide_up(time->count, grid->size);
  double doubles = VECTORS * local + (2 * time->degree + WORK_LAYERS) * layer, longest_message = local;
  for (int k = 0; k < splines->dimension; k++) {
    const int32_t count = splines->axis[k].count;
    REQUIRE(grid->rt, count <= MAX_DIAGONALISED, STBDDC_ERROR_LIMIT,
            "%s has %d B-splines, and the limit in space is %d", axis_name(k), count, MAX_DIAGONALISED);
    doubles += 5.0 * count * count;
  }
  if (domain == DOMAIN_FIXED || domain == DOMAIN_MOVING)
    doubles += DEFAULT_RESTART * local + metric_doubles(splines, domain, grid->size);
  if (domain == DOMAIN_MATRICES) {
    REQUIRE(grid->rt, time->count <= MAX_QZ, STBDDC_ERROR_LIMIT,
            "the time axis has %d B-splines, and the limit with a host's matrices is %d", time->count, MAX_QZ);
    longest_message = layer * time->count;
    doubles += 2 * longest_message + 4.0 * time->count * time->count;
  }
  TRY(room_require(grid, doubles, "the problem", "use fewer B-splines, or more nodes"));
  REQUIRE(grid->rt, longest_message + time->count <= INT32_MAX, STBDDC_ERROR_LIMIT,
          "a rank would hold %.0f coefficients, and the limit is 2^31", longest_message);
  return STBDDC_OK;
}
