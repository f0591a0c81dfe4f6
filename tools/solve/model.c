#include "solve/model.h"

#include "solve/terms.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* Up to so many ranks in space, with a file of up to so many bytes, the whole mesh costs little. The solver then cuts
 * it better, and each step is one file. */
enum { FEW_RANKS = 8, SMALL_FILE = 32 << 20 };
/* What a run under error control is taken to have. */
enum { USUAL_STEPS = 100 };

int64_t model_mesh_integer(const Model *model, const char *key)
{
  int64_t value = 0;
  stbddc_fem_mesh_get_integer(model->mesh, key, &value);
  return value;
}

static bool has_blocks(const Request *request)
{
  return request->subdomain_axes > 1 ||
         (request->box_dimension == 1 && request->subdomain_axes && request->subdomains[0] <= request->box[0]);
}

static bool writes_to(const Request *request, const char *suffix)
{
  const char *own = request->output ? strrchr(request->output, '.') : NULL;
  return own && !strcmp(own, suffix);
}

/* Collective, so that all ranks decide alike even if one cannot see the file. */
static bool has_large_file(const Request *request)
{
  struct stat facts;
  int is_large = request->mesh && !stat(request->mesh, &facts) && facts.st_size > SMALL_FILE;
  MPI_Allreduce(MPI_IN_PLACE, &is_large, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  return is_large;
}

/* Whether each rank is to hold only its own part of the mesh. */
static bool takes_parts(const stbddc_context *context, const Request *request)
{
  int ranks = 1;
  stbddc_context_get_grid(context, NULL, &ranks, NULL, NULL);
  if (request_needs_history(request) || writes_to(request, ".vtu") || (request->mesh && request->enthalpy.count))
    return false;
  return ranks > FEW_RANKS || writes_to(request, ".pvtu") || (!request->mesh && !request->output) ||
         has_large_file(request);
}

static stbddc_status create_mesh(stbddc_context *context, const Request *request, stbddc_fem_mesh **mesh)
{
  static const int shapes[3][2] = {{STBDDC_FEM_LINE, STBDDC_FEM_LINE},
                                   {STBDDC_FEM_QUADRILATERAL, STBDDC_FEM_TRIANGLE},
                                   {STBDDC_FEM_HEXAHEDRON, STBDDC_FEM_TETRAHEDRON}};
  const bool in_parts = takes_parts(context, request);
  if (request->mesh)
    return (in_parts ? stbddc_fem_mesh_read_gmsh_part : stbddc_fem_mesh_read_gmsh)(context, request->mesh,
                                                                                   (int)request->order, mesh);
  return (in_parts ? stbddc_fem_mesh_create_box : stbddc_fem_mesh_create_box_whole)(
      context, shapes[request->box_dimension - 1][request->simplices], request->order ? (int)request->order : 1,
      request->box, request->size, has_blocks(request) ? request->subdomains : NULL, mesh);
}

/* A mesh belongs to a context, whose time ranks are fixed. So it is made once more, only to be measured. */
int model_suggest_time_ranks(Program *program, const Request *request, int *time_ranks)
{
  *time_ranks = 1;
  if (program->ranks == 1 || request->steady) return EXIT_SOLVED;
  Model trial = {0};
  TRY(program_start(program, 1, false));
  CALL(program, create_mesh(program->context, request, &trial.mesh));
  const int dimension = (int)model_mesh_integer(&trial, "dimension");
  const int64_t nodes = model_mesh_integer(&trial, "nodes");
  model_destroy(&trial);
  stbddc_context_destroy(&program->context);
  return program_check(program, stbddc_suggest_time_ranks(MPI_COMM_WORLD, dimension, nodes,
                                                          request->steps ? request->steps : USUAL_STEPS, time_ranks));
}

static stbddc_status set_count(stbddc_solver *solver, const char *key, int64_t count)
{
  char text[32];
  snprintf(text, sizeof text, "%lld", (long long)count);
  return count ? stbddc_solver_set_option(solver, key, text) : STBDDC_OK;
}

int model_create(Program *program, const Request *request, Model *model)
{
  CALL(program, create_mesh(program->context, request, &model->mesh));
  CALL(program, stbddc_fem_problem_create(model->mesh, &model->problem));
  TRY(terms_set(program, request, (int)model_mesh_integer(model, "axes"), model->problem, &model->formulas));
  for (const Formula *formula = model->formulas; formula; formula = formula->next)
    model->has_enthalpy = model->has_enthalpy || formula->is_enthalpy;
  CALL(program, stbddc_fem_problem_create_solver(model->problem, &model->solver, NULL));
  if (!has_blocks(request)) CALL(program, set_count(model->solver, "subdomains", request->subdomains[0]));
  CALL(program, set_count(model->solver, "slabs", request->slabs));
  return arguments_set_options(program, &request->settings, model->solver);
}

void model_destroy(Model *model)
{
  stbddc_solver_destroy(&model->solver);
  stbddc_fem_problem_destroy(&model->problem);
  stbddc_fem_mesh_destroy(&model->mesh);
  formulas_destroy(&model->formulas);
}
