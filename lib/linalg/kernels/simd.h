/* A row of WIDTH lanes as PARTS vectors of the instruction set that is being compiled for. */
#pragma once
#include "linalg/kernels/kernels.h"

/* NATIVE_LANES counts doubles. HELD is how many vectors a loop can keep in registers, with room left for its operands.
 */
#if defined(__AVX512F__)
enum { NATIVE_LANES = 8, HELD = 24 };
#elif defined(__AVX2__)
enum { NATIVE_LANES = 4, HELD = 12 };
#elif defined(__aarch64__)
enum { NATIVE_LANES = 2, HELD = 24 };
#else
enum { NATIVE_LANES = 2, HELD = 12 };
#endif

#ifdef IN_FLOATS
typedef float Real;
#else
typedef double Real;
#endif

/* Compilers make poor code for vectors wider than the machine's, and for vectors of one lane. */
enum { VECTOR_LANES = MIN(WIDTH, (int)(NATIVE_LANES * sizeof(double) / sizeof(Real))), PARTS = WIDTH / VECTOR_LANES };
#if WIDTH == 1
typedef Real Vector;
#else
typedef Real Vector __attribute__((vector_size(VECTOR_LANES * sizeof(Real)), aligned(sizeof(Real))));
#endif

/* Arrays of vectors stay in registers only if every loop over them is unrolled, so these functions are always inlined
 * and are given their sizes as constants. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED(i, count) _Pragma("GCC unroll 16") for (int(i) = 0; (i) < (count); (i)++)

INLINE Vector load(const Real *row, int64_t part)
{
  return *(const Vector *)(row + part * VECTOR_LANES);
}

INLINE void store(Real *row, int64_t part, Vector value)
{
  *(Vector *)(row + part * VECTOR_LANES) = value;
}

#if WIDTH == 1
INLINE Vector magnitude(Vector value)
{
  return value < 0 ? -value : value;
}

INLINE Vector keep_if_above(Vector value, Vector threshold)
{
  return magnitude(value) <= threshold ? 0 : value;
}
#else
typedef __typeof__((Vector){0} < (Vector){0}) Bits;

INLINE Vector magnitude(Vector value)
{
  return (Vector)((Bits)value & ~(Bits)(-(Vector){0}));
}

/* Sets the lanes to zero whose magnitude is at most the threshold's. */
INLINE Vector keep_if_above(Vector value, Vector threshold)
{
  return (Vector)((Bits)value & ~(magnitude(value) <= threshold));
}
#endif

INLINE void add_scaled_row(Vector *sum, Real weight, const Real *row)
{
  UNROLLED (p, PARTS) sum[p] += weight * load(row, p);
}

INLINE bool overwrites(Update update)
{
  return update == SET || update == SET_NEGATED;
}

INLINE void update_row(Real *row, Update update, const Vector *value)
{
  const Real sign = update == SET || update == ADD ? 1 : -1;
  if (overwrites(update)) {
    UNROLLED (p, PARTS) store(row, p, sign * value[p]);
  } else {
    UNROLLED (p, PARTS) store(row, p, load(row, p) + sign * value[p]);
  }
}
