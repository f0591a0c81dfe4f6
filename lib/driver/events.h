/* Events: the moments at which one of the host's functions of (t, u) changes its sign. All functions with a status are
 * collective. */
#pragma once
#include "driver/output.h"

typedef struct {
  stbddc_event_fn function;
  void *user;
  int count;      /* 0 if there is no function */
  double *signs;  /* [count]: before the step in which one changes; 0 for a function that has only been zero */
  double *values; /* [count]: work space */
} Events;

void events_free(Events *events);

/* Finds the first step of a solved window at whose end a sign has changed. *step is the window's length if there is
 * none. A call may begin on an event, so its `first_window` takes the signs from just after the state. */
stbddc_status events_scan(Events *events, const StepBuffers *buffers, const WindowEquations *equations,
                          const Window *window, const double *state, bool first_window, int64_t *step);

typedef struct {
  bool is_within_step;
  double part;  /* of the step, after which a sign has just changed; infinite if none does */
  int function; /* the first that has changed */
} Crossing;

/* Looks for the change on the polynomial of one step, and beyond its end up to the part `reach` of it. */
stbddc_status events_locate(const Events *events, const StepBuffers *buffers, const WindowEquations *equations,
                            const Window *window, const double *state, int64_t step, double reach, Crossing *crossing);

/* Makes the solution of a window of one step that of the step which ends after this part of it. */
stbddc_status events_resize_step(const StepBuffers *buffers, const WindowEquations *equations, const double *state,
                                 double part);
