#include "kits/iga/splines/band.h"
#include "base/memory.h"

stbddc_status band_create(Runtime *rt, int32_t rows, int32_t width, Band *band)
{
  *band = (Band){.rows = rows, .width = width};
  ALLOCATE(rt, band->first, rows);
  ALLOCATE(rt, band->values, (int64_t)rows * width);
  return STBDDC_OK;
}

void band_free(Band *band)
{
  RELEASE(band->first, band->values);
}

static void multiply_vector(const Band *band, const double *x, bool add, double *y)
{
  for (int32_t i = 0; i < band->rows; i++) {
    const double *row = band_row(band, i), *from = x + (band->first[i] - band->first[0]);
    double sum = add ? y[i] : 0;
    for (int32_t j = 0; j < band->width; j++) sum += row[j] * from[j];
    y[i] = sum;
  }
}

static void multiply_rows(const Band *band, int64_t inner, const double *x, bool add, double *y)
{
  for (int32_t i = 0; i < band->rows; i++, y += inner) {
    const double *row = band_row(band, i), *from = x + (band->first[i] - band->first[0]) * inner;
    if (!add) set_zero(inner, y);
    for (int32_t j = 0; j < band->width; j++) add_scaled(inner, row[j], from + j * inner, y);
  }
}

void band_multiply(const Band *band, int64_t outer, int64_t inner, const double *x, bool add, double *y)
{
  for (int64_t o = 0; o < outer; o++, x += band_columns(band) * inner, y += band->rows * inner) {
    if (inner == 1) multiply_vector(band, x, add, y);
    else multiply_rows(band, inner, x, add, y);
  }
}

void band_multiply_transposed(const Band *band, int64_t outer, int64_t inner, const double *x, double *y)
{
  set_zero(outer * band_columns(band) * inner, y);
  for (int64_t o = 0; o < outer; o++, y += band_columns(band) * inner) {
    for (int32_t i = 0; i < band->rows; i++, x += inner) {
      const double *row = band_row(band, i);
      double *to = y + (band->first[i] - band->first[0]) * inner;
      if (inner == 1) add_scaled(band->width, *x, row, to);
      else
        for (int32_t j = 0; j < band->width; j++) add_scaled(inner, row[j], x, to + j * inner);
    }
  }
}

void band_factor(Band *band)
{
  for (int32_t i = 0; i < band->rows; i++) {
    for (int32_t k = band->first[i]; k < i; k++) {
      double *entry = band_row(band, i) + (k - band->first[i]);
      const double *pivot = band_row(band, k) + (k - band->first[k]);
      *entry /= *pivot;
      add_scaled(band->first[k] + band->width - k - 1, -*entry, pivot + 1, entry + 1);
    }
  }
}

void band_solve(const Band *factor, int64_t outer, int64_t inner, double *x)
{
  for (int64_t o = 0; o < outer; o++, x += factor->rows * inner) {
    for (int32_t i = 0; i < factor->rows; i++)
      for (int32_t k = factor->first[i]; k < i; k++)
        add_scaled(inner, -band_entry(factor, i, k), x + k * inner, x + i * inner);
    for (int32_t i = factor->rows - 1; i >= 0; i--) {
      for (int32_t k = i + 1; k < factor->first[i] + factor->width; k++)
        add_scaled(inner, -band_entry(factor, i, k), x + k * inner, x + i * inner);
      for (int64_t j = 0; j < inner; j++) x[i * inner + j] /= band_entry(factor, i, i);
    }
  }
}
