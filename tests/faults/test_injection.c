/* Allocations and calls of callbacks fail in turn, on one rank. Every rank must then return the same status and
 * message, nothing may leak, and the handles must still give the right answer.
 * To be quick, only the first case fails every one, and on one rank the first that varies. The others take some.
 * STBDDC_THOROUGH=1 fails all. */
#include "comm/context.h"
#include "outcome.h"
#include "sample.h"
#include "settings.h"

#include <stdio.h>
#include <stdlib.h>

enum { STEPS = 5, SOME = 12 };
static const double DT = 0.1;

typedef struct {
  Sample sample;
  char options[256];
  bool exhaustive;
} Case;

typedef struct {
  SampleHost *host;
  const Case *c;
  const char *kind;
  int64_t number;
} Injection;

static stbddc_status open_and_solve(SampleHost *host, const char *options, bool *is_open)
{
  *is_open = false;
  SAMPLE_TRY(sample_open(host, options));
  *is_open = true;
  return stbddc_solver_solve(host->solver, DT, STEPS);
}

static void check_recovery(const Injection *in, bool is_open)
{
  SampleHost *host = in->host;
  const double difference = is_open ? sample_difference(host, DT, STEPS) : 0;
  sample_close(host);
  CHECK_THAT(difference < 1e-5 && host->context->rt.bytes == 0 && host->context->handle.references == 1,
             "after %s %lld failed (%s), the difference is %g and %lld bytes are left", in->kind, (long long)in->number,
             in->c->options, difference, (long long)host->context->rt.bytes);
}

static int64_t stride_for(const Injection *in, int64_t count)
{
  MPI_Bcast(&count, 1, MPI_INT64_T, check_ranks() / 2, MPI_COMM_WORLD);
  /* A coarse rank has no elements, so it may be asked for no values. */
  const bool culprit_is_coarse = check_ranks() / 2 >= check_ranks() - in->c->sample.coarse_ranks;
  CHECK(count > 0 || (culprit_is_coarse && !strcmp(in->kind, "callback")));
  if (!getenv("STBDDC_THOROUGH")) return in->c->exhaustive ? 1 : 1 + count / SOME;
  if (is_culprit()) fprintf(stderr, "failing each of %lld %ss (%s)\n", (long long)count, in->kind, in->c->options);
  return 1;
}

static void fail_allocations(const Case *c)
{
  Injection in = {sample_begin(&c->sample, MPI_COMM_WORLD), c, "allocation", 0};
  Runtime *rt = &in.host->context->rt;
  bool is_open;
  rt->allocations_until_failure = INT64_MAX;
  CHECK_OK(open_and_solve(in.host, c->options, &is_open));
  sample_close(in.host);
  const int64_t stride = stride_for(&in, INT64_MAX - rt->allocations_until_failure);
  for (in.number = 1;; in.number += stride) {
    rt->allocations_until_failure = is_culprit() ? in.number : 0;
    const stbddc_status status = open_and_solve(in.host, c->options, &is_open);
    if (!on_any_rank(is_culprit() && !rt->allocations_until_failure)) break;
    if (!CHECK_REFUSED(in.host->context, status, STBDDC_ERROR_MEMORY, "memory"))
      fprintf(stderr, "that was allocation %lld (%s)\n", (long long)in.number, c->options);
    check_recovery(&in, is_open);
  }
  sample_end(in.host);
}

/* A nonlinear solve may also take NaN for a bad iterate, and succeed with a shorter step or window. */
static void check_callback_failure(const Injection *in, stbddc_status status)
{
  const SampleHost *host = in->host;
  char name[32] = "";
  if (is_culprit()) snprintf(name, sizeof name, "%s", host->faulty_callback);
  MPI_Bcast(name, sizeof name, MPI_CHAR, check_ranks() / 2, MPI_COMM_WORLD);
  if (!strcmp(name, "monitor")) CHECK_REFUSED(host->context, status, STBDDC_CANCELLED, name);
  else if (host->fault == FAULT_STATUS) CHECK_REFUSED(host->context, status, STBDDC_ERROR_CALLBACK, name);
  else if (on_any_rank(status) || in->c->sample.variation < NONLINEAR)
    CHECK_REFUSED(host->context, status, STBDDC_ERROR_NOT_FINITE, name);
}

