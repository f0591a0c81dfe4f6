/* stbddc solve: convection, diffusion and reaction through the finite element kit. */
#include "cli/report.h"
#include "solve/pulses.h"
#include "solve/results.h"

typedef struct {
  Request request;
  Model model;
  Recorder recorder;
  Progress progress;
} Run;

static int set_times(Program *program, const Run *run)
{
  const Request *request = &run->request;
  Times times = {0};
  if (request->times && !(times.count = arguments_read_list(request->times, MOST_TIMES, times.at)))
    return REFUSE(program, "--times takes up to %d numbers with commas between, not \"%.200s\"", MOST_TIMES,
                  request->times);
  const bool has_memory = pulses_find(run->model.formulas, run->recorder.first_time, request->end, &times);
  TRY(program_agree(program, has_memory ? EXIT_SOLVED : GIVE_UP(program, "out of memory")));
  return program_check(program, stbddc_solver_set_times(run->model.solver, times.count, times.at));
}

static int prepare(Program *program, Run *run)
{
  const Request *request = &run->request;
  int time_ranks = 1;
  if (request->suggests_time_ranks) TRY(model_suggest_time_ranks(program, request, &time_ranks));
  TRY(program_start(program, request->time_ranks && !request->suggests_time_ranks ? request->time_ranks : time_ranks,
                    request->verbose));
  if (request->coarse_ranks >= program->ranks)
    return REFUSE(program, "--coarse-ranks %lld leaves none of the %d ranks for the subdomains",
                  (long long)request->coarse_ranks, program->ranks);
  CALL(program, stbddc_context_set_coarse_ranks(program->context, (int)request->coarse_ranks));
  TRY(model_create(program, request, &run->model));
  run->recorder = (Recorder){program, request, .model = &run->model};
  TRY(recorder_start(&run->recorder));
  if (request->end > 0 && request->end <= run->recorder.first_time)
    return REFUSE(program, "--end %g is not after the checkpoint, which is at t = %g", request->end,
                  run->recorder.first_time);
  if (request->end > 0) TRY(set_times(program, run));
  const int64_t room = INT64_MAX - run->recorder.first_step;
  const int64_t last_step = request->steps && request->steps <= room ? run->recorder.first_step + request->steps : 0;
  return progress_attach(program, run->model.solver, last_step, &run->progress);
}

static stbddc_status solve(const Run *run)
{
  const Request *request = &run->request;
  if (request->steady) return stbddc_solver_solve_steady(run->model.solver);
  if (request->steps) return stbddc_solver_solve(run->model.solver, request->dt, request->steps);
  /* After a restart, --dt would be the size that suited the start of the run before. */
  double latest = 0;
  if (request->restart) stbddc_fem_history_get_value(run->recorder.history, "step_size", NULL, &latest);
  return stbddc_solver_solve_until(run->model.solver, request->end, latest > 0 ? latest : request->dt);
}

/* A solve that does not converge still reports, with the last state that did. */
static int perform(Program *program, int argc, char **argv, Run *run)
{
  TRY(request_read(program, argc, argv, &run->request));
  if (run->request.help) return EXIT_SOLVED;
  TRY(prepare(program, run));
  const stbddc_status solved = solve(run);
  progress_clear(&run->progress);
  double time;
  TRY(recorder_finish(&run->recorder, solved, &time));
  TRY(results_print(&run->recorder, time));
  return program_check(program, solved);
}

int solve_command(Program *program, int argc, char **argv)
{
  Run run = {0};
  const int status = perform(program, argc, argv, &run);
  recorder_destroy(&run.recorder);
  model_destroy(&run.model);
  return status;
}
