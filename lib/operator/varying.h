/* The true equations of a window whose M, K or step size changes from step to step. A term that varies is kept for
 * every stage of every step that this rank holds, with the lanes side by side. One that does not is kept once. */
#ifndef STBDDC_OPERATOR_VARYING_H
#define STBDDC_OPERATOR_VARYING_H

#include "operator/iterate.h"
#include "operator/product.h"

typedef struct {
  const Term *term; /* whose values these are, or NULL */
  bool varies;
  int64_t capacity;
  double *values; /* [step in the slab][stage][block of lanes][all subdomains' entries][lane in the block] */
} Series;

typedef struct {
  const WindowSystem *system; /* for its scheme, slabs and work space, and not for its matrices */
  Window window;
  int64_t held;   /* steps; a rank with none keeps the window's last, since a method needs matrices on every rank */
  int lanes;      /* at least 1, likewise */
  int64_t *start; /* [subdomain_count + 1]: of each subdomain's entries */
  Series mass, stiffness;
  Series staged; /* a block as the host gives it, lane after lane */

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

/* The lanes in the block that begins with lane `first`, which is a multiple of MAX_WIDTH as for a march. */
static inline int varying_block_lanes(const Varying *varying, int first)
{
  return MIN(MAX_WIDTH, varying->lanes - first);
}

/* Subdomain s's part of such a block, or its one matrix if the series does not vary. */
static inline double *varying_values(const Varying *varying, const Series *series, int64_t s, int k, int stage,
                                     int first)
{
  if (!series->varies) return series->values + varying->start[s];
  const int64_t matrices = ((int64_t)k * varying->system->scheme.stages + stage) * varying->lanes + first;
  return series->values + matrices * varying->start[varying->system->decomposition->subdomain_count] +
         varying->start[s] * varying_block_lanes(varying, first);
}

/* The stages, the step before, and three for the product's own use. */
static inline int64_t varying_packed_count(const Varying *varying)
{
  return varying->system->scheme.stages + 4;
}

#endif
