#include "solve/recorder.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Unless the steps are given, a checkpoint waits so many times as long as the last one took. */
enum { PAUSE_BETWEEN_CHECKPOINTS = 19 };

static bool writes_series(const Request *request)
{
  return request->output && !request->steady && !strcmp(strrchr(request->output, '.'), ".pvd");
}

/* A disk that fills up is a failure of the run, not of the input. */
static int check_writing(const Recorder *recorder, stbddc_status status)
{
  const int exit_status = program_check(recorder->program, status);
  return status == STBDDC_ERROR_FILE ? EXIT_FAILED : exit_status;
}

static int write_field(Recorder *recorder, int64_t step, double time)
{
  recorder->has_written = true;
  return check_writing(recorder, stbddc_fem_output_write(recorder->output, step, time, recorder->length, recorder->u));
}

static int save(Recorder *recorder)
{
  const double start = MPI_Wtime();
  recorder->has_unsaved_step = false;
  TRY(check_writing(recorder, stbddc_fem_history_write_checkpoint(recorder->history, recorder->request->checkpoint)));
  const double end = MPI_Wtime();
  recorder->next_checkpoint = end + PAUSE_BETWEEN_CHECKPOINTS * (end - start);
  return EXIT_SOLVED;
}

/* ---- During the solve ---- */

/* The checkpoint comes last, so that the other files hold every step up to it. */
static int record_step(Recorder *recorder, int64_t step, double time, const double *state)
{
  const Request *r = recorder->request;
  /* The first state has waited, so that a run that fails at once replaces no earlier results. */
  if (recorder->lacks_first_step) TRY(write_field(recorder, recorder->first_step, recorder->first_time));
  recorder->lacks_first_step = false;
  CALL(recorder->program,
       stbddc_fem_problem_state_to_solution(recorder->model->problem, recorder->length, state, recorder->u));
  const bool is_last = r->steps ? step - recorder->first_step == r->steps : time >= r->end;
  if (writes_series(r) && (is_last || !r->output_every || step % r->output_every == 0))
    TRY(write_field(recorder, step, time));
  if (!recorder->history) return EXIT_SOLVED;
  TRY(check_writing(recorder, stbddc_fem_history_record_step(recorder->history, step, time, recorder->length, state)));
  recorder->has_unsaved_step = r->checkpoint;
  const bool is_due = r->checkpoint_every ? step % r->checkpoint_every == 0 : MPI_Wtime() >= recorder->next_checkpoint;
  return r->checkpoint && is_due ? save(recorder) : EXIT_SOLVED;
}

static int receive_step(void *user, int64_t step, double time, int64_t length, const double *state)
{
  Recorder *recorder = user;
  (void)length;
  return recorder->failure = record_step(recorder, step, time, state);
}

static int receive_stage(void *user, int64_t step, double time, double weight, int64_t length, const double *state,
                         const double *rate)
{
  Recorder *recorder = user;
  (void)step;
  return recorder->failure = program_check(
             recorder->program, stbddc_fem_history_record_stage(recorder->history, time, weight, length, state, rate));
}

/* ---- Before it ---- */

static int add_probe(const Recorder *recorder, const char *text)
{
  char name[NAME_SIZE];
  double point[3];
  const int axes = (int)model_mesh_integer(recorder->model, "axes"), given = request_read_probe(text, name, point);
  if (given < axes)
    return REFUSE(recorder->program,
                  "--probe takes NAME=%.*s on this mesh, with numbers for the coordinates, not \"%.200s\"",
                  2 * axes - 1, "X,Y,Z", text);
  return program_check(recorder->program, stbddc_fem_history_add_probe(recorder->history, name, point));
}

/* So that a wrong path fails before the solve, not after its first steps. */
static int try_checkpoint_path(Program *program, const char *path)
{
  char trial[4200];
  struct stat facts;
  snprintf(trial, sizeof trial, "%s.XXXXXX", path);
  if (!*path || (!stat(path, &facts) && !S_ISREG(facts.st_mode)))
    return REFUSE(program, "cannot write \"%.300s\": it is not a plain file", path);
  const int file = mkstemp(trial);
  if (file < 0) return REFUSE(program, "cannot write %.300s: %s", path, strerror(errno));
  close(file), unlink(trial);
  return EXIT_SOLVED;
}

