/* The equations of one window, subassembled:  D u_k - B u_(k-1) = F_k  for each step k.
 *
 * Window vectors have a row for each DOF of the decomposition, as time/slabs.h shows, and are consistent. Their first
 * `free` rows are the unknowns. If the scheme has several stages, that decomposition is the one of operator/stages.h.
 */
#ifndef STBDDC_OPERATOR_SYSTEM_H
#define STBDDC_OPERATOR_SYSTEM_H

#include "operator/equilibration.h"
#include "operator/stages.h"
#include "time/scheme.h"

/* A subdomain's matrices for one step, on the pattern of its shape. */
typedef struct {
  const Shape *shape;
  int32_t user;             /* a subdomain that has them, for messages */
  double *diagonal, *below; /* D and B */
  double *mass;             /* weighs the values where slabs meet */
  double stiffness;         /* the mean of dt K(i,i) / M(i,i); infinite without mass */
  double transport;         /* about the elements that the flow crosses in a step */

  /* What they were made from, with one unknown for each DOF: M and dt K, or their means over the step. */
  struct {
    const Shape *shape;
    double *mass, *stiffness;
  } space;
} StepMatrices;

/* The exponent by which the smoothest function on a subdomain decays in one step. It is exact for bilinear squares,
 * where K(i,i) / M(i,i) is 6 nu / h^2 and that function decays at the rate pi^2 nu / H^2. */
static inline double step_decay(const StepMatrices *step)
{
  const double pi = 3.14159265358979323846, diameter = step->shape->diameter;
  return pi * pi / 6 * step->stiffness / (diameter * diameter);
}

/* The rows of a window vector that a thread takes at a time. */
enum { ROWS_IN_CHUNK = 512 };

/* From this decay on, a step has next to nothing to do with the one before. */
enum { EVERY_STEP_DECAY = 5 };

typedef struct {
  const Decomposition *decomposition;
  Shapes *shapes;
  bool symmetric;         /* every D is, on all ranks */
  bool may_be_indefinite; /* in a subdomain: see stiffening.h */
  Scaling scaling;        /* of the free rows and columns, from the host's matrices to these; all zero for none */
  Scheme scheme;
  const Stages *stages;

  /* Equal matrices are stored once, as one "kind". */
  int32_t kind_count;
  StepMatrices *kinds;
  int32_t *kind_of;  /* see system_kind */
  bool steps_differ; /* within a slab */

  Slabs slabs;
  int group_count;   /* at least 1 */
  LaneRange *groups; /* cover the lanes */

  double *slots;     /* [slot_count][row width]: work space, for methods too */
  double *interface; /* [interface][row width]: the same */
  double *halo;      /* [2][total]: the same */
  double *packed;    /* [thread][PACKED_VECTORS][largest][MAX_WIDTH]: the same */
} WindowSystem;

/* A system with no matrices and no slabs yet. */
WindowSystem system_start(const Stages *stages, Scheme scheme);

/* Collective. Finds the system's scaling from these matrices. `in_space` gets it for the DOFs in space. */
stbddc_status system_find_scaling(WindowSystem *system, const Subassembled *mass, const Subassembled *stiffness,
                                  double dt, Scaling *in_space);

/* Multiplies each free row of a window vector by its factor, unless those are NULL. */
void system_scale(const WindowSystem *system, const double *factors, double *x);

/* Collective. Forms the matrices of every step from one M and one K. */
stbddc_status system_form_steps(WindowSystem *system, const Subassembled *mass, const Subassembled *stiffness,
                                double dt);

/* Collective. Completes the system, or cuts it anew. Call it again when the number of threads changes. */
stbddc_status system_set_slabs(WindowSystem *system, Slabs slabs);
void system_free(WindowSystem *system);

/* Gives every step of each free row that row's value. */
void system_fill_rows(const WindowSystem *system, const double *values, double *x);

/* Sets the steps from `steps` on to zero in the free rows. */
void system_clear_padding(const WindowSystem *system, int64_t steps, double *x);

/* The kind of subdomain s at step k of the slabs in a group. */
static inline int32_t system_kind(const WindowSystem *system, int64_t s, int group, int k)
{
  const int64_t level = system->steps_differ ? (int64_t)group * system->slabs.length + k : group;
  return system->kind_of[level * system->decomposition->subdomain_count + s];
}

/* The values in the free rows of a window vector, and in those that this rank owns. */
static inline int64_t system_length(const WindowSystem *system)
{
  return system->decomposition->free * slabs_row_width(&system->slabs);
}

static inline int64_t system_owned_length(const WindowSystem *system)
{
  return system->decomposition->owned * slabs_row_width(&system->slabs);
}

#endif
