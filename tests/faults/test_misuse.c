/* Wrong handles, calls out of order, and ranks that disagree. */
#include "outcome.h"
#include "sample.h"

#include <math.h>

#define REFUSED(call, expected, words) CHECK_REFUSED(host->context, call, STBDDC_ERROR_##expected, words)

static stbddc_status status_before_init, suggestion_before_init;

static SampleHost *create_usual(int time_ranks)
{
  return sample_create(&(Sample){.cells = {6, 4}, .time_ranks = time_ranks}, MPI_COMM_WORLD, "rtol=1e-10 subdomains=4");
}

/* The refusals have left the handles as they were. */
static void finish(SampleHost *host)
{
  CHECK_CLOSE(sample_difference(host, 0.1, 3), 0, 1e-7);
  sample_end(host);
}

static void null_and_wrong_handles_are_refused(void)
{
  SampleHost *host = create_usual(1);
  for (int k = 0; k < 2; k++) {
    void *bad = k ? host->op : NULL, *no_operator = k ? host->mesh : NULL, *made = NULL;
    int64_t n = 0;
    double x = 0;
    char text[8];
    const stbddc_status statuses[] = {stbddc_context_get_grid(bad, NULL, NULL, NULL, NULL),
                                      stbddc_context_get_message(bad, text, sizeof text),
                                      stbddc_context_agree(bad, 0),
                                      stbddc_mesh_create(bad, 0, NULL, NULL, 0, (stbddc_mesh **)&made),
                                      stbddc_mesh_get_length(bad, &n),
                                      stbddc_mesh_set_constraints(bad, 0, NULL, NULL, NULL, NULL),
                                      stbddc_partition_create(bad, 1, (stbddc_partition **)&made),
                                      stbddc_partition_get_parts(bad, 1, &n),
                                      stbddc_operator_set_mass(no_operator, STBDDC_CONSTANT, NULL, NULL),
                                      stbddc_operator_set_load_array(no_operator, 1, &x),
                                      stbddc_operator_set_mass_matrix(host->op, bad),
                                      stbddc_query_get_time(bad, &x),
                                      stbddc_query_set_message(bad, "a cause"),
                                      stbddc_solver_create(no_operator, (stbddc_solver **)&made),
                                      stbddc_solver_set_partition(host->solver, bad),
                                      stbddc_solver_solve(bad, 1, 1),
                                      stbddc_solver_get_real(bad, "residual", &x),
                                      stbddc_preconditioner_apply(bad, 1, &x, &x)};
    for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++)
      CHECK_THAT(statuses[i] == STBDDC_ERROR_ARGUMENT, "call %zu returned %d", i, statuses[i]);
    CHECK(!made);
    CHECK_STATUS(stbddc_solver_destroy((stbddc_solver **)&bad), k ? STBDDC_ERROR_ARGUMENT : STBDDC_OK);
  }
  CHECK_OK(stbddc_mesh_destroy(NULL));
  stbddc_solver *solver = NULL;
  REFUSED(stbddc_solver_create(host->op, is_culprit() ? NULL : &solver), ARGUMENT, "NULL");
  CHECK(!solver);
  finish(host);
}

static void wrong_values_on_one_rank_are_refused_on_all(void)
{
  SampleHost *host = create_usual(1);
  const bool bad = is_culprit();
  double u[2 * SAMPLE_DOFS] = {0};
  REFUSED(stbddc_solver_solve(host->solver, bad ? 0 : 1, 1), ARGUMENT, "step size");
  REFUSED(stbddc_solver_solve(host->solver, bad ? NAN : 1, 1), ARGUMENT, "step size");
  REFUSED(stbddc_solver_solve(host->solver, 1, bad ? -1 : 1), ARGUMENT, "number of steps");
  REFUSED(stbddc_solver_set_state(host->solver, 0, 0, host->length + bad, u), ARGUMENT, "length");
  REFUSED(stbddc_solver_set_output(host->solver, bad ? 9 : 0, NULL, NULL), ARGUMENT, "delivery");
  REFUSED(stbddc_operator_set_mass(host->op, bad ? 9 : 0, NULL, NULL), ARGUMENT, "dependence");
  REFUSED(stbddc_operator_set_nodal_load_array(host->op, bad ? 9 : 0, host->length, u), ARGUMENT, "kind");
  REFUSED(stbddc_operator_set_load_array(host->op, 4 * host->element_count - bad, u), ARGUMENT, "needs");
  u[5] = bad ? NAN : 0;
  REFUSED(stbddc_solver_set_state(host->solver, 0, 0, host->length, u), NOT_FINITE, "label");
  REFUSED(stbddc_operator_set_load_array(host->op, 4L * host->element_count, u), NOT_FINITE, "element 1");
  REFUSED(stbddc_operator_set_nodal_load_array(host->op, 0, host->length, u), NOT_FINITE, "entry 5");
  REFUSED(stbddc_solver_set_option(host->solver, "rtoll", "1"), OPTION, "did you mean \"rtol\"");
  REFUSED(stbddc_solver_set_option(host->solver, "slabs", "0"), OPTION, "slabs");
  REFUSED(stbddc_solver_get_real(host->solver, "nothing", u), ARGUMENT, "nothing");
  finish(host);
}

