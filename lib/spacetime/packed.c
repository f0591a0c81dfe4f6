#include "spacetime/packed.h"

static void load_lanes(const March *march, RowMap map, int lanes, const double *strided, Update update, Packed packed)
{
  if (march->in_floats) floats_narrow(march->rt, &map, lanes, strided, update, packed.floats, march->width);
  else
    lanes_move_scaled(march->rt, map.count, lanes, map.scales, strided, map.stride, map.rows, update, packed.doubles,
                      march->width, map.places);
}

void packed_load(const March *march, RowMap map, const double *strided, Update update, Packed packed)
{
  load_lanes(march, map, march->lanes, strided, update, packed);
}

void packed_store(const March *march, RowMap map, Packed packed, Update update, double *strided)
{
  if (march->in_floats) floats_widen(march->rt, &map, march->lanes, packed.floats, march->width, update, strided);
  else
    lanes_move_scaled(march->rt, map.count, march->lanes, map.scales, packed.doubles, march->width, map.places, update,
                      strided, map.stride, map.rows);
}

void packed_load_preceding(const March *march, RowMap map, const double *last_step, const double *before,
                           int32_t extent, Packed packed)
{
  if (!map.count) return;
  if (march->first) {
    packed_load(march, map, last_step + march->first - 1, SET, packed);
    return;
  }
  if (march->lanes > 1) {
    /* One kernel for all lanes and a shift beat several kernels for one lane less. */
    const size_t count = (size_t)extent * march->width - 1;
    packed_load(march, map, last_step, SET, packed);
    if (march->in_floats) memmove(packed.floats + 1, packed.floats, count * sizeof(float));
    else memmove(packed.doubles + 1, packed.doubles, count * sizeof(double));
  }
  map.stride = 1;
  load_lanes(march, map, 1, before, SET, packed);
}
