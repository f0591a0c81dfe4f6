/* The true equations of a window whose M, K or step size changes from step to step. A term that varies is kept for
 * every stage of every step that this rank holds, and one that does not is kept once. */
#ifndef STBDDC_OPERATOR_VARYING_H
#define STBDDC_OPERATOR_VARYING_H

#include "operator/iterate.h"
#include "operator/product.h"

typedef struct {
  const Term *term; /* whose values these are, or NULL */
  bool varies;
  int64_t capacity;
  double *values; /* [held step][stage][all subdomains' entries] */
} Series;

typedef struct {
  const WindowSystem *system; /* for its scheme, slabs and work space, and not for its matrices */
  Window window;
  int64_t held;   /* steps; a rank with none keeps the window's last, since a method needs matrices on every rank */
  int64_t *start; /* [subdomain_count + 1]: of each subdomain's entries */
  Series mass, stiffness;

  int64_t *first_dof; /* [subdomain_count + 1]: the DOFs in space of the subdomains before */
  int32_t *rows;      /* [subdomain][stage][its DOFs in space]: in a window vector */
  int32_t *slots;     /* the same for the slots, where the DOF is shared */
  double *packed;     /* [thread][varying_packed_count][largest in space][MAX_WIDTH] */
} Varying;

stbddc_status varying_create(const WindowSystem *system, Varying *varying);
void varying_free(Varying *varying);

/* Turns to a window that the system's slabs were cut for. */
void varying_start(Varying *varying, const Window *window);

/* Collective. Asks the host for whatever is out of date in M, and in the term that takes the place of K. */
stbddc_status varying_assemble(Varying *varying, const stbddc_operator *op, const Term *stiffness,
                               const Iterate *iterate);

/* As system_multiply_part. */
void varying_multiply(const Varying *varying, Part part, const double *x, const double *initial, Update update,
                      double *y);

/* The held step, counted from 0, whose matrices serve step k of a lane. Padding repeats the last. */
static inline int64_t varying_step(const Varying *varying, int lane, int k)
{
  return MIN((int64_t)lane * varying->system->slabs.length + k, varying->held - 1);
}

static inline double varying_step_size(const Varying *varying, int64_t held_step)
{
  return window_scale(&varying->window, slabs_step(&varying->system->slabs, 0, 0) + held_step);
}

static inline double *varying_values(const Varying *varying, const Series *series, int32_t s, int64_t held_step,
                                     int stage)
{
  const int64_t point = series->varies ? held_step * varying->system->scheme.stages + stage : 0;
  return series->values + point * varying->start[varying->system->decomposition->subdomain_count] + varying->start[s];
}

/* The stages, the step before, and three for the product's own use. */
static inline int64_t varying_packed_count(const Varying *varying)
{
  return varying->system->scheme.stages + 4;
}

#endif
