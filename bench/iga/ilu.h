/* The usual way to solve a space-time system: assemble it, and run GMRES with ILU(0). */
#ifndef STBDDC_BENCH_ILU_H
#define STBDDC_BENCH_ILU_H

#include "kits/iga/system/system.h"

/* This thread's time on a processor. On a busy machine the clock would favour the far shorter direct solve. */
double processor_seconds(void);

/* The free rows and columns of a box's matrix in two space dimensions, with time slowest. */
stbddc_status assemble(const IgaSystem *system, Sparse *matrix);

/* Factors, and solves from x = 0 by GMRES(100), preconditioned from the right. */
stbddc_status solve_with_ilu(const Grid *grid, const Sparse *matrix, const double *b, double rtol, double *x,
                             KrylovResult *result, double *factor_seconds);

#endif
