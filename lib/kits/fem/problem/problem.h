/* The terms of a problem, and where each of them holds. */
#pragma once
#include "kits/fem/mesh/mesh.h"

/* The public terms are followed by the material of linear elasticity. */
enum { YOUNG = STBDDC_FEM_INITIAL + 1, POISSON, TERM_COUNT };

/* Sets of terms */
#define TERM(name) (1U << STBDDC_FEM_##name)
#define VELOCITY_TERMS (TERM(VELOCITY_X) | TERM(VELOCITY_Y) | TERM(VELOCITY_Z))
#define STIFFNESS_TERMS (TERM(DIFFUSION) | VELOCITY_TERMS | TERM(REACTION))
#define FLUX_TERMS (TERM(NEUMANN) | TERM(ROBIN) | TERM(AMBIENT))

typedef struct {
  const char *name; /* NULL if the problem has no such term */
  FemPlace place;
  double preset, lowest;
} FemTermInfo;

extern const FemTermInfo fem_term_info[TERM_COUNT];

/* What one call has set. */
typedef struct {
  FemIndices groups;
  stbddc_fem_function fn; /* NULL for a value */
  void *user;
  int dependence;
  double value[MAX_POINTS]; /* repeated, so that it reads like the results of a function */
} FemSetting;

typedef struct {
  LIST(FemSetting) settings; /* the first holds where no group does */
  bool is_set_without_group;
  int32_t *choice; /* the setting of each cell, flux facet, Dirichlet node or node; NULL if it is always the first */
} FemTerm;

struct stbddc_fem_problem {
  FemHandle handle;
  stbddc_fem_mesh *mesh;
  const FemTermInfo *info; /* [TERM_COUNT]: what its terms are called, and may be */
  FemTerm terms[TERM_COUNT];
  bool supg, nested;

  /* Made for the first solver */
  bool fixed;
  FemIndices flux_facets; /* those with Neumann or Robin terms, ascending */
  int64_t *flux_start;    /* of each cell in flux_facets; NULL if there are none */
  FemIndices dirichlet_nodes;
  stbddc_mesh *dofs;
  struct FemBatch *batch;
  struct FemLoadCache *load_cache;
};

static inline const FemSetting *fem_setting(const stbddc_fem_problem *problem, int term, int64_t index)
{
  const FemTerm *of = &problem->terms[term];
  return &of->settings.at[of->choice ? of->choice[index] : 0];
}

/* The most that any of these terms depends on. */
int fem_dependence(const stbddc_fem_problem *problem, unsigned terms);

/* Whether a function gives any of these terms anywhere. */
bool fem_has_function(const stbddc_fem_problem *problem, unsigned terms);

/* Whether all of these terms are the value 0 everywhere. */
bool fem_vanishes(const stbddc_fem_problem *problem, unsigned terms);

/* Finds the flux facets, the Dirichlet nodes and every term's `choice`. Can be repeated after a failure. */
stbddc_status fem_place_terms(stbddc_fem_problem *problem);

/* Collective. Gives `dofs` the prolongations from a box's coarser meshes. */
stbddc_status fem_add_nested_meshes(const stbddc_fem_mesh *mesh, stbddc_mesh *dofs);

/* For solver.c and elasticity.c. The first places the terms, and makes what integrates them. */
stbddc_status fem_prepare_terms(stbddc_fem_problem *problem);
stbddc_status fem_use_blocks(const stbddc_fem_mesh *mesh, stbddc_mesh *dofs, stbddc_solver *solver);

/* Ends the making of a solver: destroys what the caller is not to get, and returns `status`. */
stbddc_status fem_hand_over_solver(stbddc_status status, stbddc_operator *made, stbddc_solver **solver,
                                   stbddc_operator **op);
