/* The terms of a problem, and where each of them holds. */
#pragma once
#include "kits/fem/mesh/mesh.h"
#include "kits/fem/problem/heat_table.h"

/* The public terms are followed by the material of linear elasticity. */
enum { YOUNG = STBDDC_FEM_TENSOR_XZ + 1, POISSON, TERM_COUNT };

/* Sets of terms */
#define TERM(name) (1U << STBDDC_FEM_##name)
#define VELOCITY_TERMS (TERM(VELOCITY_X) | TERM(VELOCITY_Y) | TERM(VELOCITY_Z))
#define STIFFNESS_TERMS (TERM(DIFFUSION) | VELOCITY_TERMS | TERM(REACTION))
#define TENSOR_TERMS (0x3FU << STBDDC_FEM_TENSOR_XX)
#define FLUX_TERMS (TERM(NEUMANN) | TERM(ROBIN) | TERM(AMBIENT))
#define RADIATION_TERMS (TERM(EMISSIVITY) | TERM(SURROUNDINGS))

typedef struct {
  const char *name; /* NULL if the problem has no such term */
  FemPlace place;
  double preset, lowest, highest;
} FemTermInfo;

extern const FemTermInfo fem_term_info[TERM_COUNT];

/* The load is a sum of parts. Those from LOAD_FIXED on are shapes that are integrated once: the first is constant, and
 * each later one has an amplitude in time. LOAD_REST is integrated whenever it is needed. */
enum { LOAD_WHOLE, LOAD_REST, LOAD_FIXED };

/* What one call has set. */
typedef struct {
  FemIndices groups;
  stbddc_fem_function fn; /* NULL for a value */
  void *user;
  int dependence;           /* without the amplitude */
  double value[MAX_POINTS]; /* repeated, so that it reads like the results of a function */
  FemCurve amplitude;
  struct {
    stbddc_fem_function fn; /* NULL if the setting may be other than zero anywhere */
    void *user;
  } support;
  int part; /* of the load */
  /* A capacity may be an enthalpy. Its `value` is then the capacity that the solver's unknowns are scaled by. */
  FemCurve enthalpy;
  int enthalpy_form;
  FemHeatTable *potential; /* of a diffusion coefficient that is a curve in u, and else NULL */
} FemSetting;

typedef struct {
  LIST(FemSetting) settings; /* the first holds where no group does */
  bool is_set_without_group;
  int64_t latest;       /* the setting of the latest call, or -1 */
  int32_t zero_setting; /* holds outside the supports; 0 if there are none */
  int32_t *choice; /* the setting of each cell, flux facet, Dirichlet node or node; NULL if it is always the first */
} FemTerm;

struct stbddc_fem_problem {
  FemHandle handle;
  stbddc_fem_mesh *mesh;
  const FemTermInfo *info; /* [TERM_COUNT]: what its terms are called, and may be */
  FemTerm terms[TERM_COUNT];
  bool supg, nested, lumped;

  /* Made for the first solver */
  bool fixed;
  int axes;
  unsigned tensor_terms;  /* TENSOR_TERMS, or 0 if none of them is set */
  FemIndices flux_facets; /* those with Neumann, Robin or radiation terms, ascending */
  int64_t *flux_start;    /* of each cell in flux_facets; NULL if there are none */
  FemIndices dirichlet_nodes;
  stbddc_mesh *dofs;
  struct FemBatch *batch;
  struct FemLoadCache *load_cache;
  struct FemKeptStiffness *kept;
  double *facet_weights; /* [flux facet][facet_points]; NULL unless they are kept */
  int facet_points;
  int load_parts;               /* the end of their numbers */
  struct FemEnthalpy *enthalpy; /* a handle; NULL if there is none */
};

static inline const FemSetting *fem_setting(const stbddc_fem_problem *problem, int term, int64_t index)
{
  const FemTerm *of = &problem->terms[term];
  return &of->settings.at[of->choice ? of->choice[index] : 0];
}

/* Whether a setting is the value 0. */
static inline bool fem_setting_vanishes(const FemSetting *setting)
{
  return !setting->fn && setting->value[0] == 0;
}

/* Gives a setting one value at all points. */
void fem_setting_fill(FemSetting *setting, double value);

/* Fails unless the problem has a solver; `what` cannot be done before that. */
stbddc_status fem_require_solver(const stbddc_fem_problem *problem, const char *what);

/* The most that any of these terms depends on. */
int fem_dependence(const stbddc_fem_problem *problem, unsigned terms);

/* Whether a function gives any of these terms anywhere. */
bool fem_has_function(const stbddc_fem_problem *problem, unsigned terms);

/* Whether all of these terms are the value 0 everywhere. */
bool fem_vanishes(const stbddc_fem_problem *problem, unsigned terms);

/* Finds the flux facets, the Dirichlet nodes and every term's `choice`. Can be repeated after a failure. */
stbddc_status fem_place_terms(stbddc_fem_problem *problem);

/* The place of a facet among the flux facets, or -1. */
int64_t fem_flux_index(const stbddc_fem_problem *problem, int64_t facet);

/* Collective. Gives `dofs` the prolongations from a box's coarser meshes. */
stbddc_status fem_add_nested_meshes(const stbddc_fem_mesh *mesh, stbddc_mesh *dofs);

/* For solver.c and elasticity.c. The first places the terms, and makes what integrates them. */
stbddc_status fem_prepare_terms(stbddc_fem_problem *problem);
stbddc_status fem_use_blocks(const stbddc_fem_mesh *mesh, stbddc_mesh *dofs, stbddc_solver *solver);

/* Ends the making of a solver: destroys what the caller is not to get, and returns `status`. */
stbddc_status fem_hand_over_solver(stbddc_status status, stbddc_operator *made, stbddc_solver **solver,
                                   stbddc_operator **op);
