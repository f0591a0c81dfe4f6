/* Sums vectors that the host gives by elements. */
#pragma once
#include "partition/decomposition.h"
#include "problem/query.h"

/* Adds `sign` times a term's element vectors at several moments to loads[moment][total]. */
stbddc_status assemble_loads(const stbddc_operator *op, const Term *term, const Decomposition *decomposition, int count,
                             const Moment *moments, double sign, double *loads);

static inline stbddc_status assemble_load(const stbddc_operator *op, const Term *term,
                                          const Decomposition *decomposition, Moment moment, double *load)
{
  return assemble_loads(op, term, decomposition, 1, &moment, 1, load);
}

/* The most elements in a batch. Each counts as at least 8 values towards its size. */
static inline int64_t most_elements_in_batch(const stbddc_operator *op)
{
  return MIN(divide_up(op->batch_size, 8), op->mesh->element_count);
}