static void calls_out_of_order_are_refused(void)
{
  SampleHost *host = create_usual(1);
  double u[2 * SAMPLE_DOFS];
  REFUSED(stbddc_mesh_set_dirichlet(host->mesh, 0, NULL), ORDER, "before");
  REFUSED(stbddc_mesh_set_constraints(host->mesh, 0, NULL, NULL, NULL, NULL), ORDER, "before");
  REFUSED(stbddc_context_set_coarse_ranks(host->context, 0), ORDER, "before");
  REFUSED(stbddc_solver_get_iterate(host->solver, host->length, u), ORDER, "iterate");
  REFUSED(stbddc_solver_get_held_steps(host->solver, NULL, NULL), ORDER, "set-up");
  finish(host);
}

static int meddle(void *user, int64_t step, double time, int64_t length, const double *u)
{
  SampleHost *host = user;
  CHECK_STATUS(stbddc_solver_solve(host->solver, 1, 1), STBDDC_ERROR_ORDER);
  CHECK_STATUS(stbddc_solver_set_state(host->solver, step, time, length, u), STBDDC_ERROR_ORDER);
  CHECK_STATUS(stbddc_solver_set_option(host->solver, "slabs", "1"), STBDDC_ERROR_ORDER);
  CHECK_STATUS(stbddc_solver_destroy(&host->solver), STBDDC_ERROR_ORDER);
  /* A garbage collector may do this at any time. */
  CHECK_OK(stbddc_operator_destroy(&host->op));
  host->steps_seen++;
  return 0;
}

static void a_callback_cannot_pull_the_solver_from_under_the_solve(void)
{
  SampleHost *host = create_usual(1);
  CHECK_OK(stbddc_solver_set_output(host->solver, STBDDC_WHERE_HELD, meddle, host));
  CHECK_OK(stbddc_solver_solve(host->solver, 0.1, 2));
  CHECK(host->steps_seen == 2);
  sample_end(host);
}

static void ranks_that_disagree_are_told_so(void)
{
  SampleHost *host = create_usual(1);
  const bool odd = is_culprit();
  stbddc_solver *other = NULL;
  REFUSED(stbddc_solver_solve(host->solver, 1 + odd, 1), ARGUMENT, "differs");
  REFUSED(stbddc_solver_solve(host->solver, 1, odd), ARGUMENT, "differs");
  REFUSED(stbddc_solver_set_state(host->solver, odd, 0, 0, NULL), ARGUMENT, "differs");
  REFUSED(stbddc_partition_create(host->mesh, 4 + odd, &host->partition), ARGUMENT, "differs");
  REFUSED(odd ? stbddc_solver_solve_steady(host->solver) : stbddc_solver_solve(host->solver, 1, 1), ORDER,
          "every rank");
  CHECK_OK(stbddc_solver_create(host->op, &other));
  REFUSED(stbddc_solver_solve(odd ? other : host->solver, 1, 1), ORDER, "every rank");
  CHECK_OK(stbddc_solver_set_option(other, "slabs", odd ? "2" : "3"));
  REFUSED(stbddc_solver_solve(other, 1, 1), OPTION, "slabs");
  stbddc_solver_destroy(&other);
  finish(host);
}

