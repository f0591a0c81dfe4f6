/* What a method declares about itself, and the preconditioner that it makes for the equations of a window. */
#pragma once
#include "linalg/krylov.h"
#include "linalg/lanes.h"
#include "problem/problem.h"
#include "spacetime/frozen.h"

enum { MAX_LEVELS = 8 };

typedef struct {
  int64_t unknowns, subdomains, slabs, ranks;
} LevelFacts;

/* What a method reports about its set-up. */
typedef struct {
  int64_t coarse_unknowns;
  double factor_seconds, coarse_seconds;
  /* B r may be far smaller than inv(A) r. That cannot happen to symmetric BDDC, whose eigenvalues are at least 1. */
  bool may_understate;
  bool is_costly; /* so that GMRES should keep the preconditioned directions, which saves the last application */
  bool is_direct; /* B is the inverse of P */
  int level_count;
  LevelFacts levels[MAX_LEVELS]; /* from the second on */
} MethodFacts;

/* A smaller system with the same residual, and room for its vectors. */
typedef struct {
  KrylovProblem problem;
  double *load, *solution;
  double least_gain; /* the part of the load that rounding lets a solve leave; 0 if it has the precision of doubles */
} ReducedSystem;

/* What a method sizes its windows by. */
typedef struct {
  const Decomposition *decomposition;
  const FrozenMatrices *frozen; /* has no steps before the first window of varying matrices */
  bool is_linear_and_constant;  /* so each window is one linear solve, and all have the same matrices */
} SizingFacts;

/* All functions but `destroy` are collective. */
typedef struct {
  const char *name; /* the value of the option "method" */
  MatrixForm form;
  bool steps_one_by_one;
  bool needs_damping;            /* of stiff modes by the scheme */
  bool takes_several_averages;   /* within a window of varying matrices, as the option "factors" can ask */
  int64_t flat_dofs, solid_dofs; /* that it wants in a subdomain of a mesh in 2D, and in 3D */

  /* The steps in a window, for a run of so many, of which `affordable` fit in memory; and the slabs in a window. */
  int64_t (*choose_window)(SizingFacts facts, int64_t steps, int64_t affordable);
  int64_t (*choose_slabs)(SizingFacts facts, int64_t window);

  /* The layout and the matrices outlive *self, which is to be destroyed after a failure too. */
  stbddc_status (*create)(const WindowLayout *layout, const FrozenMatrices *frozen, const Options *options,
                          MethodFacts *facts, void **self);
  /* May be NULL. The part of `create` that needs no values, and so can be done ahead. */
  stbddc_status (*prepare)(const WindowLayout *layout);
  /* May be NULL. Turns to steps that are `factor` times as long as at `create`, unless a new set-up would serve much
   * better, which *is_done then says. */
  stbddc_status (*rescale)(void *self, double factor, bool *is_done);
  void (*destroy)(void *self);

  /* z = B r on the free rows of window vectors, where B approximates the inverse of A. z may be r. */
  LinearMap apply;
  LinearMap apply_roughly; /* may be NULL; faster, but not exactly one linear map */

  /* May be NULL. A method that solves exactly for most unknowns lets the Krylov solver work on the rest: `reduce` gives
   * the system for those, and `extend` turns its solution into the free rows of the window's. Both may add `error`
   * times the load to the residual. `weigh` gives the smaller system the norm that has these weights on the rows of
   * the host's equations. */
  bool reduces_precision; /* instead: its system has all unknowns, but in its own order, and in floats if those do */
  void (*weigh)(void *self, const double *weights);
  const ReducedSystem *(*reduce)(void *self, const double *load, double error);
  void (*extend)(void *self, const double *load, Update update, double *solution);
} Method;

static inline bool method_eliminates_interiors(const Method *method)
{
  return method->reduce && !method->reduces_precision;
}
