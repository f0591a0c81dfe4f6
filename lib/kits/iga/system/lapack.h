/* The dense routines that the direct solvers use. The last arguments are the lengths of Fortran's strings. */
#pragma once
#include "base/runtime.h"

void dgemm_(const char *transpose_a, const char *transpose_b, const int *m, const int *n, const int *k,
            const double *alpha, const double *a, const int *a_stride, const double *b, const int *b_stride,
            const double *beta, double *c, const int *c_stride, size_t, size_t);

void dsygvd_(const int *type, const char *job, const char *triangle, const int *n, double *a, const int *a_stride,
             double *b, const int *b_stride, double *values, double *work, const int *work_size, int *integers,
             const int *integer_count, int *info, size_t, size_t);

void dgges_(const char *left_job, const char *right_job, const char *sort, void *select, const int *n, double *a,
            const int *a_stride, double *b, const int *b_stride, int *selected, double *real, double *imaginary,
            double *beta, double *left, const int *left_stride, double *right, const int *right_stride, double *work,
            const int *work_size, int *flags, int *info, size_t, size_t, size_t);

/* A matrix by rows, or the transpose of one. */
typedef struct {
  const double *values;
  int64_t stride;
  bool transposed;
} Operand;

/* c[rows][columns] = a b, where a has `inner` columns. */
static inline void dense_multiply(int64_t rows, int64_t columns, int64_t inner, Operand a, Operand b, double *c)
{
  const int m = (int)columns, n = (int)rows, k = (int)inner, a_stride = (int)a.stride, b_stride = (int)b.stride;
  const double one = 1, zero = 0;
  /* The BLAS works by columns, so it computes the transpose. */
  dgemm_(b.transposed ? "T" : "N", a.transposed ? "T" : "N", &m, &n, &k, &one, b.values, &b_stride, a.values, &a_stride,
         &zero, c, &m, 1, 1);
}
