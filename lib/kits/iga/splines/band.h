/* Banded matrices that act along one axis of a tensor, x[outer][that axis][inner]. */
#pragma once
#include "base/runtime.h"

/* Row i has `width` entries from column first[i], which never decreases. Products count columns from first[0]. */
typedef struct {
  int32_t rows, width;
  int32_t *first;
  double *values; /* [rows][width] */
} Band;

stbddc_status band_create(Runtime *rt, int32_t rows, int32_t width, Band *band);
void band_free(Band *band);

static inline double *band_row(const Band *band, int32_t row)
{
  return band->values + (int64_t)row * band->width;
}

/* A view of some rows. */
static inline Band band_rows(const Band *band, int32_t from, int32_t count)
{
  return (Band){count, band->width, band->first + from, band_row(band, from)};
}

static inline int32_t band_columns(const Band *band)
{
  return band->first[band->rows - 1] + band->width - band->first[0];
}

static inline double band_entry(const Band *band, int32_t row, int32_t column)
{
  const int32_t j = column - band->first[row];
  return j >= 0 && j < band->width ? band_row(band, row)[j] : 0;
}

/* y = B x, or y += B x. */
void band_multiply(const Band *band, int64_t outer, int64_t inner, const double *x, bool add, double *y);

/* y = B' x. */
void band_multiply_transposed(const Band *band, int64_t outer, int64_t inner, const double *x, double *y);

/* LU in place, and x = inv(B) x by it. Without pivoting, which B-splines at their Greville points do not need. */
void band_factor(Band *band);
void band_solve(const Band *factor, int64_t outer, int64_t inner, double *x);

/* y += weight x. */
static inline void add_scaled(int64_t count, double weight, const double *restrict x, double *restrict y)
{
  for (int64_t i = 0; i < count; i++) y[i] += weight * x[i];
}

static inline void set_zero(int64_t count, double *y)
{
  for (int64_t i = 0; i < count; i++) y[i] = 0;
}
