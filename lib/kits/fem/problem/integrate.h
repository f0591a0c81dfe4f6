/* Integrates a form, a batch at a time. The host's functions are called on the calling thread, and the integrands then
 * run on all threads. */
#pragma once
#include "kits/fem/problem/batch.h"

/* Adds the form's integrals over `count` cells, or over their flux facets, to the results of the cells. These follow
 * each other in `results`; a total has one place. `cells` is NULL for the first `count`. */
stbddc_status fem_integrate_cells(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                  double *results);
stbddc_status fem_integrate_facets(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                   double *results);
