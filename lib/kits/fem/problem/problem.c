#include "kits/fem/problem/problem.h"
#include <float.h>
#include <stdlib.h>

const FemTermInfo fem_term_info[TERM_COUNT] = {
    [STBDDC_FEM_CAPACITY] = {"the capacity", ON_CELLS, 1, 0, DBL_MAX},
    [STBDDC_FEM_DIFFUSION] = {"the diffusion coefficient", ON_CELLS, 1, 0, DBL_MAX},
    [STBDDC_FEM_VELOCITY_X] = {"the velocity along x", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_VELOCITY_Y] = {"the velocity along y", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_VELOCITY_Z] = {"the velocity along z", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_REACTION] = {"the reaction coefficient", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_SOURCE] = {"the source", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_EXACT] = {"the exact solution", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_NEUMANN] = {"the Neumann flux", ON_FACETS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_ROBIN] = {"the Robin coefficient", ON_FACETS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_AMBIENT] = {"the ambient value", ON_FACETS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_DIRICHLET] = {"the Dirichlet value", ON_NODES, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_INITIAL] = {"the initial value", ON_NODES, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_EMISSIVITY] = {"the emissivity", ON_FACETS, 0, 0, 1},
    [STBDDC_FEM_SURROUNDINGS] = {"the temperature of the surroundings, in kelvin,", ON_FACETS, 0, 0, DBL_MAX},
    [STBDDC_FEM_TENSOR_XX] = {"the conductivity tensor's entry xx", ON_CELLS, 1, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_TENSOR_YY] = {"the conductivity tensor's entry yy", ON_CELLS, 1, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_TENSOR_ZZ] = {"the conductivity tensor's entry zz", ON_CELLS, 1, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_TENSOR_XY] = {"the conductivity tensor's entry xy", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_TENSOR_YZ] = {"the conductivity tensor's entry yz", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_TENSOR_XZ] = {"the conductivity tensor's entry xz", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [YOUNG] = {NULL, ON_CELLS, 1, 0, DBL_MAX},
    [POISSON] = {NULL, ON_CELLS, 0, -DBL_MAX, DBL_MAX},
};

static void free_setting(FemSetting *setting)
{
  if (setting->potential) fem_table_free(setting->potential);
  free(setting->potential);
  free(setting->groups.at);
}

static void free_members(void *handle)
{
  stbddc_fem_problem *problem = handle;
  for (FemTerm *term = problem->terms; term < problem->terms + TERM_COUNT; term++) {
    for (int64_t s = 0; s < term->settings.count; s++) free_setting(&term->settings.at[s]);
    free(term->settings.at);
    free(term->choice);
  }
  free(problem->flux_facets.at);
  free(problem->flux_start);
  free(problem->dirichlet_nodes.at);
  free(problem->batch);
  free(problem->load_cache);
  free(problem->kept);
  free(problem->facet_weights);
  fem_release(problem->enthalpy);
  stbddc_mesh_destroy(&problem->dofs);
  fem_release(problem->mesh);
}

void fem_setting_fill(FemSetting *setting, double value)
{
  for (int q = 0; q < MAX_POINTS; q++) setting->value[q] = value;
}

static FemSetting setting_of_value(double value)
{
  FemSetting setting = {0};
  fem_setting_fill(&setting, value);
  return setting;
}

static stbddc_status start(stbddc_fem_problem *problem, stbddc_fem_mesh *mesh)
{
  problem->mesh = fem_retain(mesh);
  problem->info = fem_term_info;
  for (int term = 0; term < TERM_COUNT; term++) {
    APPEND(mesh->handle.context, problem->terms[term].settings, setting_of_value(fem_term_info[term].preset));
    problem->terms[term].latest = -1;
  }
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_create(stbddc_fem_mesh *mesh, stbddc_fem_problem **problem)
{
  if (problem) *problem = NULL;
  if (!fem_is(mesh, FEM_MESH)) return STBDDC_ERROR_ARGUMENT;
  stbddc_fem_problem *made = fem_handle_create(mesh->handle.context, FEM_PROBLEM, sizeof *made, free_members);
  return fem_hand_over(mesh->handle.context, made ? start(made, mesh) : STBDDC_ERROR_MEMORY, made, problem);
}

stbddc_status stbddc_fem_problem_destroy(stbddc_fem_problem **problem)
{
  return fem_destroy(problem, FEM_PROBLEM);
}

static stbddc_status require_open(const stbddc_fem_problem *problem)
{
  REQUIRE(problem->handle.context, !problem->fixed, STBDDC_ERROR_ORDER,
          "a problem cannot be changed once it has a solver");
  return STBDDC_OK;
}

stbddc_status fem_require_solver(const stbddc_fem_problem *problem, const char *what)
{
  REQUIRE(problem->handle.context, problem->fixed, STBDDC_ERROR_ORDER, "%s only once the problem has a solver", what);
  return STBDDC_OK;
}

/* Checks a setting, and appends it with its groups. */
static stbddc_status append_setting(stbddc_fem_problem *problem, int term, const char *group, bool is_function,
                                    FemSetting *setting)
{
  stbddc_context *context = problem->handle.context;
  TRY(require_open(problem));
  REQUIRE(context, term >= 0 && term < TERM_COUNT && problem->info[term].name, STBDDC_ERROR_ARGUMENT,
          "%d is no term of a problem", term);
  const FemTermInfo *info = &problem->info[term];
  const double value = setting->value[0];
  REQUIRE(context, setting->fn || !is_function, STBDDC_ERROR_ARGUMENT, "the function for %s is NULL", info->name);
  REQUIRE(context, setting->dependence >= STBDDC_CONSTANT && setting->dependence <= STBDDC_VARIES_WITH_SOLUTION,
          STBDDC_ERROR_ARGUMENT, "%s must be STBDDC_CONSTANT, STBDDC_VARIES_IN_TIME or STBDDC_VARIES_WITH_SOLUTION",
          info->name);
  REQUIRE(context,
          setting->dependence != STBDDC_VARIES_WITH_SOLUTION || (info->place != ON_NODES && term != STBDDC_FEM_EXACT),
          STBDDC_ERROR_ARGUMENT, "%s cannot depend on the solution", info->name);
  REQUIRE(context, value >= -DBL_MAX && value <= DBL_MAX, STBDDC_ERROR_NOT_FINITE, "%s is not finite", info->name);
  REQUIRE(context, value >= info->lowest, STBDDC_ERROR_ARGUMENT, "%s is %g, and must not be negative", info->name,
          value);
  REQUIRE(context, value <= info->highest, STBDDC_ERROR_ARGUMENT, "%s is %g, and must not exceed %g", info->name, value,
          info->highest);
  const int places = info->place == ON_NODES ? ON_CELLS | ON_FACETS | ON_NODES : (int)info->place;
  if (group) TRY(fem_find_groups(problem->mesh, group, places, info->name, &setting->groups));
  APPEND(context, problem->terms[term].settings, *setting);
  return STBDDC_OK;
}

static stbddc_status set_term(stbddc_fem_problem *problem, int term, const char *group, bool is_function,
                              FemSetting *setting)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  const stbddc_status here = append_setting(problem, term, group, is_function, setting);
  const stbddc_status status = fem_agree(problem->handle.context, here);
  if (!here && (status || !group)) problem->terms[term].settings.count--;
  if (status) {
    free_setting(setting);
  } else if (!group) {
    free_setting(&problem->terms[term].settings.at[0]);
    problem->terms[term].settings.at[0] = *setting;
    problem->terms[term].is_set_without_group = true;
  }
  if (!status) problem->terms[term].latest = group ? problem->terms[term].settings.count - 1 : 0;
  return status;
}

stbddc_status stbddc_fem_problem_set_value(stbddc_fem_problem *problem, int term, const char *group, double value)
{
  FemSetting setting = setting_of_value(value);
  return set_term(problem, term, group, false, &setting);
}

stbddc_status stbddc_fem_problem_set_function(stbddc_fem_problem *problem, int term, const char *group, int dependence,
                                              stbddc_fem_function fn, void *user)
{
  FemSetting setting = {.fn = fn, .user = user, .dependence = dependence};
  return set_term(problem, term, group, true, &setting);
}

/* `what` is to be added to the latest setting of a load. */
static stbddc_status check_addition(const stbddc_fem_problem *problem, int term, bool has_function, const char *what)
{
  stbddc_context *context = problem->handle.context;
  TRY(require_open(problem));
  REQUIRE(context, term == STBDDC_FEM_SOURCE || term == STBDDC_FEM_NEUMANN || term == STBDDC_FEM_AMBIENT,
          STBDDC_ERROR_ARGUMENT, "only the source, the Neumann flux and the ambient value take %s", what);
  REQUIRE(context, has_function, STBDDC_ERROR_ARGUMENT, "the function for %s is NULL", what);
  REQUIRE(context, problem->terms[term].latest >= 0, STBDDC_ERROR_ORDER, "set %s before giving it %s",
          problem->info[term].name, what);
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_set_amplitude(stbddc_fem_problem *problem, int term, stbddc_fem_curve fn, void *user)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_agree(problem->handle.context, check_addition(problem, term, fn, "an amplitude")));
  problem->terms[term].settings.at[problem->terms[term].latest].amplitude = (FemCurve){fn, user};
  return STBDDC_OK;
}

