/* The checker passes sound callbacks, and names each kind of mistake, also when one rank alone makes it. */
#include "outcome.h"
#include "sample.h"

typedef enum { OVERRUN, UNDERRUN, SAME_PLACE, DRIFT, VARIES, INSIDE_OUT, REFUSES, MISTAKE_COUNT } Mistake;

typedef struct {
  Mistake mistake;
  int calls;
} Culprit;

/* The elements have two DOFs. */
static int faulty_mass(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  Culprit *culprit = user;
  const Mistake mistake = is_culprit() ? culprit->mistake : MISTAKE_COUNT;
  double t;
  stbddc_query_get_time(query, &t);
  culprit->calls++;
  for (int64_t k = 0; k < count; k++) {
    double *matrix = mistake == SAME_PLACE ? values : values + 4 * k;
    matrix[0] = matrix[3] = 1;
    if (elements[k] != 2) continue;
    matrix[3] = mistake == DRIFT ? culprit->calls : mistake == VARIES ? t : mistake == INSIDE_OUT ? -1 : 1;
  }
  if (mistake == OVERRUN) values[4 * count] = 0;
  if (mistake == UNDERRUN) values[-1] = 1;
  return mistake == REFUSES ? stbddc_query_set_message(query, "no such material") + 3 : 0;
}

static void sound_callbacks_pass(void)
{
  for (int k = 0; k < 2 * VARIATION_COUNT; k++) {
    const Sample sample = {.cells = {7, 6}, .robin = true, .constrained = true, .variation = k / 2, .whole = k % 2};
    SampleHost *host = sample_create(&sample, MPI_COMM_WORLD, "");
    CHECK_OK(stbddc_solver_check_callbacks(host->solver, 0.1));
    CHECK(host->calls > 0);
    sample_end(host);
  }
}

static void each_mistake_is_named(void)
{
  static const char *const words[MISTAKE_COUNT] = {"past the end",
                                                   "before the start",
                                                   "alone than in a batch",
                                                   "element 2: the mass callback gave other values when it was asked",
                                                   "element 2: the mass callback is set as STBDDC_CONSTANT",
                                                   "element 2: the mass callback gave a negative diagonal",
                                                   "returned 3: no such material"};
  SampleHost *host = sample_create(&(Sample){.cells = {30}}, MPI_COMM_WORLD, "");
  for (Mistake mistake = 0; mistake < MISTAKE_COUNT; mistake++) {
    Culprit culprit = {mistake, 0};
    CHECK_OK(stbddc_operator_set_mass(host->op, mistake == DRIFT ? STBDDC_VARIES_IN_TIME : STBDDC_CONSTANT, faulty_mass,
                                      &culprit));
    CHECK_REFUSED(host->context, stbddc_solver_check_callbacks(host->solver, 0.1), STBDDC_ERROR_CALLBACK,
                  words[mistake]);
  }
  sample_end(host);
}

static int rank_as_load(void *user, const stbddc_query *query, int64_t length, double *values)
{
  (void)user, (void)query;
  for (int64_t i = 0; i < length; i++) values[i] = check_rank();
  return 0;
}

static void an_additive_load_that_is_set_as_consistent_is_named(void)
{
  SampleHost *host = sample_create(&(Sample){.cells = {30}}, MPI_COMM_WORLD, "");
  CHECK_OK(stbddc_operator_set_nodal_load(host->op, STBDDC_CONSTANT, STBDDC_ADDITIVE, rank_as_load, NULL));
  CHECK_OK(stbddc_solver_check_callbacks(host->solver, 0.1));
  CHECK_OK(stbddc_operator_set_nodal_load(host->op, STBDDC_CONSTANT, STBDDC_CONSISTENT, rank_as_load, NULL));
  CHECK_REFUSED(host->context, stbddc_solver_check_callbacks(host->solver, 0.1), STBDDC_ERROR_ARGUMENT, "label 10");
  sample_end(host);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(sound_callbacks_pass);
  RUN(each_mistake_is_named);
  RUN(an_additive_load_that_is_set_as_consistent_is_named);
  return check_end();
}
