/* The matrix of a fixed domain, A = W (x) M + Z (x) K, with the rows and columns of prescribed coefficients.
 * For the splines b of time, W = (b_j', b_i + delta b_i') and Z = (b_j, b_i + delta b_i'). M and K are a host's, or
 * those of a box, which are sums of products of one matrix for each axis. */
#pragma once
#include "kits/iga/splines/band.h"
#include "kits/iga/system/layers.h"
#include "kits/iga/system/matrices.h"

/* The terms of volume u_t - the sum over k of (conductivity_k u_k)_k on the unit cube. Conductivity k is term 1 + k. */
enum { VOLUME = 0, TERMS = 4 };

/* A term's coefficient is its scale times a factor for each axis, given at the points of MATRIX_RULE, or NULL for 1.
 * Along a space axis, all terms but that axis's conductivity take the volume's factor. */
typedef struct {
  double scale[TERMS];
  double *factors[TERMS][AXES];
  double *storage;
} Coefficients;

typedef struct {
  const Layers *layers;
  const Matrices *host; /* NULL for a box */
  int dimension;
  Band w, z[3], mass[3], stiffness[3]; /* Z has a version for each conductivity, with its factor in time */
  double *work;
} Kronecker;

/* Free the result after a failure too. */
stbddc_status kronecker_create(const Layers *layers, const Splines *splines, double delta, const Coefficients *box,
                               const Matrices *host, Kronecker *a);
void kronecker_free(Kronecker *a);

/* Collective, and cannot fail. y = A x, for coefficients that are constant in time. */
void kronecker_apply(const Kronecker *a, const double *x, double *y);
