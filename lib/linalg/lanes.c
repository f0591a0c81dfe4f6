/* Picks the kernels, and cuts any number of lanes into their widths. */
#include "linalg/lanes.h"
#include "linalg/kernels/kernels.h"

#define EACH_WIDTH(isa) isa##_1, isa##_2, isa##_4, isa##_8, isa##_16
#define TABLES(isa) &isa##_1, &isa##_2, &isa##_4, &isa##_8, &isa##_16

extern const Kernels EACH_WIDTH(doubles_portable), EACH_WIDTH(doubles_avx2), EACH_WIDTH(doubles_avx512);

const Kernels *kernels_for(Isa isa, int width)
{
  static const Kernels *const tables[][5] = {
    [ISA_PORTABLE] = {TABLES(doubles_portable)},
#if defined(__x86_64__)
    [ISA_AVX2] = {TABLES(doubles_avx2)},
    [ISA_AVX512] = {TABLES(doubles_avx512)},
#endif
  };
  return tables[MIN((int)isa, COUNT_OF(tables) - 1)][__builtin_ctz((unsigned)width)];
}

Isa lanes_best_isa(void)
{
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") ? ISA_AVX512 : ISA_AVX2;
#endif
  return ISA_PORTABLE;
}

const char *lanes_isa_name(Isa isa)
{
  return isa == ISA_AVX512 ? "avx512" : isa == ISA_AVX2 ? "avx2" : "portable";
}

/* A block of rows by as many lanes as one kernel takes. All lanes of a block are done before the next block, while its
 * part of the matrix and its cache lines are at hand. */
typedef struct {
  int64_t first, end, lane;
  int width;
  const Kernels *kernels;
  Operands operands;
} Tile;

/* A multiple of every register block of the dense product. */
enum { TILE_ROWS = 24 };

/* Steps from a zeroed tile through all tiles. */
static inline bool next_tile(const Runtime *rt, int64_t rows, int64_t lanes, const Operands *whole, Tile *tile)
{
  tile->lane += tile->width;
  if (tile->width == 0 || tile->lane == lanes) {
    if (tile->end >= rows || lanes <= 0) return false;
    const bool one_kernel = lanes <= MAX_WIDTH && lanes == lanes_width((int)lanes);
    tile->lane = 0;
    tile->first = tile->end;
    tile->end = one_kernel ? rows : MIN(rows, tile->first + TILE_ROWS);
  }
  tile->width = MAX_WIDTH;
  while (tile->width > lanes - tile->lane) tile->width /= 2;
  tile->kernels = kernels_for(rt->isa, tile->width);
  tile->operands = *whole;
  tile->operands.x += tile->lane;
  tile->operands.y += tile->lane;
  return true;
}

void lanes_multiply(const Runtime *rt, const Sparse *a, int64_t lanes, const double *x, int64_t x_stride, Update update,
                    double *y, int64_t y_stride)
{
  const Operands whole = {x, y, x_stride, y_stride, update};
  for (Tile tile = {0}; next_tile(rt, a->rows, lanes, &whole, &tile);)
    tile.kernels->multiply(a, tile.first, tile.end, &tile.operands);
}

void lanes_multiply_each(const Runtime *rt, const Sparse *a, int64_t lanes, const double *x, int64_t x_stride,
                         Update update, double *y, int64_t y_stride)
{
  const Operands whole = {x, y, x_stride, y_stride, update};
  Sparse from_lane = *a;
  for (Tile tile = {0}; next_tile(rt, a->rows, lanes, &whole, &tile);) {
    from_lane.values = a->values + tile.lane;
    tile.kernels->multiply_each(&from_lane, lanes, tile.first, tile.end, &tile.operands);
  }
}

void lanes_multiply_differences(const Runtime *rt, const Sparse *a, bool has_values_for_each_lane,
                                const int32_t *anchors, int64_t lanes, const double *x, int64_t x_stride, Update update,
                                double *y, int64_t y_stride)
{
  const Operands whole = {x, y, x_stride, y_stride, update};
  Sparse from_lane = *a;
  for (Tile tile = {0}; next_tile(rt, a->rows, lanes, &whole, &tile);) {
    if (has_values_for_each_lane) from_lane.values = a->values + tile.lane;
    tile.kernels->multiply_differences(&from_lane, has_values_for_each_lane ? lanes : 0, anchors, tile.first, tile.end,
                                       &tile.operands);
  }
}

void lanes_multiply_dense(const Runtime *rt, int64_t rows, int64_t columns, const double *a, int64_t a_stride,
                          int64_t lanes, const double *x, int64_t x_stride, Update update, double *y, int64_t y_stride)
{
  const Operands whole = {x, y, x_stride, y_stride, update};
  for (Tile tile = {0}; next_tile(rt, rows, lanes, &whole, &tile);)
    tile.kernels->multiply_dense(a, (Strides){a_stride, 1}, columns, tile.first, tile.end, &tile.operands);
}

void lanes_add_inner_products(const Runtime *rt, int64_t rows, int64_t columns, const double *a, int64_t a_stride,
                              int64_t lanes, const double *x, int64_t x_stride, double *y, int64_t y_stride)
{
  const Operands whole = {x, y, x_stride, y_stride, ADD};
  for (Tile tile = {0}; next_tile(rt, columns, lanes, &whole, &tile);)
    tile.kernels->multiply_dense(a, (Strides){1, a_stride}, rows, tile.first, tile.end, &tile.operands);
}

void lanes_move_scaled(const Runtime *rt, int32_t count, int64_t lanes, const double *scales, const double *x,
                       int64_t x_stride, const int32_t *from, Update update, double *y, int64_t y_stride,
                       const int32_t *to)
{
  const Operands whole = {x, y, x_stride, y_stride, update};
  for (Tile tile = {0}; next_tile(rt, count, lanes, &whole, &tile);)
    tile.kernels->move(from, to, scales, tile.first, tile.end, &tile.operands);
}

void lanes_dots(const Runtime *rt, int64_t first, int64_t length, int count, const double *const *vectors,
                const double *x, double *dots)
{
  const int64_t end = first + length, tail = end - length % MAX_WIDTH;
  kernels_for(rt->isa, MAX_WIDTH)->dots(first, tail, count, vectors, x, dots);
  kernels_for(rt->isa, 1)->dots(tail, end, count, vectors, x + (tail - first), dots);
}

void lanes_combine(const Runtime *rt, int64_t first, int64_t length, int count, const double *const *vectors,
                   const double *weights, double scale, double *y)
{
  const int64_t end = first + length, tail = end - length % MAX_WIDTH;
  kernels_for(rt->isa, MAX_WIDTH)->combine(first, tail, count, vectors, weights, scale, y);
  kernels_for(rt->isa, 1)->combine(tail, end, count, vectors, weights, scale, y);
}
