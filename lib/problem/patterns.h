/* The sparsity patterns of the subdomains' matrices. They outlive changes of the values, and equal subdomains share
 * one. */
#pragma once
#include "partition/decomposition.h"

typedef struct {
  const Subdomain *subdomain; /* the first that has this pattern */
  Sparse graph;               /* over all its DOFs, the fixed ones too */
  int32_t *places;            /* in the pattern, of each entry of each element matrix, row by row */
  bool *is_own_row;  /* [total], in place of `places` for a partition by rows: the DOF was dealt to this subdomain */
  int32_t *diagonal; /* [total]: in the pattern */
  int32_t *anchors;  /* for lanes_multiply_differences; NULL if there is one component */
  int32_t diameter;  /* in elements */
  int32_t *order;    /* [total]: keeps factors sparse, also of a subset; NULL before patterns_order */
} LocalPattern;

typedef struct {
  const Decomposition *decomposition;
  bool sharing; /* whether equal subdomains share anything */
  bool is_by_rows, is_ordered;
  int32_t count;
  LocalPattern *patterns;
  int32_t *pattern_of; /* [subdomain_count] */
} LocalPatterns;

stbddc_status patterns_create(const Decomposition *decomposition, bool sharing, LocalPatterns *patterns);

/* The same for partition_create_by_rows, from the graph of the mesh. */
stbddc_status patterns_create_by_rows(const Decomposition *decomposition, const Sparse *graph, LocalPatterns *patterns);
stbddc_status patterns_add_anchors(LocalPatterns *patterns);
void patterns_free(LocalPatterns *patterns);

/* Collective. Computes the orders unless they are there. `solves` is as for ordering_compute, for one subdomain. */
stbddc_status patterns_order(LocalPatterns *patterns, double solves);

/* Lists the DOFs below `count` in the pattern's order. */
void pattern_order_of_first(const LocalPattern *pattern, int32_t count, int32_t *order);

/* Lowers distance[] to the number of elements between each DOF and `source`, where that is less, and returns a DOF
 * with the greatest distance. `queue` is work space of the same length. */
int32_t pattern_spread(const LocalPattern *pattern, int32_t source, int32_t *distance, int32_t *queue);

static inline const LocalPattern *patterns_get(const LocalPatterns *patterns, int64_t subdomain)
{
  return &patterns->patterns[patterns->pattern_of[subdomain]];
}

static inline int64_t patterns_entries(const LocalPatterns *patterns, int64_t subdomain)
{
  return sparse_count(&patterns_get(patterns, subdomain)->graph);
}

/* Transposes a matrix on the pattern in place. */
void pattern_transpose(const LocalPattern *pattern, double *values);

static inline Sparse pattern_matrix(const LocalPattern *pattern, double *values)
{
  Sparse matrix = pattern->graph;
  matrix.values = values;
  return matrix;
}
