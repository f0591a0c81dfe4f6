/* The mesh, the problem and the solver of a request. */
#ifndef STBDDC_TOOLS_SOLVE_MODEL_H
#define STBDDC_TOOLS_SOLVE_MODEL_H

#include "solve/request.h"

#include <stbddc_fem.h>

typedef struct {
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
  struct Formula *formulas;
} Model;

/* Collective. `model` comes zeroed; destroy it after a failure too. */
int model_create(Program *program, const Request *request, Model *model);
void model_destroy(Model *model);

/* A key of stbddc_fem_mesh_get_integer. */
int64_t model_mesh_integer(const Model *model, const char *key);

#endif
