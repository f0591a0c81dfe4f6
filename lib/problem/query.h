/* Calls the host's callbacks, and checks what they write. */
#pragma once
#include "problem/operator.h"

/* What a callback is asked about. */
typedef struct {
  int64_t step;
  double time, dt;        /* dt is 0 in a steady problem, as the callbacks are told */
  const double *solution; /* [dof_count], or NULL */
  bool is_controlled;     /* the solver has chosen dt, so the host knows it only from the query */
  bool is_transposed;     /* matrices are wanted so */
  bool is_trial;          /* see stbddc_query_get_trial */
  uint64_t *digest;       /* may be NULL; a hash of each answer is added to it */
} Moment;

/* The matrices, or else the vectors, of the mesh's elements with these numbers from 0. `numbers` is work space. */
stbddc_status query_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices, int32_t count,
                             const int32_t *elements, int64_t *numbers, double *values);

/* The same before the mesh's constraints are applied. */
stbddc_status query_given_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices,
                                   int32_t count, const int32_t *elements, int64_t *numbers, double *values);

/* Elements that are asked for their vectors at many moments, with all that stays the same worked out once. */
typedef struct {
  int32_t count;
  int32_t *elements;
  int64_t *numbers;   /* the host's */
  int32_t *offsets;   /* [count + 1]: of their values */
  int32_t *mesh_dofs; /* of each value */
  bool reads_moment;  /* the latest answer may depend on the step, its time or its size */
} ElementBatch;

stbddc_status query_batch(const stbddc_operator *op, const Term *term, Moment moment, ElementBatch *batch,
                          double *values);

stbddc_status query_vector(const stbddc_operator *op, const Term *term, Moment moment, int64_t length, double *values);

/* Asks for nodal[mesh_nodal_room], or for the prescribed values[mesh_fixed_count]. For owned rows both are collective
 * in space, and need a checkpoint before them. */
stbddc_status query_nodal(const stbddc_operator *op, const Term *term, Moment moment, double *nodal);
stbddc_status query_prescribed(const stbddc_operator *op, Moment moment, double *values);
