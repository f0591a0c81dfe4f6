/* The stopping test of every solver. doc/accuracy.md states what it promises.
 *
 * An iteration first reduces its residual r, in a norm in which every row has the units of u. A small residual does not
 * prove a small error, so the caller then estimates the error inv(A) r with the preconditioner, for each component.
 * The test accepts that, or asks for a smaller residual:
 *
 *     stopping_aim(&test, reference);
 *     do {
 *       iterate until test.residual <= test.target, or set test.reason;
 *       estimate the errors;
 *     } while (stopping_wants_more(&test, count, components));
 */
#pragma once
#include "base/options.h"
#include "linalg/krylov.h"

typedef struct {
  double rtol, atol;
  bool is_plain; /* only the residual counts, in the plain 2-norm, as in the papers */
  double share;  /* this solve's part of the run's steps, since the errors of successive solves add up */
} Tolerance;

/* Reads the options. The share is 1. */
Tolerance tolerance_from_options(const Options *options);

/* What is known of one component, in the units of u. Where another component drives it, the spread and the magnitude
 * include that one's, since its rounding spills over. */
typedef struct {
  double change;    /* the farthest that a DOF has moved since the run began */
  double spread;    /* the largest value minus the least */
  double magnitude; /* the largest absolute value */
  double error;
  double previous_error; /* belongs to stopping_wants_more */
} ComponentAccuracy;

typedef struct {
  Tolerance tolerance;
  double reference; /* the residual that rtol refers to */
  double floor;     /* the residual that rounding u to double precision can cause */
  double target, residual;
  StopReason reason;
  int estimates, fruitless_estimates;
} StoppingTest;

/* Sets the first target. */
void stopping_aim(StoppingTest *test, double reference);

static inline bool stopping_reached_target(const StoppingTest *test)
{
  return test->residual <= MAX(test->target, test->floor);
}

/* The error that this solve may leave in a component. */
double stopping_allowed_error(const StoppingTest *test, const ComponentAccuracy *component);

/* Returns true with a lower target, or false with the final reason. */
bool stopping_wants_more(StoppingTest *test, int count, ComponentAccuracy *components);

/* The residual over its reference, or over the least reference for which rounding would allow rtol. */
double stopping_relative_residual(const StoppingTest *test);

/* The change that a solve would have to make for rtol times it to be all that this solve is allowed to leave. */
double tolerance_scale(const Tolerance *tolerance, const ComponentAccuracy *component);

/* The largest of the components' errors, each over its change, or over its size if it has changed only by rounding. */
double accuracy_relative_error(int count, const ComponentAccuracy *components);

/* Whether the error of a whole run is too large for its change, although each solve did all that rounding allows. A
 * host that `continues` a run may be passing through a quiet phase of it, so there a trace of rounding is accepted. */
bool accuracy_is_lost_in_rounding(const Tolerance *tolerance, const ComponentAccuracy *component, bool continues);

/* Records that as the failure of the call, for the component with this number. */
stbddc_status accuracy_refuse(Runtime *rt, int number, const ComponentAccuracy *component);
