/* Takes the steps out of window vectors, in the host's numbering. */
#pragma once
#include "spacetime/equations.h"

/* The host's callbacks for the steps. */
typedef struct {
  stbddc_step_fn function;
  void *user;
  bool is_in_order;  /* the first time rank gets all steps */
  bool has_feedback; /* see driver/feedback.h */
  stbddc_stage_fn stage_function;
  void *stage_user;
} Output;

/* One step on its way. */
typedef struct {
  const WindowLayout *layout;
  const stbddc_partition *partition;
  double *in_space;    /* [total in space] */
  double *by_mesh_dof; /* [dof_count] */
  double *nodal;       /* [entry_count] */
  uint64_t *digests;   /* [the window's steps]: for feedback */
} StepBuffers;

stbddc_status step_buffers_create(const WindowLayout *layout, const stbddc_partition *partition, StepBuffers *buffers);
void step_buffers_free(StepBuffers *buffers);

/* Collective. Gives every rank one step of a solution, counted from 0 in the window. */
void output_share_step(const StepBuffers *buffers, const double *solution, int64_t step, double *by_mesh_dof);

/* Collective. Brings a stage of a step to one time rank, and returns whether that is this one. */
bool output_fetch(const StepBuffers *buffers, const double *solution, int64_t step, int stage, int receiver,
                  double *by_mesh_dof);

/* The solution within one step, as in scheme_interpolate. */
typedef struct {
  Scheme scheme;
  const stbddc_mesh *mesh;
  double *nodes;        /* [1 + stages][dof_count]: before the step, and at its nodes */
  double *by_mesh_dof;  /* [dof_count]: the latest value or rate */
  double *value, *rate; /* [entry_count] */
} StepPolynomial;

stbddc_status polynomial_create(const WindowEquations *equations, StepPolynomial *polynomial);
void polynomial_free(StepPolynomial *polynomial);

/* Collective. As output_fetch, for the whole step. `state` precedes the window. */
bool polynomial_fetch(const StepBuffers *buffers, const double *solution, const double *state, int64_t step,
                      int receiver, StepPolynomial *polynomial);

/* Fills in `by_mesh_dof` and `value` for the part x of the step. */
void polynomial_evaluate(const StepPolynomial *polynomial, double x);

typedef struct {
  int64_t steps;    /* the first so many are offered; the data of the one after them are checked too */
  int64_t taken;    /* by the host, on all ranks */
  bool is_outdated; /* the host's data have changed for the step after those */
  bool is_stopped;  /* by the host */
} Delivery;

/* Collective. Hands steps of the solved window to the host, and fills in the rest of `delivery`, also if it fails. */
stbddc_status output_deliver(const Output *output, const StepBuffers *buffers, const WindowEquations *equations,
                             const Window *window, const double *state, Delivery *delivery);
