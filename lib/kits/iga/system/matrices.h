/* A host's own M and K, whole on every rank. */
#pragma once
#include "linalg/sparse.h"

typedef struct {
  Sparse mass, stiffness; /* on one symmetric pattern, which `mass` owns */
  int64_t dirichlet_count;
  int64_t *dirichlet; /* from 0 */
} Matrices;

/* The arguments of stbddc_iga_create_from_matrices. */
typedef struct {
  int64_t size, count;
  const int64_t *rows, *columns;
  const double *mass, *stiffness;
  int64_t dirichlet_count;
  const int64_t *dirichlet;
  int index_base;
} Entries;

stbddc_status entries_check(Runtime *rt, const Entries *entries);

/* From entries that have been checked. Free the result after a failure too. */
stbddc_status matrices_create(Runtime *rt, const Entries *entries, Matrices *matrices);
void matrices_free(Matrices *matrices);

uint64_t matrices_hash(const Matrices *matrices);

/* y = M a + K b. */
void matrices_multiply(const Matrices *matrices, const double *a, const double *b, double *y);
