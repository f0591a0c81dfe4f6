#include "solve/model.h"

#include "cli/expression.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The expressions that the problem refers to. */
typedef struct Formula {
  Expression *expression;
  struct Formula *next;
} Formula;

/* A flag whose value lists expressions for consecutive terms. */
typedef struct {
  const char *name;
  const TextList *values;
  int first_term, fewest, most;
} TermFlag;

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

static stbddc_status create_mesh(stbddc_context *context, const Request *request, stbddc_fem_mesh **mesh)
{
  static const int shapes[3][2] = {{STBDDC_FEM_LINE, STBDDC_FEM_LINE},
                                   {STBDDC_FEM_QUADRILATERAL, STBDDC_FEM_TRIANGLE},
                                   {STBDDC_FEM_HEXAHEDRON, STBDDC_FEM_TETRAHEDRON}};
  if (request->mesh) return stbddc_fem_mesh_read_gmsh(context, request->mesh, (int)request->order, mesh);
  return (request->output ? stbddc_fem_mesh_create_box_whole : stbddc_fem_mesh_create_box)(
      context, shapes[request->box_dimension - 1][request->simplices], request->order ? (int)request->order : 1,
      request->box, request->size, has_blocks(request) ? request->subdomains : NULL, mesh);
}

/* ---- Terms ---- */

static int evaluate(void *expression, const stbddc_fem_query *query, int64_t count, const double *points,
                    double *values)
{
  double time = 0;
  stbddc_fem_query_get_time(query, &time);
  expression_evaluate(expression, time, count, 3, points, values);
  return 0;
}

static int evaluate_with_solution(void *expression, const stbddc_fem_query *query, int64_t count, const double *points,
                                  double *values)
{
  double time = 0, *gradients = NULL;
  stbddc_fem_query_get_time(query, &time);
  if (expression_uses_gradient(expression) && !(gradients = malloc(3 * count * sizeof *gradients)))
    return stbddc_fem_query_set_message(query, "out of memory"), STBDDC_ERROR_MEMORY;
  const stbddc_status status = stbddc_fem_query_get_solution(query, count, values, gradients);
  if (!status) expression_evaluate_with_solution(expression, time, count, points, values, gradients, values);
  free(gradients);
  return status;
}

static int compile(Program *program, const char *flag, const char *text, Model *model)
{
  Formula *formula = calloc(1, sizeof *formula);
  if (!formula) return GIVE_UP(program, "out of memory");
  formula->next = model->formulas;
  model->formulas = formula;
  return expression_create_with_solution(program, flag, text, &formula->expression);
}

static stbddc_status set_term(stbddc_fem_problem *problem, int term, const char *group, Expression *expression)
{
  if (expression_uses_solution(expression))
    return stbddc_fem_problem_set_function(problem, term, group, STBDDC_VARIES_WITH_SOLUTION, evaluate_with_solution,
                                           expression);
  const int dependence = expression_varies_in_time(expression) ? STBDDC_VARIES_IN_TIME : STBDDC_CONSTANT;
  if (dependence != STBDDC_CONSTANT || expression_varies_in_space(expression))
    return stbddc_fem_problem_set_function(problem, term, group, dependence, evaluate, expression);
  double value;
  expression_evaluate(expression, 0, 1, 3, (double[3]){0}, &value);
  return stbddc_fem_problem_set_value(problem, term, group, value);
}

/* Cuts "GROUP=E" in two, and returns the group or NULL. The last "=" counts, since a name such as "x=0" may hold one.
 */
static char *cut_group(char *text, char **expressions)
{
  *expressions = text;
  for (const char *equals; (equals = expression_find_assignment(*expressions));)
    *expressions = text + (equals - text) + 1;
  if (*expressions == text) return NULL;
  char *end = *expressions - 1;
  while (end > text && end[-1] == ' ') end--;
  *end = 0;
  return text + strspn(text, " ");
}

