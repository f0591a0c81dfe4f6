/* A method's preconditioner for the host's equations. It hides that the method sees equilibrated matrices. */
#pragma once
#include "precond/method.h"

/* All zero is a valid state, with no method. */
typedef struct {
  const Method *method;
  void *self;
  const WindowLayout *layout;
  const Scaling *scaling;
  double dt; /* of the matrices that it was built from */
  MethodFacts facts;
} Preconditioner;

/* Collective. Leaves no method after a failure, on which the ranks have agreed. */
stbddc_status preconditioner_create(const Method *method, const WindowLayout *layout, const FrozenMatrices *frozen,
                                    const Options *options, Preconditioner *preconditioner);
void preconditioner_free(Preconditioner *preconditioner);

/* Collective. z = B r, where z may be r. If it `may_be_rough`, B need not be exactly one linear map. */
stbddc_status preconditioner_apply(const Preconditioner *preconditioner, bool may_be_rough, const double *r, double *z);

/* As in Method, and nothing for a method that has no smaller system. */
static inline void preconditioner_weigh(const Preconditioner *preconditioner, const double *weights)
{
  if (preconditioner->method->weigh) preconditioner->method->weigh(preconditioner->self, weights);
}

/* Collective. As in Method. The load is overwritten, and must stay so until `extend`, which can ADD only to a solution
 * that needs no scaling. */
ReducedSystem preconditioner_reduce(const Preconditioner *preconditioner, double *load, double error);
void preconditioner_extend(const Preconditioner *preconditioner, const double *load, Update update, double *solution);
