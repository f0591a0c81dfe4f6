/* Solves a request one window after another, and adapts the windows' length. All functions are collective. */
#pragma once
#include "driver/solver.h"

/* After the set-up for the request. */
stbddc_status controller_solve(stbddc_solver *solver, const Request *request);

/* ---- The parts of that, for a caller that chooses the steps as it goes ---- */

typedef struct {
  int64_t longest;           /* steps in the next window */
  int64_t retries;           /* in a row */
  int64_t waiting;           /* windows that must still converge before they grow again */
  int64_t patience;          /* what `waiting` becomes after the next failure */
  int64_t poor_windows;      /* in a row, that feedback has cut to a small part of their length */
  int64_t feedback_patience; /* what `waiting` becomes when there are too many of those */
} WindowController;

void controller_begin(stbddc_solver *solver, WindowController *controller);

/* Solves the request's steps from number `done` on, as far as one window reaches, and shortens the window if that
 * helps. If the tolerance's share is 0, it becomes the window's part of the run. */
stbddc_status controller_try(stbddc_solver *solver, WindowController *controller, const Request *request, int64_t done,
                             Tolerance tolerance, Attempt *attempt, Outcome *outcome);

/* Local. Whether a shorter window or step might succeed where the latest one failed with this status. */
bool controller_may_recover(const stbddc_solver *solver, stbddc_status status);

/* Keeps what can be read of a window that failed, and returns its status. */
stbddc_status controller_give_up(stbddc_solver *solver, const Attempt *attempt, const Outcome *outcome,
                                 stbddc_status status);

/* Counts a window that has converged towards the run, and adapts the length of the next. */
void controller_count(stbddc_solver *solver, WindowController *controller, const Attempt *attempt,
                      const Outcome *outcome);

/* Does that, and hands the outcome's steps to the host, and makes the last one that it took the state. Feedback may
 * leave some of them out. So may an event or the host, which end the call with the statistics' `ending`. */
stbddc_status controller_accept(stbddc_solver *solver, WindowController *controller, const Attempt *attempt,
                                const Outcome *outcome);

/* Fails if the run's change is lost in rounding. */
stbddc_status controller_end(stbddc_solver *solver, const Tolerance *tolerance, bool continues);
