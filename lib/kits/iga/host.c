#include "kits/iga/host.h"
#include "base/text.h"
#include "kits/iga/splines/band.h"

/* The first entry that is not finite, or `count`. */
static int64_t find_not_finite(int64_t count, const double *values)
{
  int64_t i = 0;
  while (i < count && isfinite(values[i])) i++;
  return i;
}

PointText point_text(int dimension, const double *point)
{
  PointText result = {"("};
  for (int k = 0; k < dimension; k++) {
    const size_t used = strlen(result.text);
    text_format(result.text + used, sizeof result.text - used, "%.9g%s", point[k], k + 1 < dimension ? ", " : ")");
  }
  return result;
}

stbddc_status function_call(Runtime *rt, const Function *function, double time, int64_t count, int dimension,
                            const double *points, double *values)
{
  const int64_t length = count * function->components;
  set_zero(length, values);
  const int status = function->fn(function->user, time, count, dimension, points, values);
  REQUIRE(rt, !status, STBDDC_ERROR_CALLBACK, "time %g: the callback for %s returned %d", time, function->name, status);
  const int64_t bad = find_not_finite(length, values);
  if (bad == length) return STBDDC_OK;
  REQUIRE(rt, points, STBDDC_ERROR_NOT_FINITE, "time %g: %s is not finite in entry %lld, counted from 0", time,
          function->name, (long long)bad);
  return FAIL(rt, STBDDC_ERROR_NOT_FINITE, "time %g: %s is not finite at %s", time, function->name,
              point_text(dimension, points + bad / function->components * dimension).text);
}

stbddc_status reals_check(Runtime *rt, const char *name, int64_t count, const double *values)
{
  REQUIRE(rt, values || !count, STBDDC_ERROR_ARGUMENT, "%s are NULL", name);
  const int64_t bad = find_not_finite(count, values);
  REQUIRE(rt, bad == count, STBDDC_ERROR_NOT_FINITE, "%s are not finite in entry %lld, counted from 0", name,
          (long long)bad);
  return STBDDC_OK;
}

stbddc_status time_check(Runtime *rt, const Basis *axis, double *time)
{
  const double start = basis_start(axis), end = basis_end(axis);
  const double slack = 1e-12 * (end - start) + 4 * DBL_EPSILON * fabs(end);
  REQUIRE(rt, *time >= start - slack && *time <= end + slack, STBDDC_ERROR_ARGUMENT,
          "the time %.15g is not between the start, %.15g, and the end, %.15g", *time, start, end);
  *time = MIN(MAX(*time, start), end);
  return STBDDC_OK;
}
