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

/* The automatic choice falls back along these, from the fastest to the most robust. */
typedef enum { STRENGTH_MULTIGRID, STRENGTH_BDDC, STRENGTH_DIRECT } MethodStrength;

/* All zero is a valid start. */
typedef struct {
  const Method *method;
  int64_t subdomains; /* unless the host has a partition */
  bool may_fall_back;
  bool skips_bddc; /* when it falls back from multigrid */
  /* Multigrid can fail on a Jacobian that BDDC solves, such as one whose columns latent heat has scaled. So a nonlinear
   * solve leaves it at its first stall, and before it gives up for any reason. */
  bool is_tentative;
  int patience; /* the iterations for each digit of the residual after which it is better to fall back; 0 for any */

  /* What is known of the matrices of one version */
  int64_t matrix_version;
  MethodStrength least_strength; /* that they have proved to need */
  bool has_survey;
  double surveyed_dt;
  Survey survey;
} Choice;

/* Collective. Fails if the host has named a method that does not support its demand. */
stbddc_status choice_update(const Demand *demand, Choice *choice);

/* Makes the next update choose a stronger method. Returns false if there is none, or if the host has named this one. */
bool choice_fall_back(Choice *choice);

/* The end of a message that a method which the host has named did not converge. */
const char *choice_advice(const Method *failed);

/* Whether the host has set the length of the windows. */
static inline bool options_fix_window(const Options *options)
{
  return option_integer(options, OPTION_WINDOW) != AUTO || option_integer(options, OPTION_SLABS) != AUTO;
}
