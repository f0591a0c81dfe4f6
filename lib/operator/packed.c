#include "operator/packed.h"

static void load_lanes(const March *march, RowMap map, int lanes, const double *strided, Update update, double *packed)
{
  if (march->in_floats) floats_narrow(march->rt, &map, lanes, strided, update, (float *)packed, march->width);
  else
    lanes_move_scaled(march->rt, map.count, lanes, map.scales, strided, map.stride, map.rows, update, packed,
                      march->width, map.places);
}

void packed_load(const March *march, RowMap map, const double *strided, Update update, double *packed)
{
  load_lanes(march, map, march->lanes, strided, update, packed);
}

void packed_store(const March *march, RowMap map, const double *packed, Update update, double *strided)
{
  if (march->in_floats)
    floats_widen(march->rt, &map, march->lanes, (const float *)packed, march->width, update, strided);
  else
    lanes_move_scaled(march->rt, map.count, march->lanes, map.scales, packed, march->width, map.places, update, strided,
                      map.stride, map.rows);
}

void packed_load_preceding(const March *march, RowMap map, const double *last_step, const double *before,
                           int32_t extent, double *packed)
{
  if (!map.count) return;
  if (march->first) {
    packed_load(march, map, last_step + march->first - 1, SET, packed);
    return;
  }
  if (march->lanes > 1) {
    /* One kernel for all lanes and a shift beat several kernels for one lane less. */
    const size_t size = march->in_floats ? sizeof(float) : sizeof(double);
    packed_load(march, map, last_step, SET, packed);
    memmove((char *)packed + size, packed, ((size_t)extent * march->width - 1) * size);
  }
  map.stride = 1;
  load_lanes(march, map, 1, before, SET, packed);
}
