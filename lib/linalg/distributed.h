/* Assembled matrices whose rows are dealt to the ranks in space. All functions that return a status are collective,
 * and the pattern of a result depends only on the patterns that went in. */
#pragma once
#include "linalg/ownership.h"
#include "linalg/sparse.h"

typedef struct {
  const Ownership *rows, *columns;
  Sparse local;     /* the rank's own columns come first, then the ghosts in ascending order */
  int64_t *numbers; /* [local.columns]: the global number of each column */
  double *second;   /* the values of a second matrix on the same pattern, or NULL */
} DistributedMatrix;

static inline int32_t distributed_ghost_count(const DistributedMatrix *a)
{
  return a->local.columns - a->columns->count;
}

static inline const int64_t *distributed_ghosts(const DistributedMatrix *a)
{
  return a->numbers + a->columns->count;
}

/* A share of a sum. Its rows may be unsorted. Rows and columns with a negative number are left out, and without row
 * numbers the rows are the rank's own. */
typedef struct {
  const Sparse *entries;
  const int64_t *row_numbers, *column_numbers;
  const double *second; /* as above */
} Summand;

stbddc_status distributed_assemble(const Ownership *rows, const Ownership *columns, Summand summand,
                                   DistributedMatrix *a);
void distributed_free(DistributedMatrix *a);

/* The rank's own rows of `a`, followed by other ranks' rows with these numbers. */
stbddc_status distributed_extend(const DistributedMatrix *a, int32_t count, const int64_t *numbers,
                                 DistributedMatrix *extended);

/* Of a square matrix. */
stbddc_status distributed_transpose(const DistributedMatrix *a, DistributedMatrix *transpose);

/* The plan that fills the ghost columns. */
static inline stbddc_status distributed_plan_ghosts(const DistributedMatrix *a, ExchangePlan *plan)
{
  return ownership_plan_ghosts(a->columns, distributed_ghost_count(a), distributed_ghosts(a), plan);
}
