#include "precond/bddc/sizes.h"
#include "precond/bddc/primal/space.h"

enum {
  LANES = 8,        /* sixteen solve a fifth faster, but lose that again on vectors twice as large */
  LONGEST_SLAB = 10 /* longer ones make the coarse basis costly to set up */
};
/* An interface vector has the interior DOFs once for each slab, and the shared ones at every step. It is cheapest if
 * its shared part is about this much of the other. */
static const double BEST_SHARED_PART = 0.75;
/* If the slowest local mode decays by less than exp(-SLOW_DECAY) over a slab, the iterations grow with the number of
 * slabs. These are then made STRETCH times as long, which is also the most that any slab exceeds its best length by. */
static const double SLOW_DECAY = 0.5, STRETCH = 1.6;
/* A slab that is twice its best length costs this much more for each step. */
static const double COST_OF_EXCESS = 0.5;
/* Where no two subdomains are equal, each step of a slab's length costs the set-up about as much as one window's
 * iteration does, for the coarse basis and the first touch of memory. */
static const double COST_OF_SETUP = 0.9;
/* The lanes get another round of slabs once the window lacks no more than this part of it. */
static const double MOST_PADDING = 0.35;

/* What a time interface costs, in steps. The coarse problem is solved slab after slab while all ranks wait, so a slab
 * weighs more as the ranks share out the rest of the work. The square root is a rule of thumb, checked in simulated
 * runs. Nonlinear problems would pay for longer windows with more iterations, and so with more callbacks. For varying
 * matrices, no gain has been measured. */
static double interface_cost(SizingFacts facts)
{
  if (!facts.is_linear_and_constant) return 1;
  return fmin(LONGEST_SLAB / 2.0, floor(sqrt(facts.decomposition->grid->size)));
}

static double best_slab_length(SizingFacts facts)
{
  const Decomposition *dec = facts.decomposition;
  double decay[2] = {-INFINITY, -INFINITY}; /* the most, and minus the least */
  for (int32_t i = 0; i < facts.frozen->count; i++)
    for (int32_t s = 0; s < dec->subdomain_count; s++) {
      decay[0] = fmax(decay[0], step_decay(&facts.frozen->steps[i].scales[s]));
      decay[1] = fmax(decay[1], -step_decay(&facts.frozen->steps[i].scales[s]));
    }
  comm_max(dec->grid->world, 2, decay);
  const double interior = (double)(dec->all_free - dec->all_interface);
  const double balanced = BEST_SHARED_PART * interior / (double)(dec->all_interface + 1);
  const double length = fmin(LONGEST_SLAB, fmax(2 * interface_cost(facts), balanced));
  /* Where each step has primal DOFs of its own, the coarse problem of a slab grows with its length. */
  if (decay[0] >= EVERY_STEP_DECAY && dec->all_interface) return fmin(length, LONGEST_SLAB / 2.0);
  return -decay[1] * length < SLOW_DECAY ? STRETCH * length : length;
}

/* Collective. Equal subdomains share their coarse basis. */
static double distinct_part(const Decomposition *dec)
{
  int64_t distinct = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) distinct += dec->subdomains[s].twin == s;
  return (double)comm_sum_integer(dec->grid->space, distinct) / (double)MAX(1, dec->all_subdomains);
}

/* Of the slab lengths near the best, the one that wastes least on padding, time interfaces and set-up. */
int64_t bddc_choose_window(SizingFacts facts, int64_t steps, int64_t affordable)
{
  const int64_t slabs = (int64_t)LANES * facts.decomposition->grid->time_size;
  const double best = best_slab_length(facts), setup = COST_OF_SETUP * distinct_part(facts.decomposition);
  int64_t window = MIN(steps, affordable);
  double least = INFINITY;
  for (int64_t length = 1; (double)length <= STRETCH * best && slabs * length <= affordable; length++) {
    const double windows = (double)divide_up(steps, slabs * length);
    const double excess = 1 + COST_OF_EXCESS * fmax(0, (double)length / best - 1);
    const double cost = windows * ((double)length + interface_cost(facts)) * excess + setup * (double)length;
    if (cost >= least) continue;
    least = cost;
    window = MIN(steps, slabs * length);
  }
  return window;
}

int64_t bddc_choose_slabs(SizingFacts facts, int64_t window)
{
  const int64_t time_ranks = facts.decomposition->grid->time_size;
  const double shortest = interface_cost(facts);
  int64_t lanes = LANES * time_ranks;
  /* On many ranks it is cheaper to leave lanes idle than to make a slab with fewer steps than its interface costs. */
  while (shortest > 1 && lanes > time_ranks && (double)window < (double)lanes * shortest) lanes /= 2;
  return lanes * (int64_t)fmax(1, floor((double)window / ((double)lanes * best_slab_length(facts)) + MOST_PADDING));
}
