/* The residual of a state that is held through a whole window. The mass then drops out, and with a constant K one
 * product serves all steps, which is far cheaper than window_residual. */
#pragma once
#include "spacetime/equations.h"

/* Collective. For a linear problem whose iterate holds the state in its free rows, does what equations_update_residual
 * does. *is_at_rest says whether the fixed rows hold the state too. */
stbddc_status held_state_residual(const WindowEquations *equations, bool *is_at_rest);
