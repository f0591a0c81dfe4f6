/* What a history holds. */
#pragma once
#include "kits/fem/history/csv.h"
#include "kits/fem/history/fluxes.h"
#include "kits/fem/history/probe.h"

typedef struct {
  char *name;
  FemProbe probe;
} FemSensor;

typedef struct {
  char *group; /* NULL for a term of the balance */
  FemMeter meter;
  double rate, heat;             /* at the latest step, and summed up to it */
  double stage_rate, stage_heat; /* the same for the stages since then */
} FemFlow;

struct stbddc_fem_history {
  FemHandle handle;
  stbddc_fem_problem *problem;
  LIST(FemSensor) sensors;
  LIST(FemFlow) flows; /* of groups */
  bool has_balance;
  FemFlow balance[BALANCE_TERMS];
  FemCsv csv; /* without a path on ranks that do not write */

  bool has_started, has_stage, is_steady;
  int64_t step;
  double time, step_size, stage_time;
  double *state, *u;  /* at the latest step */
  double *work, *row; /* a nodal vector, and the numbers of a row */
};

#define FLUX_PREFIX "flux "

/* The terms of the balance, and after them the imbalance. */
static const struct {
  const char *key, *column;
} fem_balance_names[BALANCE_TERMS + 1] = {
    {"stored", "stored heat"}, {"source", "source heat"}, {"boundary", "boundary heat"}, {"imbalance", "imbalance"}};

static inline double fem_balance_value(const stbddc_fem_history *history, int term)
{
  const FemFlow *of = history->balance;
  return term < BALANCE_TERMS ? of[term].heat : of[STORED].heat - of[SOURCE].heat - of[BOUNDARY].heat;
}