static int start_history(Recorder *recorder)
{
  Program *program = recorder->program;
  const Request *r = recorder->request;
  stbddc_solver *solver = recorder->model->solver;
  TRY(program_agree(program,
                    r->checkpoint && program->rank == 0 ? try_checkpoint_path(program, r->checkpoint) : EXIT_SOLVED));
  CALL(program, stbddc_fem_history_create(recorder->model->problem, &recorder->history));
  for (int i = 0; i < r->probes.count; i++) TRY(add_probe(recorder, r->probes.items[i]));
  for (int i = 0; i < r->fluxes.count; i++)
    CALL(program, stbddc_fem_history_add_flux(recorder->history, r->fluxes.items[i]));
  if (r->balance) CALL(program, stbddc_fem_history_add_balance(recorder->history));
  CALL(program, stbddc_fem_history_start(recorder->history, solver, r->history, r->restart));
  if (r->fluxes.count || r->balance) CALL(program, stbddc_solver_set_stage_output(solver, receive_stage, recorder));
  return EXIT_SOLVED;
}

/* Leaves the solver's state in u. */
static int get_state(Recorder *recorder, int64_t *step, double *time)
{
  return program_check(recorder->program,
                       stbddc_solver_get_state(recorder->model->solver, step, time, recorder->length, recorder->u));
}

static int convert_state(Recorder *recorder)
{
  const stbddc_status status =
      stbddc_fem_problem_state_to_solution(recorder->model->problem, recorder->length, recorder->u, recorder->u);
  return program_agree(recorder->program, program_check(recorder->program, status));
}

int recorder_start(Recorder *recorder)
{
  Program *program = recorder->program;
  const Request *r = recorder->request;
  const Model *model = recorder->model;
  recorder->length = model_mesh_integer(model, "length");
  recorder->u = calloc((size_t)recorder->length + 1, sizeof *recorder->u);
  TRY(program_agree(program, recorder->u ? EXIT_SOLVED : GIVE_UP(program, "out of memory")));
  if (r->output) CALL(program, stbddc_fem_output_create(model->mesh, r->output, "u", &recorder->output));
  if (request_needs_history(r)) TRY(start_history(recorder));
  TRY(get_state(recorder, &recorder->first_step, &recorder->first_time));
  TRY(convert_state(recorder));
  int64_t kept = 0;
  if (r->restart && r->output) CALL(program, stbddc_fem_output_resume(recorder->output, recorder->first_step, &kept));
  recorder->lacks_first_step = writes_series(r) && !kept;
  /* An enthalpy is judged at each step, since the solution may pass a flaw in it and come back. */
  if (!r->steady && (writes_series(r) || recorder->history || model->has_enthalpy))
    CALL(program, stbddc_solver_set_output(model->solver, STBDDC_IN_TIME_ORDER, receive_step, recorder));
  return EXIT_SOLVED;
}

/* ---- After it ---- */

int recorder_finish(Recorder *recorder, stbddc_status solved, double *time)
{
  Program *program = recorder->program;
  const Request *r = recorder->request;
  int64_t step;
  /* A callback's own message says more than the solver's, and may be on any rank. */
  TRY(program_agree(program, recorder->failure));
  const int outcome = program_check(program, solved);
  TRY(get_state(recorder, &step, time));
  if (r->steady && !solved && recorder->history) {
    TRY(program_agree(program, check_writing(recorder, stbddc_fem_history_record_steady(
                                                           recorder->history, recorder->length, recorder->u))));
    recorder->has_unsaved_step = r->checkpoint;
  }
  TRY(program_agree(program, recorder->has_unsaved_step ? save(recorder) : EXIT_SOLVED));
  if (solved && solved != STBDDC_NOT_CONVERGED) return outcome;
  TRY(convert_state(recorder));
  return program_agree(program,
                       !solved && r->output && !writes_series(r) ? write_field(recorder, step, *time) : EXIT_SOLVED);
}

void recorder_destroy(Recorder *recorder)
{
  stbddc_fem_history_destroy(&recorder->history);
  stbddc_fem_output_destroy(&recorder->output);
  free(recorder->u);
}
