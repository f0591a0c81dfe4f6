/* Sparse matrices by compressed rows. */
#pragma once
#include "base/memory.h"

/* Columns ascend within a row. A copy of the struct with other `values` is a view of another matrix on one pattern. */
typedef struct {
  int32_t rows, columns;
  int32_t *start; /* [rows + 1] */
  int32_t *index; /* [start[rows]] */
  double *values; /* [start[rows]], or NULL for a pattern */
} Sparse;

static inline int32_t sparse_count(const Sparse *a)
{
  return a->start[a->rows];
}

/* A view of some rows, for lanes_multiply. */
static inline Sparse sparse_rows(const Sparse *a, int32_t first, int32_t count)
{
  return (Sparse){count, a->columns, a->start + first, a->index, a->values};
}

/* Allocates zeroed arrays for `count` entries. Fails with STBDDC_ERROR_LIMIT if 32 bits cannot index them. */
stbddc_status sparse_create(Runtime *rt, int32_t rows, int32_t columns, int64_t count, bool with_values, Sparse *a);

/* The same matrix, with values, for a second owner. Both free it, and neither changes it. */
Sparse sparse_retain(const Sparse *a);
bool sparse_has_pattern_of(const Sparse *a, const Sparse *b);
/* If the two have one pattern, `a` gives up its copy of it. */
void sparse_share_pattern(const Sparse *other, Sparse *a);

void sparse_free(Sparse *a);

/* The place of entry (row, column) in `index` and `values`, or -1. */
int32_t sparse_find(const Sparse *a, int32_t row, int32_t column);

/* bounds[count + 1] = the first rows of so many runs with about equally many entries. */
void sparse_cut_rows(const Sparse *a, int count, int32_t *bounds);

/* Whether every entry of `a` off the diagonal is one of `pattern`, which has the same size. */
bool sparse_lies_in(const Sparse *a, const Sparse *pattern);

/* block(i, j) = a(rows[i], columns[j]). A NULL list stands for 0, 1, 2, ... Zeros are left out if `drop_zeros`. */
stbddc_status sparse_extract(Runtime *rt, const Sparse *a, int32_t row_count, const int32_t *rows, int32_t column_count,
                             const int32_t *columns, bool drop_zeros, Sparse *block);

stbddc_status sparse_transpose(Runtime *rt, const Sparse *a, Sparse *transpose);

/* Whether a square matrix equals its transpose up to rounding, relative to the size of the rows concerned. */
bool sparse_is_symmetric(const Sparse *a);
bool sparse_row_is_symmetric(const Sparse *a, int32_t row);

/* The n x n pattern in which each clique, dofs[offsets[c]] to dofs[offsets[c + 1] - 1], is a full block. A DOF may
 * repeat in a clique. If `places` is not NULL it receives the place of every entry of every block, clique by clique
 * and row by row. */
stbddc_status sparse_from_cliques(Runtime *rt, int32_t n, int32_t clique_count, const int32_t *offsets,
                                  const int32_t *dofs, Sparse *pattern, int32_t *places);
