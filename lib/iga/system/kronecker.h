/* The matrix of a fixed domain, A = W (x) M + Z (x) K, with the rows and columns of prescribed coefficients.
 * For the splines b of time, W = (b_j', b_i + delta b_i') and Z = (b_j, b_i + delta b_i'). M and K are a host's, or
 * those of a box, which are sums of products of one matrix for each axis. */
#ifndef STBDDC_IGA_KRONECKER_H
#define STBDDC_IGA_KRONECKER_H

#include "iga/splines/band.h"
#include "iga/system/layers.h"
#include "iga/system/matrices.h"

/* The constant coefficients of volume u_t - the sum of conductivity[k] u_kk, on the unit cube. */
typedef struct {
  double volume, conductivity[3];
} Coefficients;

typedef struct {
  const Layers *layers;
  const Matrices *host; /* NULL for a box */
  int dimension;
  Band w, z, mass[3], stiffness[3];
  double *work;
} Kronecker;

/* Free the result after a failure too. */
stbddc_status kronecker_create(const Layers *layers, const Splines *splines, double delta, const Coefficients *box,
                               const Matrices *host, Kronecker *a);
void kronecker_free(Kronecker *a);

/* Collective, and cannot fail. y = A x. */
void kronecker_apply(const Kronecker *a, const double *x, double *y);

#endif
