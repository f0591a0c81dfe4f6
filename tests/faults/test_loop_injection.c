/* As test_injection.c, for the calls that do more than take given steps. After each failure the same handles must give
 * what an undisturbed run gives, and nothing may leak. STBDDC_THOROUGH=1 fails every allocation and callback. */
#include "comm/context.h"
#include "outcome.h"
#include "sample.h"

#include <stdio.h>
#include <stdlib.h>

enum { SOME = 14, STEPS = 5 };
static const double DT = 0.1;

/* Collective. Runs from the state, and leaves a nodal vector as its result. */
typedef stbddc_status (*Task)(SampleHost *host, double *result);

static int deadline(void *host, double time, int64_t length, const double *u, int count, double *values)
{
  (void)length, (void)u;
  *values = time - 0.33;
  return sample_misbehave(host, "event", count, values);
}

static int take_stage(void *host, int64_t step, double time, double weight, int64_t length, const double *u,
                      const double *rate)
{
  (void)step, (void)time, (void)weight, (void)length, (void)u, (void)rate;
  return sample_misbehave(host, "stage", 0, NULL);
}

static int take_step(void *host, int64_t step, double time, int64_t length, const double *u)
{
  (void)step, (void)time, (void)length, (void)u;
  return sample_misbehave(host, "output", 0, NULL);
}

static int ones(void *host, const stbddc_query *query, int64_t length, double *values)
{
  (void)query;
  for (int64_t i = 0; i < length; i++) values[i] = 1;
  return sample_misbehave(host, "adjoint source", length, values);
}

static stbddc_status control_to_event(SampleHost *host, double *result)
{
  SAMPLE_TRY(stbddc_solver_set_times(host->solver, 2, (double[]){0.2, 0.1}));
  SAMPLE_TRY(stbddc_solver_set_event(host->solver, 1, deadline, host));
  SAMPLE_TRY(stbddc_solver_set_stage_output(host->solver, take_stage, host));
  SAMPLE_TRY(stbddc_solver_solve_until(host->solver, 1, DT));
  return stbddc_solver_get_state(host->solver, NULL, NULL, host->length, result);
}

static stbddc_status step_with_feedback(SampleHost *host, double *result)
{
  SAMPLE_TRY(stbddc_solver_set_output(host->solver, STBDDC_WITH_FEEDBACK, take_step, host));
  SAMPLE_TRY(stbddc_solver_solve(host->solver, DT, STEPS));
  return stbddc_solver_get_state(host->solver, NULL, NULL, host->length, result);
}

static stbddc_status find_periodic_state(SampleHost *host, double *result)
{
  SAMPLE_TRY(stbddc_solver_solve_periodic(host->solver, DT, STEPS));
  return stbddc_solver_get_state(host->solver, NULL, NULL, host->length, result);
}

static stbddc_status go_forth_and_back(SampleHost *host, double *result)
{
  SAMPLE_TRY(stbddc_solver_solve(host->solver, DT, STEPS));
  return stbddc_solver_solve_adjoint(host->solver, STBDDC_CONSISTENT, ones, take_step, host, host->length, result);
}

typedef struct {
  Task task;
  Variation variation;
  const char *options;
} Case;

static const Case CASES[] = {
    {control_to_event, STEADY_DATA, "time.rtol=0.03 method=stbddc subdomains=3"},
    {control_to_event, NONLINEAR_WITH_JACOBIAN, "time.rtol=0.03"},
    {step_with_feedback, MATRICES_VARY, "window=3"},
    {find_periodic_state, MATRICES_VARY, "method=stbddc subdomains=3"},
    {find_periodic_state, STEADY_DATA, "method=multigrid"},
    {go_forth_and_back, MATRICES_VARY, "scheme=dg1 window=3"},
};

/* Returns the allocations or callbacks that the culprit has made, where the one with this number fails, unless it is 0.
 * An undisturbed run fills `expected`. */
static int64_t disturb(SampleHost *host, const Case *c, bool fails_callback, int64_t number, double *expected)
{
  Runtime *rt = &host->context->rt;
  double initial[2 * SAMPLE_DOFS], found[2 * SAMPLE_DOFS];
  CHECK_OK(sample_open(host, c->options));
  CHECK_OK(stbddc_solver_get_state(host->solver, NULL, NULL, host->length, initial));
  host->calls = 0;
  host->faulty_call = fails_callback && is_culprit() ? number : 0;
  host->faulty_callback = NULL;
  rt->allocations_until_failure = number && !fails_callback && is_culprit() ? number : INT64_MAX;
  const stbddc_status status = c->task(host, number ? found : expected);
  int64_t count = fails_callback ? host->calls : INT64_MAX - rt->allocations_until_failure;
  MPI_Bcast(&count, 1, MPI_INT64_T, check_ranks() / 2, MPI_COMM_WORLD);
  rt->allocations_until_failure = host->faulty_call = 0;

  char cause[32] = "memory";
  if (host->faulty_callback) strncpy(cause, host->faulty_callback, sizeof cause - 1);
  MPI_Bcast(cause, sizeof cause, MPI_CHAR, check_ranks() / 2, MPI_COMM_WORLD);
  /* With feedback, a step whose data cannot be had ahead of the output is asked for again. */
  const stbddc_status due = !fails_callback            ? STBDDC_ERROR_MEMORY
                            : strcmp(cause, "monitor") ? STBDDC_ERROR_CALLBACK
                                                       : STBDDC_CANCELLED;
  if (!number || (!status && c->task == step_with_feedback)) CHECK_OK(status);
  else if (!CHECK_REFUSED(host->context, status, due, cause))
    fprintf(stderr, "that was failure %lld (%s)\n", (long long)number, c->options);
  if (status) {
    CHECK_OK(stbddc_solver_set_state(host->solver, 0, 0, host->length, initial));
    CHECK_OK(c->task(host, found));
  }
  for (int i = 0; number && i < host->length; i++) CHECK_CLOSE(found[i], expected[i], 1e-4);
  sample_close(host);
  CHECK_THAT(!rt->bytes, "failure %lld (%s) leaves %lld bytes", (long long)number, c->options, (long long)rt->bytes);
  return count;
}

static void disturb_each_case(bool fails_callback)
{
  for (size_t k = 0; k < sizeof CASES / sizeof *CASES; k++) {
    const Sample sample = {.seed = 1 + k,
                           .cells = {3, 3},
                           .convection = k % 2,
                           .variation = CASES[k].variation,
                           .time_ranks = k % 2 ? check_ranks() : 1};
    SampleHost *host = sample_begin(&sample, MPI_COMM_WORLD);
    double expected[2 * SAMPLE_DOFS];
    const int64_t count = disturb(host, &CASES[k], fails_callback, 0, expected);
    const int64_t stride = getenv("STBDDC_THOROUGH") ? 1 : 1 + count / SOME;
    CHECK(count > 0);
    for (int64_t number = count; number > 0; number -= stride)
      disturb(host, &CASES[k], fails_callback, number, expected);
    sample_end(host);
  }
}

static void a_failed_allocation_is_reported_everywhere_and_loses_nothing(void)
{
  disturb_each_case(false);
}

static void a_failed_callback_is_named_everywhere_and_loses_nothing(void)
{
  disturb_each_case(true);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_failed_allocation_is_reported_everywhere_and_loses_nothing);
  RUN(a_failed_callback_is_named_everywhere_and_loses_nothing);
  return check_end();
}