/* `text` is a copy of `given` to cut up. */
static int set_terms_of_value(Program *program, const TermFlag *flag, const char *given, char *text, Model *model)
{
  char *next, *components[3] = {0};
  const char *group = cut_group(text, &next);
  int count = 0;
  for (; next && count < flag->most; next = expression_cut_component(next)) components[count++] = next;
  if (next || count < flag->fewest)
    return REFUSE(program, "%s takes %s%d expression%s here, not \"%.200s\"%s", flag->name,
                  flag->fewest < flag->most ? "up to " : "", flag->most, flag->most > 1 ? "s with commas between" : "",
                  given, next ? "; write decimals with a point" : "");
  for (int c = 0; c < flag->most; c++) {
    TRY(program_agree(program, compile(program, flag->name, c < count ? components[c] : "0", model)));
    if (expression_uses_gradient(model->formulas->expression) &&
        (flag->first_term == STBDDC_FEM_NEUMANN || flag->first_term == STBDDC_FEM_ROBIN))
      return REFUSE(program, "%s may use u, but not grad_u", flag->name);
    CALL(program, set_term(model->problem, flag->first_term + c, group, model->formulas->expression));
  }
  return EXIT_SOLVED;
}

static int set_terms_of_flag(Program *program, const TermFlag *flag, Model *model)
{
  int status = EXIT_SOLVED;
  for (int i = 0; !status && i < flag->values->count; i++) {
    char *text = strdup(flag->values->items[i]);
    status = program_agree(program, text ? EXIT_SOLVED : GIVE_UP(program, "out of memory"));
    if (!status && text) status = set_terms_of_value(program, flag, flag->values->items[i], text, model);
    free(text);
  }
  return status;
}

static bool lacks_a_group(const TextList *values)
{
  for (int i = 0; i < values->count; i++)
    if (!expression_find_assignment(values->items[i])) return true;
  return false;
}

static int set_terms(Program *program, const Request *r, Model *model)
{
  const int axes = (int)model_mesh_integer(model, "axes");
  const TermFlag flags[] = {
      {"--capacity", &r->capacity, STBDDC_FEM_CAPACITY, 1, 1},    {"--nu", &r->nu, STBDDC_FEM_DIFFUSION, 1, 1},
      {"--beta", &r->beta, STBDDC_FEM_VELOCITY_X, axes, axes},    {"--sigma", &r->sigma, STBDDC_FEM_REACTION, 1, 1},
      {"--source", &r->source, STBDDC_FEM_SOURCE, 1, 1},          {"--exact", &r->exact, STBDDC_FEM_EXACT, 1, 1},
      {"--neumann", &r->neumann, STBDDC_FEM_NEUMANN, 1, 1},       {"--robin", &r->robin, STBDDC_FEM_ROBIN, 1, 2},
      {"--dirichlet", &r->dirichlet, STBDDC_FEM_DIRICHLET, 1, 1}, {"--initial", &r->initial, STBDDC_FEM_INITIAL, 1, 1}};
  if (lacks_a_group(&r->dirichlet) && (lacks_a_group(&r->neumann) || lacks_a_group(&r->robin)))
    return REFUSE(program, "--dirichlet and %s cannot both take the whole boundary; give one of them a GROUP=",
                  lacks_a_group(&r->neumann) ? "--neumann" : "--robin");
  for (int f = 0; f < COUNT_OF(flags); f++) TRY(set_terms_of_flag(program, &flags[f], model));
  if (!r->dirichlet.count && !r->neumann.count && !r->robin.count)
    CALL(program, stbddc_fem_problem_set_value(model->problem, STBDDC_FEM_DIRICHLET, NULL, 0));
  if (r->supg) CALL(program, stbddc_fem_problem_set_stabilization(model->problem, STBDDC_FEM_SUPG));
  return EXIT_SOLVED;
}

/* ---- Solver ---- */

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
  TRY(set_terms(program, request, model));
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
  for (Formula *formula; (formula = model->formulas); free(formula)) {
    model->formulas = formula->next;
    expression_destroy(formula->expression);
  }
}
