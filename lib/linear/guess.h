/* The projected starting guess of a window: the Galerkin solution in a basis from the run's earlier windows. Loads with
 * a few fixed shapes then leave little to iterate on. It serves linear problems with constant matrices. */
#pragma once
#include "linear/basis.h"
#include "linear/solver.h"

/* All zero is a valid start. It holds for one partition and one pair of matrices, and for any step size. */
typedef struct {
  Basis basis;
  int64_t windows; /* that it could have learnt from */
  int failures;    /* guesses in a row that did not pay */
  int64_t resting; /* windows to go before the next try */
} Guess;

/* Local. Whether the problem and the options allow such a guess. */
bool guess_applies(const LinearSolver *linear);

/* Collective. Before the equations turn to the next window, learns from the one that they have solved. */
stbddc_status guess_learn(Guess *guess, const LinearSolver *linear);

/* Collective. Once the stopping test has its target, improves the iterate if it can. */
stbddc_status guess_improve(Guess *guess, LinearSolver *linear);

static inline void guess_free(Guess *guess)
{
  basis_free(&guess->basis);
  guess->windows = guess->resting = guess->failures = 0;
}
