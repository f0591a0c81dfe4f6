#include "precond/bddc/adaptive/adaptive.h"
#include "precond/bddc/adaptive/eigenproblems.h"
#include "precond/bddc/adaptive/exact.h"
#include "precond/bddc/adaptive/indicator.h"
#include "precond/bddc/primal/lean.h"

/* The eigenproblems bound the condition number only together with deluxe weights. */
static bool may_adapt(const Options *options)
{
  return !option_is(options, OPTION_BDDC_ADAPTIVE, "never") &&
         (option_is(options, OPTION_BDDC_WEIGHTS, "auto") || option_is(options, OPTION_BDDC_WEIGHTS, "deluxe"));
}

static stbddc_status find_hard_globs(const Neumann *neumann, const Options *options, bool *is_hard)
{
  const bool always = may_adapt(options) && option_is(options, OPTION_BDDC_ADAPTIVE, "always");
  for (int32_t g = 0; g < neumann->system->decomposition->glob_count; g++) is_hard[g] = always;
  const bool asks = may_adapt(options) || option_is(options, OPTION_BDDC_WEIGHTS, "auto");
  return asks && !always ? indicator_find_hard_globs(neumann, is_hard) : STBDDC_OK;
}

/* The subdomains of a coarse level are small, and can afford deluxe weights everywhere. So are the faces of a ragged
 * cut in 3D, where they save a quarter of the iterations. */
static stbddc_status create_deluxe(const SchurComplement *schur, const Options *options, bool is_lean,
                                   const bool *is_hard, Deluxe *deluxe)
{
  const Decomposition *dec = schur->system->decomposition;
  const bool everywhere = option_is(options, OPTION_BDDC_WEIGHTS, "deluxe") ||
                          ((dec->depth || is_lean) && option_is(options, OPTION_BDDC_WEIGHTS, "auto"));
  SCOPED bool *is_chosen = NULL;
  ALLOCATE(dec->grid->rt, is_chosen, dec->glob_count);
  for (int32_t g = 0; g < dec->glob_count; g++) is_chosen[g] = everywhere || is_hard[g];
  return deluxe_create(schur, is_chosen, deluxe);
}

static void log_choice(const Decomposition *dec, const bool *is_hard, const PrimalSpace *space)
{
  double counts[4] = {0};
  for (int32_t g = 0; g < dec->glob_count && decomposition_owns(dec, dec->globs[g].first); g++) {
    counts[0] += space->averages.adaptive_counts[g];
    counts[1] += is_hard[g];
    counts[2]++;
  }
  for (int32_t s = 0; s < dec->subdomain_count; s++) counts[3] += space->is_exact[s];
  comm_sum(dec->grid->space, COUNT_OF(counts), counts);
  if (counts[1] > 0)
    runtime_log(dec->grid->rt,
                "level %d: %.0f adaptive constraints, from eigenproblems on %.0f of %.0f faces, edges and corners",
                dec->depth + 1, counts[0], counts[1], counts[2]);
  if (counts[3] > 0)
    runtime_log(dec->grid->rt, "level %d: the whole interface of %.0f subdomains is primal", dec->depth + 1, counts[3]);
}

stbddc_status adaptive_choose(const SchurComplement *schur, const Neumann *neumann, const Options *options,
                              Weights *weights, PrimalSpace *space)
{
  const LocalSystem *system = schur->system;
  const Decomposition *dec = system->decomposition;
  const double bound = option_real(options, OPTION_BDDC_THRESHOLD);
  SCOPED_BY(deluxe_free) Deluxe deluxe = {0};
  SCOPED bool *is_hard = NULL;
  ALLOCATE(dec->grid->rt, is_hard, dec->glob_count);
  ALLOCATE(dec->grid->rt, space->is_exact, dec->subdomain_count);
  TRY(find_hard_globs(neumann, options, is_hard));
  bool is_lean = false;
  if (option_is(options, OPTION_BDDC_CONSTRAINTS, "auto")) TRY(lean_is_suited(system, &is_lean));
  TRY(create_deluxe(schur, options, is_lean, is_hard, &deluxe));
  TRY(weights_create(system, &deluxe, options, weights));
  if (may_adapt(options)) TRY(exact_find_subdomains(system, &deluxe, space->is_exact));
  TRY(averages_create(system, options, space->is_exact, is_lean ? is_hard : NULL, &space->averages));
  if (!may_adapt(options)) return STBDDC_OK;

  /* So far, only the globs of exact subdomains are held at every step. They have nothing left to constrain. */
  for (int32_t g = 0; g < dec->glob_count; g++) is_hard[g] &= !space->averages.at_every_step[g];
  TRY(eigenproblems_add_constraints(neumann, &deluxe, is_hard, bound, &space->averages));
  log_choice(dec, is_hard, space);
  return STBDDC_OK;
}