static void a_state_that_is_not_consistent_is_refused(void)
{
  for (int in_time = 0; in_time < 2; in_time++) {
    SampleHost *host = create_usual(in_time ? check_ranks() : 1);
    double u[2 * SAMPLE_DOFS];
    CHECK_OK(stbddc_solver_get_state(host->solver, NULL, NULL, host->length, u));
    for (int i = 0; i < host->length; i++) u[i] += is_culprit();
    REFUSED(stbddc_solver_set_state(host->solver, 0, 0, host->length, u), ARGUMENT, "differs between ranks");
    finish(host);
  }
}

static void a_context_that_cannot_be_made_holds_the_reason(void)
{
  stbddc_context *context = NULL;
  stbddc_mesh *mesh = NULL;
  CHECK_STATUS(status_before_init, STBDDC_ERROR_MPI);
  for (int k = 0; k < 4; k++) {
    const stbddc_status status = k == 0   ? stbddc_context_create(MPI_COMM_NULL, 1, &context)
                                 : k == 1 ? stbddc_context_create_f(comm_to_integer(MPI_COMM_WORLD), 7, &context)
                                 : k == 2 ? stbddc_context_create_split(MPI_COMM_WORLD, is_culprit(), &context)
                                          : stbddc_context_create_split(MPI_COMM_WORLD, 2 * check_rank(), &context);
    CHECK_REFUSED(context, status, STBDDC_ERROR_ARGUMENT, k ? "time rank" : "MPI_COMM_NULL");
    CHECK_STATUS(stbddc_mesh_create(context, 0, NULL, NULL, 0, &mesh), STBDDC_ERROR_ORDER);
    CHECK_OK(stbddc_context_destroy(&context));
  }
}

static void no_time_ranks_are_suggested_for_nonsense(void)
{
  int count = -1;
  CHECK_STATUS(suggestion_before_init, STBDDC_ERROR_MPI);
  CHECK_STATUS(stbddc_suggest_time_ranks(MPI_COMM_NULL, 2, 100, 100, &count), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_suggest_time_ranks(MPI_COMM_WORLD, 0, 100, 100, &count), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_suggest_time_ranks(MPI_COMM_WORLD, 4, 100, 100, &count), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_suggest_time_ranks(MPI_COMM_WORLD, 2, -1, 100, &count), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_suggest_time_ranks(MPI_COMM_WORLD, 2, 100, -1, &count), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_suggest_time_ranks(MPI_COMM_WORLD, 2, 100, 100, NULL), STBDDC_ERROR_ARGUMENT);
  CHECK(count == -1);
  CHECK_OK(stbddc_suggest_time_ranks_f(comm_to_integer(MPI_COMM_WORLD), 3, 0, INT64_MAX, &count));
  CHECK(count == check_ranks());
}

static void a_host_can_ask_whether_its_own_memory_fits(void)
{
  SampleHost *host = create_usual(1);
  CHECK_OK(stbddc_context_require_memory(host->context, 1e6, "a megabyte"));
  REFUSED(stbddc_context_agree(host->context, stbddc_context_require_memory(host->context, 1e18, "an exabyte")), MEMORY,
          "an exabyte will not fit");
  finish(host);
}

int main(int argc, char **argv)
{
  stbddc_context *early = NULL;
  status_before_init = stbddc_context_create(MPI_COMM_WORLD, 1, &early);
  stbddc_context_destroy(&early);
  suggestion_before_init = stbddc_suggest_time_ranks(MPI_COMM_WORLD, 2, 100, 100, &(int){0});
  check_begin(&argc, &argv);
  RUN(null_and_wrong_handles_are_refused);
  RUN(wrong_values_on_one_rank_are_refused_on_all);
  RUN(calls_out_of_order_are_refused);
  RUN(a_callback_cannot_pull_the_solver_from_under_the_solve);
  RUN(ranks_that_disagree_are_told_so);
  RUN(a_state_that_is_not_consistent_is_refused);
  RUN(a_context_that_cannot_be_made_holds_the_reason);
  RUN(no_time_ranks_are_suggested_for_nonsense);
  RUN(a_host_can_ask_whether_its_own_memory_fits);

  /* After MPI_Finalize a solve is refused, and the handles can still be destroyed. */
  SampleHost *late = create_usual(1);
  const bool solved = !stbddc_solver_solve(late->solver, 0.1, 2);
  const int failed = check_end();
  const bool refused = stbddc_solver_solve(late->solver, 0.1, 2) == STBDDC_ERROR_MPI;
  sample_end(late);
  return failed || !solved || !refused;
}
