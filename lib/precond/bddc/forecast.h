/* A subdomain's part D C y of the coarse load, straight from its own load and before its march for y. Dedicated ranks
 * can then solve the coarse problem during that march. These are the rows of the test basis, often called Psi. */
#ifndef STBDDC_PRECOND_BDDC_FORECAST_H
#define STBDDC_PRECOND_BDDC_FORECAST_H

#include "precond/bddc/basis.h"

typedef struct {
  double *shared; /* [size][shared][step] */
  double *joint;  /* [size][interior]; with shooting [size][free], for the packed start of a march instead */
} Forecast;

/* `adjoint` has the transposed matrices. Uses the subdomain, the group and the packed vectors of `march`. */
stbddc_status forecast_create(const Neumann *adjoint, const Basis *basis, March march, bool shooting,
                              Forecast *forecast);
void forecast_free(Forecast *forecast);

/* Takes the loads of neumann_march in `trace`, and with shooting in march->packed[0]. */
void forecast_load(const Forecast *forecast, const Basis *basis, const March *march, bool shooting, Trace trace,
                   double *load, int64_t stride);

#endif
