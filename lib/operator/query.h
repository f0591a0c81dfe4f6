/* Calls the host's callbacks, and checks what they write. */
#ifndef STBDDC_OPERATOR_QUERY_H
#define STBDDC_OPERATOR_QUERY_H

#include "operator/operator.h"
#include "time/slabs.h"

/* What a callback is asked about. */
typedef struct {
  int64_t step;
  double time, dt;
  const double *solution; /* [dof_count], or NULL */
} Moment;

/* The end of a step of the window, counted from 0. */
Moment moment_of_step(const Window *window, int64_t step);

/* A time within it, in steps from its start. */
Moment moment_in_step(const Window *window, int64_t step, double fraction);

/* The matrices, or else the vectors, of the mesh's elements with these numbers from 0. `numbers` is work space. */
stbddc_status query_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices, int32_t count,
                             const int32_t *elements, int64_t *numbers, double *values);

/* The same before the mesh's constraints are applied. */
stbddc_status query_given_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices,
                                   int32_t count, const int32_t *elements, int64_t *numbers, double *values);

stbddc_status query_vector(const stbddc_operator *op, const Term *term, Moment moment, int64_t length, double *values);

#endif