static stbddc_status prepare_support(stbddc_fem_problem *problem, int term, stbddc_fem_function fn)
{
  TRY(check_addition(problem, term, fn, "a support"));
  FemTerm *of = &problem->terms[term];
  if (of->zero_setting) return STBDDC_OK;
  APPEND(problem->handle.context, of->settings, setting_of_value(0));
  of->zero_setting = (int32_t)of->settings.count - 1;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_set_support(stbddc_fem_problem *problem, int term, stbddc_fem_function fn, void *user)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_agree(problem->handle.context, prepare_support(problem, term, fn)));
  FemSetting *setting = &problem->terms[term].settings.at[problem->terms[term].latest];
  setting->support.fn = fn, setting->support.user = user;
  return STBDDC_OK;
}

static stbddc_status check_enthalpy(stbddc_context *context, int form, stbddc_fem_curve fn)
{
  REQUIRE(context, form == STBDDC_FEM_ENTHALPY || form == STBDDC_FEM_ENTHALPY_SLOPE, STBDDC_ERROR_ARGUMENT,
          "%d is no form of an enthalpy", form);
  REQUIRE(context, fn, STBDDC_ERROR_ARGUMENT, "the function for the enthalpy is NULL");
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_set_enthalpy(stbddc_fem_problem *problem, const char *group, int form,
                                              stbddc_fem_curve fn, void *user)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_agree(problem->handle.context, check_enthalpy(problem->handle.context, form, fn)));
  FemSetting setting = {.enthalpy = {fn, user}, .enthalpy_form = form};
  return set_term(problem, STBDDC_FEM_CAPACITY, group, false, &setting);
}

