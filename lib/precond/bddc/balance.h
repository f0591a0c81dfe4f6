/* The BDDC preconditioner for the Schur complement: the subdomains solve on their own, except that their coarse DOFs
 * stay continuous, and the results are averaged. */
#ifndef STBDDC_PRECOND_BDDC_BALANCE_H
#define STBDDC_PRECOND_BDDC_BALANCE_H

#include "precond/bddc/basis.h"
#include "precond/bddc/coarse.h"
#include "precond/bddc/forecast.h"
#include "precond/bddc/weights.h"
#include "precond/method.h"

typedef struct {
  const WindowSystem *system;
  const double *unscale; /* Interior's, or NULL without shooting */
  Weights weights;
  Neumann neumann;
  CoarseSpace space;

  /* The system's groups, with the last slab apart if it is tied differently. */
  int group_count;
  LaneRange *groups;
  int *system_group;

  int32_t basis_count; /* group_count * subdomain_count */
  int32_t *basis_of;   /* [group][subdomain]: the first that is equal */
  Basis *bases;        /* [group][subdomain], filled for those */
  Forecast *forecasts; /* the same; NULL unless there are coarse ranks or nodal bases */

  Coarse *coarse;
  double *coarse_values; /* [coarse slots][1 + lanes] */
  double *coarse_loads;  /* the same */
  int64_t most_columns;  /* of any basis */
  double *coefficients;  /* [thread][most_columns][MAX_WIDTH] */
} Balance;

/* Collective. */
stbddc_status balance_create(const Interior *interior, const Options *options, MethodFacts *facts, Balance *balance);
void balance_free(Balance *balance);

/* Collective, and cannot fail. z = B r for interface vectors. */
void balance_apply(const Balance *balance, bool in_floats, const double *r, double *z);

#endif
