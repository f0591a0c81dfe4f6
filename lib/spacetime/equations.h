/* The equations of one window,  A u = F,  with their iterate and its residual. All functions with a status are
 * collective. */
#pragma once
#include "spacetime/load_shapes.h"

/* Points into itself, so it must stay where it is. */
typedef struct {
  const stbddc_operator *op;
  bool is_nonlinear;
  WindowLayout layout;
  WindowOperator a;
  double *initial;  /* [total]: the state before the window, in the rows of every stage */
  double *load;     /* F, without the terms that depend on the solution */
  double *solution; /* u; the only vector that has the fixed rows too */
  double *residual; /* F - A u, with those terms */
  Iterate iterate;
  LoadShapes shapes;
} WindowEquations;

stbddc_status equations_create(const Problem *problem, WindowLayout layout, const Scheme *scheme,
                               WindowEquations *equations);
void equations_free(WindowEquations *equations);

/* Turns to a window that starts from state[mesh DOF], and asks the host for its loads and prescribed values. The
 * iterate holds the state through all steps. */
stbddc_status equations_load(WindowEquations *equations, const Window *window, const double *state);

/* Asks the host for the matrices that vary, at the iterate. A nonlinear problem also gets its residual. */
stbddc_status equations_evaluate(WindowEquations *equations);

/* After that, puts the Jacobian in the place of K in the operator, except for K's share, from 0 to 1. Without
 * that share, it is asked for at steps up to `spacing` apart. */
stbddc_status equations_linearise(WindowEquations *equations, double share, int64_t spacing);

/* Makes the residual the defect of the iterate, as in scheme_for_defect. The load and the matrices that vary are used
 * up. */
stbddc_status equations_find_defect(WindowEquations *equations, bool at_end);

/* Among neighbours. Brings the residual of a linear problem up to date. */
void equations_update_residual(const WindowEquations *equations);

/* Among neighbours. For a linear problem, sets the free rows of the iterate to zero, and updates the residual. */
void equations_start_from_zero(const WindowEquations *equations);
