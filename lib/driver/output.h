/* Takes the steps out of window vectors, in the host's numbering. */
#pragma once
#include "partition/partition.h"
#include "spacetime/layout.h"
#include "spacetime/window.h"

/* The host's callback for the steps. */
typedef struct {
  stbddc_step_fn function;
  void *user;
  bool is_in_order; /* the first time rank gets all steps */
} Output;

/* One step on its way. */
typedef struct {
  const WindowLayout *layout;
  const stbddc_partition *partition;
  double *in_space;    /* [total in space] */
  double *by_mesh_dof; /* [dof_count] */
  double *nodal;       /* [entry_count] */
} StepBuffers;

stbddc_status step_buffers_create(const WindowLayout *layout, const stbddc_partition *partition, StepBuffers *buffers);
void step_buffers_free(StepBuffers *buffers);

/* Collective. Gives every rank one step of a solution, counted from 0 in the window. */
void output_share_step(const StepBuffers *buffers, const double *solution, int64_t step, double *by_mesh_dof);

/* Collective. Hands the window's steps to the host, and counts those before the first that it refused on any rank. */
stbddc_status output_deliver(const Output *output, const StepBuffers *buffers, const Window *window,
                             const double *solution, int64_t *taken);
