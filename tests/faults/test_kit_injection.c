/* Each allocation and each call of a term's function fails in turn, on one rank, from the mesh to the output. The call
 * that it strikes must fail on every rank, and succeed when it is made again. The answers are linear, and so exact. */
#include "outcome.h"

#include <math.h>
#include <stbddc_fem.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_NODES = 400, STEPS = 2 };
static const double DT = 0.25;

typedef enum { NO_MEMORY, FUNCTION_FAILS, FUNCTION_WRITES_NAN } Fault;

static stbddc_context *context;
static char folder[] = "/tmp/stbddc-injection-XXXXXX";
static Fault fault;
static int64_t countdown, blocks_held;
static bool has_struck;

static bool strikes(Fault kind)
{
  if (kind != fault || countdown <= 0 || --countdown) return false;
  return has_struck = true;
}

/* The linker puts these between the library and the C library. */
void *real_realloc(void *block, size_t size) __asm__("__real_realloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void real_free(void *block) __asm__("__real_free");
void *failing_realloc(void *block, size_t size) __asm__("__wrap_realloc");
void *failing_malloc(size_t size) __asm__("__wrap_malloc");
void *failing_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void counting_free(void *block) __asm__("__wrap_free");

void *failing_realloc(void *block, size_t size)
{
  if (strikes(NO_MEMORY)) return NULL;
  blocks_held += !block;
  return real_realloc(block, size);
}

void *failing_malloc(size_t size)
{
  return failing_realloc(NULL, size);
}

void *failing_calloc(size_t count, size_t size)
{
  if (strikes(NO_MEMORY)) return NULL;
  blocks_held++;
  return real_calloc(count, size);
}

void counting_free(void *block)
{
  blocks_held -= block != NULL;
  real_free(block);
}

static bool was_struck(stbddc_status status, int line)
{
  static const int expected[] = {STBDDC_ERROR_MEMORY, STBDDC_ERROR_CALLBACK, STBDDC_ERROR_NOT_FINITE};
  const bool struck = on_any_rank(has_struck);
  has_struck = false;
  check_refused(context, status, struck ? expected[fault] : STBDDC_OK, struck && fault == NO_MEMORY ? "memory" : "",
                __FILE__, line);
  return struck;
}

#define INSIST(call) while (was_struck(call, __LINE__))

static double exact(const double *x, double time)
{
  return 1 + x[0] + 2 * x[1] + 3 * time;
}

static int write_exact(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  double time = 0;
  if (!user) stbddc_fem_query_get_time(query, &time);
  for (int64_t i = 0; i < count; i++) values[i] = exact(points + 3 * i, time);
  if (count && strikes(FUNCTION_WRITES_NAN)) values[count - 1] = NAN;
  return strikes(FUNCTION_FAILS);
}

/* u_t + u_x, and a term that vanishes at the answer. */
static int write_source(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  double time;
  (void)user;
  if (stbddc_fem_query_get_time(query, &time) || stbddc_fem_query_get_solution(query, count, values, NULL)) return 1;
  for (int64_t i = 0; i < count; i++) values[i] = 4 + 0.01 * sin(exact(points + 3 * i, time) - values[i]);
  return strikes(FUNCTION_FAILS);
}

typedef struct {
  const char *file;
  int shape, order;
  const int64_t *blocks;
  const char *method;
  bool nonlinear, elastic, thermal;
  bool in_parts;
} Case;

static int write_arguments(void *user, int64_t count, const double *arguments, double *values)
{
  for (int64_t i = 0; i < count; i++) values[i] = user ? 1 : arguments[i];
  return strikes(FUNCTION_FAILS);
}

/* None of them changes the answer. */
static void set_thermal_terms(stbddc_fem_problem *problem)
{
  INSIST(stbddc_fem_problem_set_enthalpy(problem, NULL, STBDDC_FEM_ENTHALPY, write_arguments, NULL));
  INSIST(stbddc_fem_problem_set_diffusion_curve(problem, NULL, write_arguments, problem));
  INSIST(stbddc_fem_problem_set_amplitude(problem, STBDDC_FEM_NEUMANN, write_arguments, problem));
  INSIST(stbddc_fem_problem_set_support(problem, STBDDC_FEM_AMBIENT, write_exact, NULL));
  INSIST(stbddc_fem_problem_set_value(problem, STBDDC_FEM_TENSOR_YY, NULL, 2));
}

static void set_terms(const Case *c, stbddc_fem_problem *problem)
{
  const int terms[] = {STBDDC_FEM_INITIAL, STBDDC_FEM_DIRICHLET, STBDDC_FEM_EXACT};
  for (int k = 0; k < 3; k++)
    INSIST(stbddc_fem_problem_set_function(problem, terms[k], NULL, STBDDC_VARIES_IN_TIME, write_exact, NULL));
  INSIST(stbddc_fem_problem_set_value(problem, STBDDC_FEM_VELOCITY_X, NULL, 1));
  INSIST(stbddc_fem_problem_set_value(problem, STBDDC_FEM_SOURCE, NULL, 4));
  INSIST(stbddc_fem_problem_set_stabilization(problem, c->file ? STBDDC_FEM_SUPG : STBDDC_FEM_GALERKIN));
  if (c->nonlinear)
    INSIST(stbddc_fem_problem_set_function(problem, STBDDC_FEM_SOURCE, NULL, STBDDC_VARIES_WITH_SOLUTION, write_source,
                                           NULL));
  if (c->file) return;
  INSIST(stbddc_fem_problem_set_value(problem, STBDDC_FEM_NEUMANN, "xmax", 1));
  INSIST(stbddc_fem_problem_set_value(problem, STBDDC_FEM_ROBIN, "xmax", 5));
  INSIST(
      stbddc_fem_problem_set_function(problem, STBDDC_FEM_AMBIENT, "xmax", STBDDC_VARIES_IN_TIME, write_exact, NULL));
  if (c->thermal) set_thermal_terms(problem);
  else INSIST(stbddc_fem_problem_use_nested_meshes(problem));
}

static void set_options(const Case *c, stbddc_solver *solver)
{
  CHECK_OK(stbddc_solver_set_option(solver, "threads", "1"));
  CHECK_OK(stbddc_solver_set_option(solver, "rtol", "1e-10"));
  CHECK_OK(stbddc_solver_set_option(solver, "method", c->method));
}

static stbddc_status forgive_nan(stbddc_status status)
{
  if (!status && fault == FUNCTION_WRITES_NAN) has_struck = false;
  return status;
}

/* A nonlinear solve may take NaN for a bad iterate, and get the answer with a shorter move or window. */
static stbddc_status take_the_steps_left(const Case *c, stbddc_solver *solver)
{
  int64_t taken = 0;
  CHECK_OK(stbddc_solver_get_state(solver, &taken, NULL, 0, NULL));
  const stbddc_status status = stbddc_solver_solve(solver, DT, STEPS - taken);
  if (c->nonlinear || c->thermal) forgive_nan(status);
  /* A curve's table grows inside the kit's callbacks, so the solver reports its lack of memory as theirs. */
  return c->thermal && fault == NO_MEMORY && status == STBDDC_ERROR_CALLBACK ? STBDDC_ERROR_MEMORY : status;
}

static void write_series(stbddc_fem_mesh *mesh, int64_t length, const double *u)
{
  stbddc_fem_output *output;
  INSIST(stbddc_fem_output_create(mesh, "u.pvd", "u", &output));
  INSIST(stbddc_context_agree(context, stbddc_fem_output_write(output, 0, 0, length, u)));
  stbddc_fem_output_destroy(&output);
}

static stbddc_fem_history *start_history(stbddc_fem_problem *problem, stbddc_solver *solver, const char *checkpoint)
{
  stbddc_fem_history *history;
  INSIST(stbddc_fem_history_create(problem, &history));
  INSIST(stbddc_fem_history_add_probe(history, "middle", (double[]){0.4, 0.5, 0}));
  INSIST(stbddc_fem_history_add_flux(history, "ymin"));
  INSIST(stbddc_fem_history_add_balance(history));
  /* A load may have no value at the start, which only makes the first flux NaN. */
  INSIST(forgive_nan(stbddc_fem_history_start(history, solver, "u.csv", checkpoint)));
  return history;
}

/* Records the whole run as one step, and restarts from there. Ends the history. */
static void record_and_restart(stbddc_fem_history *history, stbddc_fem_problem *problem, stbddc_solver *solver,
                               int64_t length, const double *state)
{
  const double end = STEPS * DT, rate[MOST_NODES] = {0};
  double value = 0;
  /* Only a rank whose own call has failed makes it again. */
  stbddc_status status = STBDDC_ERROR_ORDER;
  INSIST(stbddc_context_agree(context, stbddc_fem_history_record_stage(history, end, end, length, state, rate)));
  INSIST(stbddc_context_agree(
      context, status = status ? stbddc_fem_history_record_step(history, STEPS, end, length, state) : STBDDC_OK));
  INSIST(stbddc_context_agree(context, stbddc_fem_history_write_checkpoint(history, "u.chk")));
  stbddc_fem_history_destroy(&history);
  history = start_history(problem, solver, "u.chk");
  CHECK_OK(stbddc_fem_history_get_value(history, "probe", "middle", &value));
  CHECK_CLOSE(value, exact((double[]){0.4, 0.5}, end), 1e-6);
  stbddc_fem_history_destroy(&history);
}

static void solve_problem(const Case *c, stbddc_fem_mesh *mesh, int64_t length, double *u)
{
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
  double error = 1;
  INSIST(stbddc_fem_problem_create(mesh, &problem));
  set_terms(c, problem);
  INSIST(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  set_options(c, solver);
  stbddc_fem_history *history = c->thermal ? start_history(problem, solver, NULL) : NULL;
  INSIST(take_the_steps_left(c, solver));
  INSIST(stbddc_context_agree(context, stbddc_solver_get_state(solver, NULL, NULL, length, u)));
  if (history) record_and_restart(history, problem, solver, length, u);
  INSIST(stbddc_context_agree(context, stbddc_fem_problem_state_to_solution(problem, length, u, u)));
  INSIST(stbddc_fem_problem_measure(problem, "l2_error", STEPS * DT, length, u, &error));
  CHECK_CLOSE(error, 0, 1e-7);
  if (!c->blocks) write_series(mesh, length, u);
  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
}

/* In two dimensions, both components move as the problem's answer stands at time 0. */
static void solve_elasticity(const Case *c, stbddc_fem_mesh *mesh, int64_t length, double *u)
{
  stbddc_fem_elasticity *solid;
  stbddc_solver *solver;
  INSIST(stbddc_fem_elasticity_create(mesh, &solid));
  INSIST(stbddc_fem_elasticity_set_value(solid, STBDDC_FEM_POISSON, NULL, 0.3));
  for (int term = STBDDC_FEM_DISPLACEMENT_X; term <= STBDDC_FEM_DISPLACEMENT_Y; term++)
    INSIST(stbddc_fem_elasticity_set_function(solid, term, NULL, STBDDC_CONSTANT, write_exact, solid));
  INSIST(stbddc_fem_elasticity_create_solver(solid, &solver, NULL));
  set_options(c, solver);
  INSIST(stbddc_solver_solve_steady(solver));
  INSIST(stbddc_context_agree(context, stbddc_solver_get_state(solver, NULL, NULL, 2 * length, u)));
  stbddc_solver_destroy(&solver);
  stbddc_fem_elasticity_destroy(&solid);
}

static void use_the_kit(const Case *c)
{
  stbddc_fem_mesh *mesh;
  if (c->file)
    INSIST(
        (c->in_parts ? stbddc_fem_mesh_read_gmsh_part : stbddc_fem_mesh_read_gmsh)(context, c->file, c->order, &mesh));
  else INSIST(stbddc_fem_mesh_create_box(context, c->shape, c->order, (int64_t[]){4, 4, 2}, NULL, c->blocks, &mesh));
  int64_t length = 0;
  double x[MOST_NODES][3], u[2 * MOST_NODES];
  CHECK_OK(stbddc_fem_mesh_get_integer(mesh, "length", &length));
  if (!CHECK(length <= MOST_NODES)) abort();
  CHECK_OK(stbddc_fem_mesh_get_coordinates(mesh, length, *x));
  (c->elastic ? solve_elasticity : solve_problem)(c, mesh, length, u);
  for (int64_t i = 0; i < (1 + c->elastic) * length; i++)
    if (!CHECK_CLOSE(u[i], exact(x[i / (1 + c->elastic)], c->elastic ? 0 : STEPS * DT), 1e-6)) break;
  stbddc_fem_mesh_destroy(&mesh);
}

/* To be quick, several ranks and the thermal case leave out most, unless STBDDC_THOROUGH is set. */
static void inject(Fault kind)
{
  const int64_t blocks[] = {2, 2, 1};
  const Case cases[] = {{MESHES "/plate_41.msh", .method = "auto"},
                        {MESHES "/plate_22_binary.msh", .method = "auto", .elastic = true},
                        {NULL, STBDDC_FEM_TRIANGLE, 2, .method = "multigrid"},
                        {NULL, STBDDC_FEM_QUADRILATERAL, 1, .method = "auto", .thermal = true},
                        {NULL, STBDDC_FEM_HEXAHEDRON, 1, blocks, "stbddc", .nonlinear = true},
                        {NULL, STBDDC_FEM_QUADRILATERAL, 1, blocks, "stbddc", .elastic = true}};
  fault = kind;
  for (const Case *c = cases; c < cases + sizeof cases / sizeof *cases; c++) {
    const bool is_long = c->thermal || (kind == NO_MEMORY && check_ranks() > 1);
    const int stride = is_long && !getenv("STBDDC_THOROUGH") ? 7 : 1;
    int64_t number = 1;
    for (bool is_past_the_last = false; !is_past_the_last; number += stride) {
      const int64_t before = blocks_held;
      countdown = is_culprit() ? number : 0;
      use_the_kit(c);
      is_past_the_last = on_any_rank(countdown > 0);
      countdown = 0;
      CHECK_THAT(blocks_held == before, "fault %lld of case %d leaks", (long long)number, (int)(c - cases));
    }
    CHECK(number > (kind == NO_MEMORY ? 100 : 2));
  }
}

static void each_allocation_can_fail(void)
{
  inject(NO_MEMORY);
}

static void each_allocation_can_fail_while_a_part_is_read(void)
{
  fault = NO_MEMORY;
  int64_t number = 0;
  for (bool is_past_the_last = false; !is_past_the_last;) {
    const int64_t before = blocks_held;
    stbddc_fem_mesh *mesh;
    countdown = is_culprit() * ++number;
    INSIST(stbddc_fem_mesh_read_gmsh_part(context, MESHES "/ring_41.msh", 0, &mesh));
    stbddc_fem_mesh_destroy(&mesh);
    is_past_the_last = on_any_rank(countdown > 0);
    countdown = 0;
    CHECK_THAT(blocks_held == before, "fault %lld leaks", (long long)number);
  }
  CHECK(number > 50);
  use_the_kit(&(Case){MESHES "/plate_22_binary.msh", .method = "auto", .elastic = true, .in_parts = true});
}

static void each_call_of_a_function_can_fail_or_write_nan(void)
{
  inject(FUNCTION_FAILS);
  inject(FUNCTION_WRITES_NAN);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  stbddc_context_create(MPI_COMM_WORLD, 1, &context);
  if (!check_rank() && !mkdtemp(folder)) abort();
  MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
  if (chdir(folder)) abort();
  RUN(each_allocation_can_fail);
  RUN(each_allocation_can_fail_while_a_part_is_read);
  RUN(each_call_of_a_function_can_fail_or_write_nan);
  const char *const files[] = {"u.pvd", "u_000000.vtu", "u.csv", "u.chk", folder};
  for (size_t i = 0; !check_rank() && i < sizeof files / sizeof *files; i++)
    if (remove(files[i])) abort();
  stbddc_context_destroy(&context);
  return check_end();
}
