/* The operator A of a window: the true equations of all its steps, with M and K apart from dt and the scheme. A matrix
 * that varies is kept for every stage of every step that this rank holds, with the lanes side by side. A constant one
 * is kept once. */
#pragma once
#include "problem/problem.h"
#include "spacetime/iterate.h"
#include "spacetime/march.h"

/* The packed vectors that a product needs besides one for each stage. */
enum { PRODUCT_VECTORS = 4 };

/* M or K over the steps of the window. */
typedef struct {
  const Subassembled *constant; /* the host's constant matrix, which serves unless `varies` */
  bool varies;
  const Term *term; /* whose values were assembled, or NULL */
  int64_t capacity;
  double *values; /* [step in the slab][stage][block of lanes][all subdomains' entries][lane in the block] */
} Series;

typedef struct {
  const Problem *problem;
  const WindowLayout *layout;
  Scheme scheme;
  Window window;
  int64_t held;   /* steps; a rank with none keeps the window's last, since a method needs matrices on every rank */
  int lanes;      /* at least 1, likewise */
  int64_t *start; /* [subdomain_count + 1]: of each subdomain's entries */
  Series mass, stiffness;
  Series staged; /* a block as the host gives it, lane after lane */

  int64_t *first_dof; /* [subdomain_count + 1]: the DOFs in space of the subdomains before */
  int32_t *rows;      /* [subdomain][stage][its DOFs in space]: in a window vector */
  int32_t *slot_rows; /* the same for the slots, where the DOF is shared */

  MarchSpace marches;
  double *slots, *interface; /* [slot_count][width] and [interface][width]: a product's shared rows, and their sums */
  double *before;            /* [2][total]: the step before this rank's first, and a buffer for sending its last */
  Exchange exchange;         /* of the interface */
} WindowOperator;

/* The problem and the layout must outlive the operator. */
stbddc_status window_operator_create(const Problem *problem, const WindowLayout *layout, const Scheme *scheme,
                                     WindowOperator *a);
void window_operator_free(WindowOperator *a);

/* Turns to a window that the layout's slabs were cut for. */
void window_operator_start(WindowOperator *a, const Window *window);

/* Collective. Asks the host for whatever is out of date in M, and in `stiffness`, which is K or the Jacobian. */
stbddc_status window_operator_assemble(WindowOperator *a, const Term *stiffness, const Iterate *iterate);

/* Collective. Puts the Jacobian in the place of K, but asks for it only at steps that are up to `spacing` apart, and
 * interpolates between those. */
stbddc_status window_operator_sample_jacobian(WindowOperator *a, const Iterate *iterate, int64_t spacing);

/* Puts the window's latest Jacobian back in the place of K. Returns false if a K that varies has overwritten it. */
bool window_operator_restore_jacobian(WindowOperator *a);

/* Collective, and while the operator holds K. Replaces it by `share` times K plus 1 - `share` times the Jacobian. */
stbddc_status window_operator_blend(WindowOperator *a, const Iterate *iterate, double share);

/* The next three communicate, but cannot fail. They write the free rows of their results. */

/* y = A x, where x counts as zero in its fixed rows and before the window. */
void window_multiply(const WindowOperator *a, const double *x, double *y);

/* The same with only the diagonal blocks of A, so that every step starts from zero. */
void window_multiply_diagonal(const WindowOperator *a, const double *x, double *y);

/* residual = load - A u, with the fixed rows of u, and with initial[total] before the window. K acts on differences,
 * as in lanes_multiply_differences. Padding gets zeros. `load` may be `residual`. */
void window_residual(const WindowOperator *a, const double *load, const double *initial, const double *u,
                     double *residual);

/* The held step, counted from 0, whose matrices serve step k of a lane. Padding repeats the last. */
static inline int64_t window_held_step(const WindowOperator *a, int lane, int k)
{
  return MIN((int64_t)lane * a->layout->slabs.length + k, a->held - 1);
}

static inline double window_held_step_size(const WindowOperator *a, int64_t held_step)
{
  return window_scale(&a->window, slabs_step(&a->layout->slabs, 0, 0) + held_step);
}

/* The lanes in the block that begins with lane `first`, which is a multiple of MAX_WIDTH as for a march. */
static inline int window_block_lanes(const WindowOperator *a, int first)
{
  return MIN(MAX_WIDTH, a->lanes - first);
}

/* Subdomain s's part of such a block, or its one matrix if the series does not vary. */
static inline double *window_values(const WindowOperator *a, const Series *series, int64_t s, int k, int stage,
                                    int first)
{
  if (!series->varies) return series->constant->values + series->constant->start[s];
  const int64_t matrices = ((int64_t)k * a->layout->stages->count + stage) * a->lanes + first;
  return series->values + matrices * a->start[a->layout->decomposition->subdomain_count] +
         a->start[s] * window_block_lanes(a, first);
}

/* Subdomain s's matrix at one stage of one held step. Its entries lie *stride apart. */
static inline const double *window_step_values(const WindowOperator *a, const Series *series, int64_t s,
                                               int64_t held_step, int stage, int *stride)
{
  const int lane = (int)(held_step / a->layout->slabs.length), first = lane - lane % MAX_WIDTH;
  const double *block = window_values(a, series, s, (int)(held_step % a->layout->slabs.length), stage, first);
  *stride = series->varies ? window_block_lanes(a, first) : 1;
  return series->varies ? block + lane - first : block;
}
