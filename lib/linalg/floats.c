#include "linalg/floats.h"
#include "base/buckets.h"
#include "linalg/kernels/kernels.h"

#define TABLES(isa) &isa##_8, &isa##_16

extern const FloatKernels floats_portable_8, floats_portable_16, floats_avx2_8, floats_avx2_16, floats_avx512_8,
    floats_avx512_16;

const FloatKernels *float_kernels_for(Isa isa, int width)
{
  static const FloatKernels *const tables[][2] = {
    [ISA_PORTABLE] = {TABLES(floats_portable)},
#if defined(__x86_64__)
    [ISA_AVX2] = {TABLES(floats_avx2)},
    [ISA_AVX512] = {TABLES(floats_avx512)},
#endif
  };
  return tables[MIN((int)isa, COUNT_OF(tables) - 1)][width == MAX_WIDTH];
}

const WaveformKernels *waveform_kernels_for(Isa isa, bool in_floats, int width)
{
  return in_floats ? &float_kernels_for(isa, width)->waveform : &kernels_for(isa, width)->waveform;
}

static int32_t row_length(const Sparse *a, int32_t row)
{
  return a->start[row + 1] - a->start[row];
}

/* The longest first. */
static stbddc_status sort_rows(Runtime *rt, const Sparse *a, Buckets *sorted)
{
  SCOPED int32_t *shortfall = NULL;
  ALLOCATE(rt, shortfall, a->rows);
  int32_t longest = 0;
  for (int32_t i = 0; i < a->rows; i++) longest = MAX(longest, row_length(a, i));
  for (int32_t i = 0; i < a->rows; i++) shortfall[i] = longest - row_length(a, i);
  return buckets_create(rt, longest + 1, a->rows, shortfall, sorted);
}

/* Padding takes the columns of the slice's first row, where x is sure to hold numbers. */
static void fill_slice(const Sparse *a, const Slice *slice, SliceEntry *entries)
{
  for (int r = 0; r < SLICE_ROWS; r++) {
    const int32_t row = slice->rows[r], length = row_length(a, row);
    for (int32_t k = 0; k < slice->length; k++) {
      const int32_t p = a->start[k < length ? row : slice->rows[0]] + k;
      entries[k].offsets[r] = 8 * a->index[p];
      entries[k].values[r] = k < length ? (float)a->values[p] : 0;
    }
  }
}

stbddc_status float_matrix_create(Runtime *rt, const Sparse *a, FloatMatrix *matrix)
{
  SCOPED_BY(buckets_free) Buckets sorted = {0};
  REQUIRE(rt, a->columns <= INT32_MAX / 8, STBDDC_ERROR_LIMIT, "a subdomain has %d DOFs; use more subdomains",
          a->columns);
  TRY(sort_rows(rt, a, &sorted));
  matrix->count = (int32_t)divide_up(a->rows, SLICE_ROWS);
  ALLOCATE(rt, matrix->slices, matrix->count);
  int64_t entries = 0;
  for (int32_t s = 0; s < matrix->count; s++) {
    Slice *slice = &matrix->slices[s];
    for (int r = 0; r < SLICE_ROWS; r++) slice->rows[r] = sorted.items[MIN(s * SLICE_ROWS + r, a->rows - 1)];
    entries += slice->length = row_length(a, slice->rows[0]);
    matrix->filled += slice->length > 0;
  }
  ALLOCATE(rt, matrix->entries, entries);
  SliceEntry *next = matrix->entries;
  for (const Slice *slice = matrix->slices; slice < matrix->slices + matrix->filled; next += slice++->length)
    fill_slice(a, slice, next);
  return STBDDC_OK;
}

void float_matrix_free(FloatMatrix *matrix)
{
  RELEASE(matrix->slices, matrix->entries);
}

void floats_multiply(const Runtime *rt, const FloatMatrix *a, int width, const float *x, Update update, float *y)
{
  float_kernels_for(rt->isa, width)->multiply(a, x, update, y);
}

void floats_narrow(const Runtime *rt, const RowMap *map, int lanes, const double *strided, Update update, float *packed,
                   int width)
{
  float_kernels_for(rt->isa, width)->narrow(map, lanes, strided, update, packed);
}

void floats_widen(const Runtime *rt, const RowMap *map, int lanes, const float *packed, int width, Update update,
                  double *strided)
{
  float_kernels_for(rt->isa, width)->widen(map, lanes, packed, update, strided);
}

stbddc_status float_block_create(Runtime *rt, int64_t rows, int64_t columns, const double *values, FloatBlock *block)
{
  *block = (FloatBlock){rows, columns, NULL};
  ALLOCATE(rt, block->values, rows * columns + MAX_WIDTH);
#pragma omp simd
  for (int64_t i = 0; i < rows * columns; i++) block->values[i] = (float)values[i];
  return STBDDC_OK;
}

/* A few rows at a time are widened into the cache. */
void float_block_add_product(const Runtime *rt, const FloatBlock *a, int64_t lanes, const double *x, int64_t x_stride,
                             double *y, int64_t y_stride)
{
  enum { ROWS_IN_REGISTERS = 8, ENTRIES = ROWS_IN_REGISTERS * MOST_FLOAT_BLOCK_COLUMNS };
  _Alignas(64) double wide[ENTRIES];
  if (!a->columns) return;
  const int64_t most = ROWS_IN_REGISTERS * MAX(1, MOST_FLOAT_BLOCK_COLUMNS / 4 / a->columns);
  for (int64_t first = 0; first < a->rows; first += most) {
    const int64_t rows = MIN(most, a->rows - first);
    const RowMap pieces = {.count = (int32_t)divide_up(rows * a->columns, MAX_WIDTH), .stride = MAX_WIDTH};
    const float *narrow = a->values + first * a->columns;
    for (int64_t i = 0; first + 2 * most <= a->rows && i < pieces.count; i++)
      __builtin_prefetch(narrow + most * a->columns + i * MAX_WIDTH);
    floats_widen(rt, &pieces, MAX_WIDTH, narrow, MAX_WIDTH, SET, wide);
    lanes_multiply_dense(rt, rows, a->columns, wide, a->columns, lanes, x, x_stride, ADD, y + first * y_stride,
                         y_stride);
  }
}
