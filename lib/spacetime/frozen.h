/* The matrices that a preconditioner is built from: M and K, frozen over each step or over spans of steps.
 *
 * They are the host's own if those are constant, and else means from spacetime/averages.h. A coarse level of BDDC comes
 * in the same form, so that any method can solve it. */
#pragma once
#include "spacetime/equilibration.h"
#include "spacetime/layout.h"
#include "spacetime/scheme.h"

/* How far diffusion and convection reach in one step on one subdomain. */
typedef struct {
  double stiffness_ratio; /* the mean of dt K(i,i) / M(i,i); infinite without mass */
  double courant;         /* about the elements that the flow crosses */
  double diameter;        /* of the subdomain, in elements */
} StepScales;

/* The exponent by which the smoothest function on the subdomain decays in one step. It is exact for bilinear squares,
 * where K(i,i) / M(i,i) is 6 nu / h^2 and that function decays at the rate pi^2 nu / H^2. */
static inline double step_decay(const StepScales *scales)
{
  return M_PI * M_PI / 6 * scales->stiffness_ratio / (scales->diameter * scales->diameter);
}

typedef struct {
  int count;    /* of the matrices below: one for each stage, or one for all */
  bool is_view; /* of the problem's matrices */
  Subassembled mass[MAX_STAGES], stiffness[MAX_STAGES];
  double dt;          /* the factor of K */
  StepScales *scales; /* [subdomain_count] */
} FrozenStep;

typedef struct {
  Scheme scheme;
  bool symmetric;         /* every M and K is, on all ranks */
  bool may_be_indefinite; /* on a subdomain, although the sum of all is not */
  Scaling scaling;        /* of the free rows and columns, from the host's matrices to these; all zero for none */
  int32_t count;          /* at least 1, also on a rank without slabs */
  FrozenStep *steps;
  int32_t *step_of; /* [lane][step in the slab]; NULL if there is only one */
} FrozenMatrices;

/* Forgets all steps, and makes room for so many. `slabs` is NULL if one serves every window. */
stbddc_status frozen_reserve(Runtime *rt, int32_t count, const Slabs *slabs, FrozenMatrices *frozen);

/* Collective. Makes the one step from constant matrices, which must outlive it. */
stbddc_status frozen_set_constant(const Stages *stages, const Subassembled *mass, const Subassembled *stiffness,
                                  double dt, FrozenMatrices *frozen);

/* Collective. Completes steps that have their matrices: equilibrates them, and finds their symmetry and scales. */
stbddc_status frozen_finish(const Stages *stages, FrozenMatrices *frozen);

/* Keeps `scheme` and `may_be_indefinite`. */
void frozen_free(FrozenMatrices *frozen);

static inline int32_t frozen_step_of(const FrozenMatrices *frozen, const Slabs *slabs, int lane, int k)
{
  return frozen->step_of && slabs->lanes ? frozen->step_of[(int64_t)lane * slabs->length + k] : 0;
}

/* Whether the matrix D of every step is symmetric. */
static inline bool frozen_has_symmetric_steps(const FrozenMatrices *frozen)
{
  return frozen->symmetric && frozen->scheme.stages == 1;
}

/* Adds `weight` times the mean over the stages of M, or else of dt K, for the first `entries` of subdomain s. */
void frozen_add_mean(const Scheme *scheme, const FrozenStep *step, bool of_mass, int32_t s, int32_t entries,
                     double weight, double *sum);
