/* Feedback: the host's data may depend on the steps that it has been given. A window has asked for them ahead of time,
 * so before a step is handed over its data are asked for again. If their digest has changed, the window ends there. */
#pragma once
#include "spacetime/equations.h"

/* Whether any of the operator's terms can change during a call. */
bool feedback_can_matter(const stbddc_operator *op);

/* A window adds what it asks of its linear loads and prescribed values to the digests itself. This adds the other terms
 * of a step, for u[mesh DOF] as the solution. */
void feedback_complete_digest(const WindowEquations *equations, const Window *window, int64_t step, const double *u);

/* Among the ranks in space. Whether the host would now give other data for the step, or none. */
bool feedback_has_changed(const WindowEquations *equations, const Window *window, int64_t step, const double *u);
