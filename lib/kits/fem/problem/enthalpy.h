/* The unknowns of a problem with an enthalpy.
 *
 * The solver integrates M w' + K u(w) = f, where w is the heat at a node divided by a fixed capacity. Every time scheme
 * then conserves heat, and u(w) is continuous even where the enthalpy jumps. For one material with the table's anchor a
 * and capacity c,
 *
 *     w = a + (H(u) - H(a)) / c,
 *
 * so w has the units of u. Where materials meet, a node takes the mean of theirs, weighted by their shares of its
 * capacity. A material with a plain capacity has w = u. */
#pragma once
#include "kits/fem/problem/problem.h"

typedef struct {
  FemHeatTable *table;
  double weight;
  int64_t next; /* the node's next share, or -1 */
} FemShare;

typedef struct {
  int64_t first_share; /* or -1 */
  double capacity;     /* lumped, over all its cells on this rank */
  bool is_prescribed;
  /* The latest inversion, since all the cells around a node ask for the same. */
  double state, u, slope;
} FemNodeHeat;

typedef struct FemEnthalpy {
  FemHandle handle;
  const stbddc_fem_mesh *mesh;
  int64_t table_count;
  FemHeatTable *tables; /* for each setting of the capacity; with no curve where that is not a used enthalpy */
  LIST(FemShare) shares;
  FemNodeHeat *nodes; /* a periodic node uses its master's */
} FemEnthalpy;

/* These leave the cause of a failure in the message of the problem's batch. `slope`, which is du/dw, may be NULL. */
stbddc_status fem_enthalpy_invert(FemEnthalpy *enthalpy, int64_t node, double state, double *u, double *slope);
stbddc_status fem_enthalpy_apply(FemEnthalpy *enthalpy, int64_t node, double u, double *state);

/* Fails if u, which one of the two has met, lies where the enthalpy does not rise. */
stbddc_status fem_enthalpy_require_sound(const FemEnthalpy *enthalpy, int64_t node, double u);

/* Turns values of u at `count` nodes into states. `nodes` is NULL for the first `count`, and `enthalpy` may be NULL. */
stbddc_status fem_enthalpy_apply_all(FemEnthalpy *enthalpy, int64_t count, const int64_t *nodes, double *values);

static inline FemNodeHeat *fem_node_heat(const FemEnthalpy *enthalpy, int64_t node)
{
  return &enthalpy->nodes[fem_node_master(enthalpy->mesh, node)];
}