stbddc_status stbddc_fem_problem_use_lumped_mass(stbddc_fem_problem *problem)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_agree(problem->handle.context, require_open(problem)));
  problem->lumped = true;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_set_stabilization(stbddc_fem_problem *problem, int stabilization)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  stbddc_context *context = problem->handle.context;
  const bool known = stabilization == STBDDC_FEM_GALERKIN || stabilization == STBDDC_FEM_SUPG;
  TRY(fem_agree(context, known
                             ? require_open(problem)
                             : FAIL(context, STBDDC_ERROR_ARGUMENT, "%d is no kind of stabilization", stabilization)));
  problem->supg = stabilization == STBDDC_FEM_SUPG;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_use_nested_meshes(stbddc_fem_problem *problem)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  stbddc_context *context = problem->handle.context;
  TRY(fem_agree(context, problem->mesh->template_count
                             ? require_open(problem)
                             : FAIL(context, STBDDC_ERROR_UNSUPPORTED,
                                    "only a box has nested meshes; on any other, the solver makes its own levels")));
  problem->nested = true;
  return STBDDC_OK;
}

typedef struct {
  int dependence;
  bool has_function, has_value;
} Survey;

static Survey survey(const stbddc_fem_problem *problem, unsigned terms)
{
  Survey found = {STBDDC_CONSTANT, false, false};
  for (int term = 0; term < TERM_COUNT; term++)
    for (int64_t s = 0; terms >> term & 1 && s < problem->terms[term].settings.count; s++) {
      const FemSetting *setting = &problem->terms[term].settings.at[s];
      if (setting->dependence > found.dependence) found.dependence = setting->dependence;
      if (setting->amplitude.fn && found.dependence == STBDDC_CONSTANT) found.dependence = STBDDC_VARIES_IN_TIME;
      found.has_function = found.has_function || setting->fn;
      found.has_value = found.has_value || setting->value[0] != 0;
    }
  return found;
}

int fem_dependence(const stbddc_fem_problem *problem, unsigned terms)
{
  return survey(problem, terms).dependence;
}

bool fem_has_function(const stbddc_fem_problem *problem, unsigned terms)
{
  return survey(problem, terms).has_function;
}

bool fem_vanishes(const stbddc_fem_problem *problem, unsigned terms)
{
  const Survey found = survey(problem, terms);
  return !found.has_function && !found.has_value;
}
