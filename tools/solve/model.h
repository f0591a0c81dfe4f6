/* The mesh, the problem and the solver of a request. */
#ifndef STBDDC_TOOLS_SOLVE_MODEL_H
#define STBDDC_TOOLS_SOLVE_MODEL_H

#include "solve/formula.h"
#include "solve/request.h"

typedef struct {
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
  Formula *formulas; /* the problem refers to them */
  bool has_enthalpy;
} Model;

/* Collective. `model` comes zeroed; destroy it after a failure too. */
int model_create(Program *program, const Request *request, Model *model);
void model_destroy(Model *model);

/* A key of stbddc_fem_mesh_get_integer. */
int64_t model_mesh_integer(const Model *model, const char *key);

/* Collective, and before the program has a context. */
int model_suggest_time_ranks(Program *program, const Request *request, int *time_ranks);

#endif
