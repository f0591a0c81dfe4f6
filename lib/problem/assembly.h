/* Turns the host's terms into one matrix, or one load, for each subdomain. */
#pragma once
#include "problem/patterns.h"
#include "problem/query.h"

/* One matrix for each subdomain, on its pattern. Subdomains with equal matrices may share their values. */
typedef struct {
  int64_t *start; /* [subdomain_count] */
  double *values;
  bool symmetric; /* on this rank */
} Subassembled;

/* A matrix of zeros, or a copy, in which every subdomain has values of its own. */
stbddc_status subassembled_create(const LocalPatterns *patterns, Subassembled *matrix);
stbddc_status subassembled_copy(const LocalPatterns *patterns, const Subassembled *matrix, Subassembled *copy);
void subassembled_free(Subassembled *matrix);

static inline double *subassembled_values(const Subassembled *matrix, int64_t s)
{
  return matrix->values + matrix->start[s];
}

static inline Sparse subassembled_matrix(const LocalPatterns *patterns, const Subassembled *matrix, int64_t s)
{
  return pattern_matrix(patterns_get(patterns, s), subassembled_values(matrix, s));
}

/* Collective. `row_factors` is as for split_into_elements. */
stbddc_status assemble_matrix(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns, Moment moment,
                              double **row_factors, Subassembled *matrix);

/* Writes the subdomains' matrices of a term with a callback one after the other. */
stbddc_status assemble_values(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns, Moment moment,
                              double *values);
