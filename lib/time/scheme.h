/* Time schemes, as small matrices. A step has one unknown U_j for each stage, of which the last is its end value, and
 * one equation for each stage i:
 *
 *     weight_i (M dt u' + dt K u - dt f) = 0   at the time point_i,
 *
 *     dt u' = sum over j of rate_ij U_j - rate_before_i u_before,      u = theta U_i + (1 - theta) u_before.
 *
 * Times count in steps, from the start of the step. With theta = 1 this is the Radau IIA method, which is DG in time
 * with the Lagrange basis on the Radau points: weight_i rate_ij is DG's matrix of the derivative and the jump, and the
 * weights are its diagonal mass matrix. */
#ifndef STBDDC_TIME_SCHEME_H
#define STBDDC_TIME_SCHEME_H

#include "base/options.h"

enum { MAX_STAGES = 4 };

typedef struct {
  int stages;
  double theta;            /* 1 if there are several stages */
  double node[MAX_STAGES]; /* the time of each unknown */
  double point[MAX_STAGES], weight[MAX_STAGES];
  double rate[MAX_STAGES][MAX_STAGES], rate_before[MAX_STAGES];
} Scheme;

/* DG of this degree, below MAX_STAGES. Degree 0 is backward Euler. */
Scheme scheme_radau(int degree);

Scheme scheme_from_options(const Options *options);

#endif
