/* What a solver keeps from call to call. Each object stands on those before it, and is made anew only if its inputs
 * have changed. All functions but setup_free are collective, and a failure leaves nothing half made. */
#pragma once
#include "driver/plan.h"
#include "driver/window.h"
#include "precond/choice.h"

/* Set the first five members, and leave the rest zero. It must then stay where it is. */
typedef struct {
  const Options *options;
  const Run *run;
  int64_t *builds;    /* counts the preconditioners */
  Problem problem;    /* with its operator */
  int64_t *fallbacks; /* counts the changes to a stronger method */

  /* Of the latest update, and valid during its call */
  stbddc_partition *partition;
  Request request;

  Choice choice;
  Stages stages;
  FrozenMatrices frozen; /* has no steps before the first window of varying matrices */

  Guess guess;

  /* What the plan and the window solver were made for */
  PlanInputs inputs;
  Options planned_options;
  int planned_threads;
  Period period;

  Plan plan;
  WindowSolver *window; /* may be NULL */
  int64_t serial;       /* rises with each new window solver, and with each window of varying matrices */
} Setup;

/* For the request's first window. `partition` is the host's, or NULL. */
stbddc_status setup_update(Setup *setup, stbddc_partition *partition, const Request *request);

/* After the set-up or a window has failed with `status`: goes over to a stronger method, if the choice is ours and
 * that may help. Returns STBDDC_OK once it is set up, and else the failure that stands. */
stbddc_status setup_fall_back(Setup *setup, stbddc_status status);

/* Cuts the slabs for a window of this many steps, which are at most the plan's. */
stbddc_status setup_fit(Setup *setup, int64_t steps);
void setup_free(Setup *setup);
