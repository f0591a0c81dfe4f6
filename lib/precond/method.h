/* What the solver needs from a method: a preconditioner for the equations of a window. */
#ifndef STBDDC_PRECOND_METHOD_H
#define STBDDC_PRECOND_METHOD_H

#include "base/options.h"
#include "linalg/krylov.h"
#include "linalg/lanes.h"
#include "operator/system.h"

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
  int level_count;
  LevelFacts levels[MAX_LEVELS]; /* from the second on */
} MethodFacts;

/* A smaller system with the same residual, and room for its vectors. */
typedef struct {
  KrylovProblem problem;
  double *load, *solution;
} ReducedSystem;

/* All functions but `destroy` are collective. */
typedef struct {
  /* The system outlives *self, which is to be destroyed after a failure too. */
  stbddc_status (*create)(const WindowSystem *system, const Options *options, MethodFacts *facts, void **self);
  void (*destroy)(void *self);

  /* z = B r on the free rows of window vectors, where B approximates the inverse of A. z may be r. */
  LinearMap apply;
  LinearMap apply_roughly; /* may be NULL; faster, but not exactly one linear map */

  /* May be NULL. A method that solves exactly for most unknowns lets the Krylov solver work on the rest: `reduce` gives
   * the system for those, and `extend` turns its solution into the free rows of the window's. Both may add `error`
   * times the load to the residual. `weigh` gives the smaller system the norm that has these weights on the rows of
   * the host's equations. */
  void (*weigh)(void *self, const double *weights);
  const ReducedSystem *(*reduce)(void *self, const double *load, double error);
  void (*extend)(void *self, const double *load, Update update, double *solution);
} Method;

/* The method for a value of the option "method" other than auto. */
const Method *method_find(const char *name);

#endif
