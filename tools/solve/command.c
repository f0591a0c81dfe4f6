/* stbddc solve: convection, diffusion and reaction through the finite element kit. */
#include "cli/report.h"
#include "solve/results.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
  Program *program;
  Request request;
  Model model;
  Progress progress;
  int64_t length;
  double *u; /* the initial state during the solve, and the last one after it */
  stbddc_fem_output *output;
  bool has_written, cannot_write;
} Run;

/* A disk that fills up is a failure of the run, not of the input. */
static int write_step(Run *run, int64_t step, double time, const double *u)
{
  run->cannot_write = program_check(run->program, stbddc_fem_output_write(run->output, step, time, run->length, u));
  run->has_written = true;
  return run->cannot_write ? EXIT_FAILED : EXIT_SOLVED;
}

/* The initial state waits for the first converged step, so that a run that fails at once replaces no earlier results.
 */
static int receive_step(void *user, int64_t step, double time, int64_t length, const double *u)
{
  Run *run = user;
  (void)length;
  const int64_t every = run->request.output_every ? run->request.output_every : 1;
  if (!run->has_written) TRY(write_step(run, 0, 0, run->u));
  return step % every == 0 || step == run->request.steps ? write_step(run, step, time, u) : EXIT_SOLVED;
}

static bool writes_series(const Request *request)
{
  return request->output && !request->steady && !strcmp(strrchr(request->output, '.'), ".pvd");
}

static int prepare(Program *program, Run *run)
{
  const Request *request = &run->request;
  TRY(program_start(program, request->time_ranks ? request->time_ranks : 1, request->verbose));
  if (request->coarse_ranks >= program->ranks)
    return REFUSE(program, "--coarse-ranks %lld leaves none of the %d ranks for the subdomains",
                  (long long)request->coarse_ranks, program->ranks);
  CALL(program, stbddc_context_set_coarse_ranks(program->context, (int)request->coarse_ranks));
  TRY(model_create(program, request, &run->model));
  stbddc_solver *solver = run->model.solver;
  run->length = model_mesh_integer(&run->model, "length");
  run->u = calloc((size_t)run->length + 1, sizeof *run->u);
  TRY(program_agree(program, run->u ? EXIT_SOLVED : GIVE_UP(program, "out of memory")));
  if (request->output) CALL(program, stbddc_fem_output_create(run->model.mesh, request->output, "u", &run->output));
  if (writes_series(request)) {
    CALL(program, stbddc_solver_get_state(solver, NULL, NULL, run->length, run->u));
    CALL(program, stbddc_solver_set_output(solver, STBDDC_IN_TIME_ORDER, receive_step, run));
  }
  return progress_attach(program, solver, request->steps, &run->progress);
}

/* A solve that does not converge still reports, with the last state that did. */
static int solve_and_report(Program *program, Run *run)
{
  const Request *request = &run->request;
  stbddc_solver *solver = run->model.solver;
  const stbddc_status solved =
      request->steady ? stbddc_solver_solve_steady(solver) : stbddc_solver_solve(solver, request->dt, request->steps);
  progress_clear(&run->progress);
  const int outcome = program_check(program, solved);
  if (solved && solved != STBDDC_NOT_CONVERGED) return run->cannot_write ? EXIT_FAILED : outcome;

  int64_t step;
  double time;
  CALL(program, stbddc_solver_get_state(solver, &step, &time, run->length, run->u));
  CALL(program, stbddc_fem_problem_state_to_solution(run->model.problem, run->length, run->u, run->u));
  if (!solved && run->output && !writes_series(request))
    TRY(program_agree(program, write_step(run, step, time, run->u)));
  TRY(results_print(program, request, &run->model, time, run->u));
  if (run->has_written && !request->json && program->rank == 0) report_line("output", "%s", request->output);
  return outcome;
}

static int perform(Program *program, int argc, char **argv, Run *run)
{
  TRY(request_read(program, argc, argv, &run->request));
  if (run->request.help) return EXIT_SOLVED;
  TRY(prepare(program, run));
  return solve_and_report(program, run);
}

int solve_command(Program *program, int argc, char **argv)
{
  Run run = {.program = program};
  const int status = perform(program, argc, argv, &run);
  stbddc_fem_output_destroy(&run.output);
  model_destroy(&run.model);
  free(run.u);
  return status;
}
