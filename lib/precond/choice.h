/* Chooses the method and the number of subdomains, before the problem is cut. No other file names the methods.
 * doc/tuning.md lists the rules. */
#pragma once
#include "precond/method.h"
#include "problem/survey.h"

/* What the host asks for. */
typedef struct {
  const stbddc_operator *op;
  const Options *options;
  Scheme scheme;
  Moment first;
  int64_t steps;
  bool is_steady, is_one_window, matrices_vary, has_partition;
} Demand;

/* All zero is a valid start. It keeps what has been seen in the matrices, so that they are surveyed only once. */
typedef struct {
  const Method *method;
  int64_t subdomains; /* unless the host has a partition */
  Survey survey;
  int64_t surveyed_version;
  double surveyed_dt;
} Choice;

/* Collective. Fails if the host has named a method that does not support its demand. */
stbddc_status choice_update(const Demand *demand, Choice *choice);

/* Whether the host has set the length of the windows. */
static inline bool options_fix_window(const Options *options)
{
  return option_integer(options, OPTION_WINDOW) != AUTO || option_integer(options, OPTION_SLABS) != AUTO;
}
