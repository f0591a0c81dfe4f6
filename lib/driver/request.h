/* What a call asks for. */
#pragma once
#include "spacetime/window.h"

typedef struct {
  Window run;         /* all steps of the call, as if they were one window */
  bool is_one_window; /* and they must be solved as one */
  bool keeps_method;  /* the set-up of the same call has chosen one already */
  double end;         /* of error-controlled steps */
  const struct AdjointRequest *adjoint;
} Request;

/* Some of those steps, from number `done` on. Times count from the start of the call, so that rounding does not build
 * up. */
static inline Window request_window(const Request *request, int64_t done, int64_t steps)
{
  Window window = request->run;
  window.steps_before += done;
  window.steps = steps;
  if (done) window.start = moment_of_step(&request->run, done - 1).time;
  if (window.sizes) window.sizes += done;
  if (window.ends) window.ends += done;
  return window;
}
