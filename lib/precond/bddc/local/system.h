/* The subassembled system of a window, A~ in the papers before its primal DOFs are joined: each subdomain's own
 * matrices D and B of  D u_k - B u_(k-1) = F_k.  The stages of a step count as components, and equal matrices are
 * stored once. */
#pragma once
#include "precond/bddc/regularisation/regularisation.h"
#include "spacetime/march.h"

/* A subdomain's matrices for one step, on its pattern. The values serve only the set-up. */
typedef struct {
  const LocalPattern *pattern;
  int32_t user; /* a subdomain that has them, for messages */
  StepScales scales;
  double *diagonal, *below; /* D and B */
  double *mass;             /* weighs the values on the time interface */
  double *neumann;          /* D for the Neumann problem, if that has been regularised; else NULL */
  bool is_stiffened;        /* that has taken a Laplacian or a shift on the interface */
} LocalMatrices;

typedef struct {
  const Grid *grid;
  const Decomposition *decomposition;
  const LocalPatterns *patterns;
  Slabs slabs;
  int64_t width;  /* of a row of a window vector */
  bool symmetric; /* every D is, on all ranks */

  int32_t count;
  LocalMatrices *matrices;
  int32_t *matrices_of; /* [frozen step][subdomain] */
  const FrozenMatrices *frozen;

  int group_count;    /* at least 1 */
  LaneRange *groups;  /* runs of lanes that meet the same matrices */
  int distinct_steps; /* the length of a slab if its steps differ, and else 1 */
} LocalSystem;

/* Collective. The part that needs no values: it gives the local patterns their fill-reducing orders. */
stbddc_status local_system_prepare(const WindowLayout *layout);

/* Collective. */
stbddc_status local_system_create(const WindowLayout *layout, const FrozenMatrices *frozen, LocalSystem *system);
void local_system_release_values(LocalSystem *system);
void local_system_free(LocalSystem *system);

/* The number of subdomain s's matrices at step k of the slabs in a group. */
static inline int32_t local_system_find(const LocalSystem *system, int64_t s, int group, int k)
{
  const int64_t step = frozen_step_of(system->frozen, &system->slabs, system->groups[group].first, k);
  return system->matrices_of[step * system->decomposition->subdomain_count + s];
}

/* The words that begin a message about one of subdomain s's matrices. */
typedef struct {
  char text[128];
} MatrixName;

MatrixName local_system_name(const LocalSystem *system, int32_t s, const char *matrix);
