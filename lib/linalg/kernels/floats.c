/* The kernels in single precision. Compiled for each instruction set and width, as kernels.map is. */
#define IN_FLOATS
#include "linalg/kernels/sums.h"
#include "linalg/kernels/triangular.h"
#include "linalg/kernels/waveform.h"

/* All rows of y are read before any is written, since a slice may name one twice. */
INLINE void multiply_slice(const Slice *slice, const SliceEntry *entries, const float *x, Update update, float *y)
{
  Vector sum[SLICE_ROWS][PARTS];
  UNROLLED (r, SLICE_ROWS)
    UNROLLED (p, PARTS) sum[r][p] = overwrites(update) ? (Vector){0} : load(y + (int64_t)slice->rows[r] * WIDTH, p);
  for (const SliceEntry *entry = entries; entry < entries + slice->length; entry++) {
    UNROLLED (r, SLICE_ROWS) {
      const float *row = x + (int64_t)entry->offsets[r] * (WIDTH / 8);
      UNROLLED (p, PARTS) {
        if (update == SET || update == ADD) sum[r][p] += entry->values[r] * load(row, p);
        else sum[r][p] -= entry->values[r] * load(row, p);
      }
    }
  }
  UNROLLED (r, SLICE_ROWS)
    UNROLLED (p, PARTS) store(y + (int64_t)slice->rows[r] * WIDTH, p, sum[r][p]);
}

INLINE void multiply_slices(Update update, const FloatMatrix *a, const float *x, float *y)
{
  const SliceEntry *entries = a->entries;
  const Slice *end = a->slices + (overwrites(update) ? a->count : a->filled);
  for (const Slice *next = a->slices; next < end; next++) {
    const Slice slice = *next;
    multiply_slice(&slice, entries, x, update, y);
    entries += slice.length;
  }
}

/* Calls function(update, ...) with `update` as a constant. */
#define WITH_UPDATE(update, function, ...)                                                                             \
  switch (update) {                                                                                                    \
  case SET: function(SET, __VA_ARGS__); break;                                                                         \
  case ADD: function(ADD, __VA_ARGS__); break;                                                                         \
  case SUBTRACT: function(SUBTRACT, __VA_ARGS__); break;                                                               \
  default: function(SET_NEGATED, __VA_ARGS__); break;                                                                  \
  }

static void multiply(const FloatMatrix *a, const float *x, Update update, float *y)
{
  WITH_UPDATE(update, multiply_slices, a, x, y);
}

/* A register of doubles, and as many floats. */
typedef double Wide __attribute__((vector_size(NATIVE_LANES * sizeof(double)), aligned(sizeof(double))));
typedef float Narrow __attribute__((vector_size(NATIVE_LANES * sizeof(float)), aligned(sizeof(float))));

INLINE double signed_scale(const RowMap *map, Update update, int64_t i)
{
  return (update == SET || update == ADD ? 1 : -1) * (map->scales ? map->scales[i] : 1);
}

INLINE void narrow_rows(Update update, int lanes, RowMap map, const double *strided, float *packed)
{
  for (int64_t i = 0; i < map.count; i++) {
    const double *x = strided + (map.rows ? map.rows[i] : i) * map.stride, scale = signed_scale(&map, update, i);
    float *y = packed + (map.places ? map.places[i] : i) * WIDTH;
    int lane = 0;
    for (; lane + NATIVE_LANES <= lanes; lane += NATIVE_LANES) {
      const Narrow value = __builtin_convertvector(scale * *(const Wide *)(x + lane), Narrow);
      *(Narrow *)(y + lane) = overwrites(update) ? value : *(Narrow *)(y + lane) + value;
    }
    for (; lane < lanes; lane++) y[lane] = (overwrites(update) ? 0 : y[lane]) + (float)(scale * x[lane]);
  }
}

static void narrow(const RowMap *map, int lanes, const double *strided, Update update, float *packed)
{
  if (lanes == WIDTH) WITH_UPDATE(update, narrow_rows, WIDTH, *map, strided, packed)
  else if (lanes == 1) narrow_rows(update, 1, *map, strided, packed);
  else narrow_rows(update, lanes, *map, strided, packed);
}

/* GCC 12 makes several instructions of __builtin_convertvector in this direction, and one of this. */
INLINE Wide load_wide(const float *x)
{
  Wide value;
  UNROLLED (lane, NATIVE_LANES) value[lane] = x[lane];
  return value;
}

INLINE void widen_rows(Update update, int lanes, RowMap map, const float *packed, double *strided)
{
  for (int64_t i = 0; i < map.count; i++) {
    const float *x = packed + (map.places ? map.places[i] : i) * WIDTH;
    double *y = strided + (map.rows ? map.rows[i] : i) * map.stride;
    const double scale = signed_scale(&map, update, i);
    int lane = 0;
    for (; lane + NATIVE_LANES <= lanes; lane += NATIVE_LANES) {
      const Wide value = scale * load_wide(x + lane);
      *(Wide *)(y + lane) = overwrites(update) ? value : *(Wide *)(y + lane) + value;
    }
    for (; lane < lanes; lane++) y[lane] = (overwrites(update) ? 0 : y[lane]) + scale * x[lane];
  }
}

static void widen(const RowMap *map, int lanes, const float *packed, Update update, double *strided)
{
  if (lanes == WIDTH) WITH_UPDATE(update, widen_rows, WIDTH, *map, packed, strided)
  else widen_rows(update, lanes, *map, packed, strided);
}

const FloatKernels KERNELS = {forward, backward, multiply, narrow, widen, dots, combine, WAVEFORM_KERNELS};
