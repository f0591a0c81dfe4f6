/* What a run keeps of its steps: the files for ParaView, the history, and checkpoints. */
#ifndef STBDDC_TOOLS_SOLVE_RECORDER_H
#define STBDDC_TOOLS_SOLVE_RECORDER_H

#include "solve/model.h"

typedef struct {
  Program *program;
  const Request *request;
  const Model *model;
  stbddc_fem_output *output;   /* or NULL */
  stbddc_fem_history *history; /* or NULL */
  int64_t length, first_step;
  double first_time;
  double *u; /* the latest step that this rank has received; after the solve, the last one */
  bool has_written, lacks_first_step, has_unsaved_step;
  double next_checkpoint; /* by the clock */
  int failure;            /* the exit status, if a callback has failed on this rank */
} Recorder;

/* Collective. Takes a recorder with its first three members set, and restarts the solver if that is asked for. Destroy
 * it after a failure too. */
int recorder_start(Recorder *recorder);

/* Collective. Ends a solve that returned `solved`, and gives the time of its last step. It fails unless the solve has a
 * result to report, which one that did not converge has. */
int recorder_finish(Recorder *recorder, stbddc_status solved, double *time);

void recorder_destroy(Recorder *recorder);

#endif