static void fail_callbacks(const Case *c, Fault fault)
{
  Injection in = {sample_begin(&c->sample, MPI_COMM_WORLD), c, "callback", 0};
  SampleHost *host = in.host;
  bool is_open;
  host->fault = fault;
  CHECK_OK(open_and_solve(host, c->options, &is_open));
  sample_close(host);
  const int64_t stride = stride_for(&in, host->calls);
  for (in.number = 1;; in.number += stride) {
    host->calls = 0;
    host->faulty_call = is_culprit() ? in.number : 0;
    host->faulty_callback = NULL;
    const stbddc_status status = open_and_solve(host, c->options, &is_open);
    if (!on_any_rank(host->faulty_callback != NULL)) break;
    check_callback_failure(&in, status);
    check_recovery(&in, is_open);
  }
  sample_end(host);
}

/* Every method, scheme and way in takes part, but not in every combination. Then each kind of iteration meets each kind
 * of variation, with one method after another. The cost is the square of a solve's, so Picard takes whole steps. */
static void for_each_case(void (*inject)(const Case *))
{
  const int methods = LENGTH_OF(METHODS), iterations = LENGTH_OF(ITERATIONS);
  for (int k = 0; k < methods + iterations * (VARIATION_COUNT - 1); k++) {
    Case c = {{.seed = 3 * k, .cells = {4, 4}, .coordinates = true},
              .exhaustive = k == 0 || (k == methods && check_ranks() == 1)};
    c.sample.way = k < methods ? k % WAY_COUNT : BY_CALLBACKS;
    c.sample.variation = k < methods ? STEADY_DATA : 1 + (k - methods) % (VARIATION_COUNT - 1);
    c.sample.constrained = k && !sample_has_matrices(&c.sample);
    c.sample.time_ranks = k % 4 == 1 ? check_ranks() : 1;
    c.sample.convection = k % 2;
    c.sample.components = k % 6 == 4 ? 2 : 1;
    c.sample.scrambled = c.sample.whole = k % 3 == 2;
    c.sample.parts = k % 10 == 4 ? 2 : 0;
    const int slabs = k % methods ? 3 : STEPS; /* enough for single precision */
    snprintf(c.options, sizeof c.options, "rtol=1e-8 subdomains=6 slabs=%d window=%d threads=%d nonlinear.relaxation=1",
             slabs, slabs, k % 8 == 3 ? 2 : 1);
    append_settings(k % methods, k % 2 ? k / 2 % LENGTH_OF(SCHEMES) : 0, k < methods ? 0 : (k - methods) % iterations,
                    c.options, sizeof c.options);
    inject(&c);
    /* Ranks that are kept for the coarse levels go ways of their own. With two of three, the culprit is one of them. */
    if (check_ranks() < 3 || c.sample.time_ranks > 1 || !(k == 0 || strstr(c.options, "bddc.levels"))) continue;
    c.exhaustive = false;
    for (c.sample.coarse_ranks = 1; c.sample.coarse_ranks <= 2; c.sample.coarse_ranks++) inject(&c);
  }
}

static void refuse(const Case *c)
{
  if (c->sample.way != BY_ARRAYS) fail_callbacks(c, FAULT_STATUS);
}

static void poison(const Case *c)
{
  if (c->sample.way == BY_CALLBACKS) fail_callbacks(c, c->sample.convection ? FAULT_INFINITY : FAULT_NAN);
}

static void a_failed_allocation_is_reported_everywhere_and_loses_nothing(void)
{
  for_each_case(fail_allocations);
}

static void a_failed_callback_is_named_everywhere_and_loses_nothing(void)
{
  for_each_case(refuse);
}

static void nan_and_infinity_from_a_callback_are_named_everywhere_and_lose_nothing(void)
{
  for_each_case(poison);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_failed_allocation_is_reported_everywhere_and_loses_nothing);
  RUN(a_failed_callback_is_named_everywhere_and_loses_nothing);
  RUN(nan_and_infinity_from_a_callback_are_named_everywhere_and_lose_nothing);
  return check_end();
}
