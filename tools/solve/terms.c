#include "solve/terms.h"

#include "solve/separation.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_COMPONENTS = 9, TEXT_SIZE = 4096 };

/* One value of a flag, cut up. */
typedef struct {
  const char *given, *group; /* the group may be NULL */
  int count;                 /* MOST_COMPONENTS + 1 if there are more */
  const char *components[MOST_COMPONENTS];
} Value;

typedef struct Builder Builder;

/* A flag whose values list expressions, by default for consecutive terms. */
typedef struct {
  const char *name;
  const TextList *values;
  int first_term, fewest, most;
  int (*take)(Builder *builder, const Value *value);
} TermFlag;

struct Builder {
  Program *program;
  const Request *request;
  int axes;
  stbddc_fem_problem *problem;
  Formula **formulas;
  const TermFlag *flag;
  bool has_tensor, has_unsteady_capacity;
};

/* ---- Reading a flag's values ---- */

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

static Value cut_value(const char *given, char *copy)
{
  char *next;
  Value value = {given, cut_group(copy, &next), .count = 0};
  for (; next && value.count < MOST_COMPONENTS; next = expression_cut_component(next))
    value.components[value.count++] = next;
  value.count += next != NULL;
  return value;
}

static int check_count(const Builder *builder, const Value *value)
{
  const TermFlag *flag = builder->flag;
  if (value->count >= flag->fewest && value->count <= flag->most) return EXIT_SOLVED;
  return REFUSE(builder->program, "%s takes %s%d expression%s here, not \"%.200s\"%s", flag->name,
                flag->fewest < flag->most ? "up to " : "", flag->most, flag->most > 1 ? "s with commas between" : "",
                value->given, value->count > flag->most ? "; write decimals with a point" : "");
}

static int take_flag(Builder *builder, const TermFlag *flag)
{
  Program *program = builder->program;
  int status = EXIT_SOLVED;
  builder->flag = flag;
  for (int i = 0; !status && i < flag->values->count; i++) {
    char *copy = strdup(flag->values->items[i]);
    status = program_agree(program, copy ? EXIT_SOLVED : GIVE_UP(program, "out of memory"));
    if (!status && copy) {
      const Value value = cut_value(flag->values->items[i], copy);
      status = check_count(builder, &value);
      if (!status) status = flag->take(builder, &value);
    }
    free(copy);
  }
  return status;
}

static int compile(const Builder *builder, const char *text, Formula **formula)
{
  TRY(formula_add(builder->program, builder->flag->name, text, builder->formulas));
  *formula = *builder->formulas;
  return EXIT_SOLVED;
}

/* ---- Terms in general ---- */

static stbddc_status set_formula(stbddc_fem_problem *problem, int term, const char *group, Formula *formula)
{
  Expression *expression = formula->expression;
  const int dependence = expression_uses_solution(expression)    ? STBDDC_VARIES_WITH_SOLUTION
                         : expression_varies_in_time(expression) ? STBDDC_VARIES_IN_TIME
                                                                 : STBDDC_CONSTANT;
  if (dependence != STBDDC_CONSTANT || expression_varies_in_space(expression))
    return stbddc_fem_problem_set_function(problem, term, group, dependence, formula_at_points, formula);
  double value;
  expression_evaluate(expression, 0, 1, 3, (double[3]){0}, &value);
  return stbddc_fem_problem_set_value(problem, term, group, value);
}

/* A load that is a shape in space times an amplitude in time is integrated only once. Any other that varies is
 * integrated again and again, but only where it may be other than zero. */
static int set_load(const Builder *builder, int term, const char *group, Formula *whole)
{
  char in_space[EXPRESSION_SIZE], in_time[EXPRESSION_SIZE];
  Formula *shape = NULL, *amplitude = NULL, *support = NULL;
  if (separate_variables(whole->text, in_space, in_time)) {
    TRY(compile(builder, in_space, &shape));
    TRY(compile(builder, in_time, &amplitude));
    CALL(builder->program, set_formula(builder->problem, term, group, shape));
    return program_check(builder->program,
                         stbddc_fem_problem_set_amplitude(builder->problem, term, formula_in_time, amplitude));
  }
  CALL(builder->program, set_formula(builder->problem, term, group, whole));
  if (!find_support(whole->text, in_space)) return EXIT_SOLVED;
  TRY(compile(builder, in_space, &support));
  return program_check(builder->program,
                       stbddc_fem_problem_set_support(builder->problem, term, formula_at_points, support));
}

static int set_term(const Builder *builder, int term, const char *group, const char *text)
{
  const bool is_load = term == STBDDC_FEM_SOURCE || term == STBDDC_FEM_NEUMANN || term == STBDDC_FEM_AMBIENT;
  const int first = builder->flag->first_term;
  const bool on_faces = first == STBDDC_FEM_NEUMANN || first == STBDDC_FEM_ROBIN || first == STBDDC_FEM_EMISSIVITY;
  Formula *formula = NULL;
  TRY(compile(builder, text, &formula));
  if (on_faces && expression_uses_gradient(formula->expression))
    return REFUSE(builder->program, "%s may use u, but not grad_u", builder->flag->name);
  if (is_load && (expression_varies_in_time(formula->expression) || expression_uses_solution(formula->expression)))
    return set_load(builder, term, group, formula);
  return program_check(builder->program, set_formula(builder->problem, term, group, formula));
}

static bool is_in_u_alone(const Expression *expression)
{
  return !expression_varies_in_space(expression) && !expression_varies_in_time(expression) &&
         !expression_uses_gradient(expression);
}

static int take_terms(Builder *builder, const Value *value)
{
  for (int c = 0; c < builder->flag->most; c++)
    TRY(set_term(builder, builder->flag->first_term + c, value->group, c < value->count ? value->components[c] : "0"));
  return EXIT_SOLVED;
}

/* ---- The conductivity ---- */

/* The row and the column of the entries xx, yy, zz, xy, yz and xz. */
static const int tensor_places[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {0, 2}};

static int note_tensor(Builder *builder, const Value *value)
{
  builder->has_tensor = builder->has_tensor || value->count > 1;
  return EXIT_SOLVED;
}

static bool are_equal(const char *a, const char *b)
{
  char *end_a, *end_b;
  if (strtod(a, &end_a) == strtod(b, &end_b) && !*end_a && !*end_b) return true;
  for (;; a++, b++) {
    a += strspn(a, " "), b += strspn(b, " ");
    if (*a != *b || !*a) return *a == *b;
  }
}

/* Replaces those of the identity's `entries` that the value gives. */
static int read_tensor(const Builder *builder, const Value *value, const char *entries[6])
{
  const int axes = builder->axes, independent = axes * (axes + 1) / 2;
  if (value->count != axes && value->count != independent && value->count != axes * axes)
    return REFUSE(builder->program,
                  "--nu takes 1 expression, or a tensor as its diagonal (%d), the diagonal and %s (%d), or all rows "
                  "(%d), not \"%.200s\"; write decimals with a point",
                  axes, axes == 2 ? "xy" : "xy, yz, xz", independent, axes * axes, value->given);
  for (int k = 0, next = 0; k < 6; k++) {
    const int row = tensor_places[k][0], column = tensor_places[k][1];
    if (column >= axes || next == value->count) continue;
    const bool by_rows = value->count == axes * axes;
    entries[k] = value->components[by_rows ? row * axes + column : next++];
    if (by_rows && !are_equal(entries[k], value->components[column * axes + row]))
      return REFUSE(builder->program, "--nu: the tensor is not symmetric: %c%c is \"%.100s\", but %c%c is \"%.100s\"",
                    "xyz"[row], "xyz"[column], entries[k], "xyz"[column], "xyz"[row],
                    value -> components[column * axes + row]);
  }
  return EXIT_SOLVED;
}

/* "0,5" is far more likely a decimal comma than a body that does not conduct along x. */
static bool has_decimal_comma(const Value *value)
{
  return value->count == 2 && are_equal(value->components[0], "0");
}

/* Quadrature cannot follow a conductivity that jumps or turns sharply within a cell, as one does where a phase changes.
 */
static int set_diffusion(const Builder *builder, const char *group, const char *text)
{
  Formula *formula = NULL;
  TRY(compile(builder, text, &formula));
  const bool may_be_steep = builder->request->enthalpy.count || strpbrk(text, "<>") || strstr(text, "table");
  if (!may_be_steep || !expression_uses_solution(formula->expression) || !is_in_u_alone(formula->expression))
    return program_check(builder->program, set_formula(builder->problem, STBDDC_FEM_DIFFUSION, group, formula));
  return program_check(builder->program,
                       stbddc_fem_problem_set_diffusion_curve(builder->problem, group, formula_in_u, formula));
}

/* The conductivity is nu times the tensor, so each value sets both if any is a tensor. */
static int take_conductivity(Builder *builder, const Value *value)
{
  const char *entries[6] = {"1", "1", "1", "0", "0", "0"};
  if (has_decimal_comma(value))
    return REFUSE(builder->program, "--nu: the tensor \"%.200s\" is not positive definite; write decimals with a point",
                  value->given);
  if (value->count > 1) TRY(read_tensor(builder, value, entries));
  TRY(set_diffusion(builder, value->group, value->count > 1 ? "1" : value->components[0]));
  for (int k = 0; builder->has_tensor && k < 6; k++)
    TRY(set_term(builder, STBDDC_FEM_TENSOR_XX + k, value->group, entries[k]));
  return EXIT_SOLVED;
}

/* ---- The capacity ---- */

static int note_capacity(Builder *builder, const Value *value)
{
  Formula *formula = NULL;
  TRY(compile(builder, value->components[0], &formula));
  const Expression *expression = formula->expression;
  const bool is_steady = !expression_varies_in_time(expression) && !expression_uses_solution(expression);
  builder->has_unsteady_capacity = builder->has_unsteady_capacity || (!is_steady && !is_in_u_alone(expression));
  return EXIT_SOLVED;
}

/* A steady solution does not depend on the enthalpy, and is found faster without it. */
static int set_enthalpy(const Builder *builder, const char *group, int form, Formula *formula)
{
  if (builder->request->steady) return set_term(builder, STBDDC_FEM_CAPACITY, group, "1");
  formula->is_enthalpy = true;
  return program_check(builder->program,
                       stbddc_fem_problem_set_enthalpy(builder->problem, group, form, formula_in_u, formula));
}

/* A capacity in u alone is the slope of an enthalpy, and conserves heat in that form. */
static int take_capacity(Builder *builder, const Value *value)
{
  Formula *formula = NULL;
  TRY(compile(builder, value->components[0], &formula));
  if (builder->has_unsteady_capacity || !expression_uses_solution(formula->expression))
    return take_terms(builder, value);
  return set_enthalpy(builder, value->group, STBDDC_FEM_ENTHALPY_SLOPE, formula);
}

/* Whether one of the values is for this group, or for NULL has none. */
static bool names_group(const TextList *values, const char *group)
{
  for (int i = 0; i < values->count; i++) {
    char copy[TEXT_SIZE], *expressions;
    snprintf(copy, sizeof copy, "%s", values->items[i]);
    const char *own = cut_group(copy, &expressions);
    if (own && group ? !strcmp(own, group) : own == group) return true;
  }
  return false;
}

static int take_enthalpy(Builder *builder, const Value *value)
{
  Formula *formula = NULL;
  TRY(compile(builder, value->components[0], &formula));
  if (!is_in_u_alone(formula->expression) || !expression_uses_solution(formula->expression))
    return REFUSE(builder->program,
                  "--enthalpy takes an expression in u alone, not \"%.200s\"; give each material its own, as GROUP=E",
                  value->given);
  if (names_group(&builder->request->capacity, value->group))
    return REFUSE(builder->program, "--enthalpy %.200s takes the place of --capacity; give only one of them there",
                  value->given);
  return set_enthalpy(builder, value->group, STBDDC_FEM_ENTHALPY, formula);
}

/* ---- All flags ---- */

static int set_boundary_default(Program *program, const Request *r, stbddc_fem_problem *problem)
{
  const char *flux = names_group(&r->neumann, NULL)     ? "--neumann"
                     : names_group(&r->robin, NULL)     ? "--robin"
                     : names_group(&r->radiation, NULL) ? "--radiation"
                                                        : NULL;
  if (flux && names_group(&r->dirichlet, NULL))
    return REFUSE(program, "--dirichlet and %s cannot both take the whole boundary; give one of them a GROUP=", flux);
  if (r->dirichlet.count || r->neumann.count || r->robin.count || r->radiation.count) return EXIT_SOLVED;
  return program_check(program, stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, NULL, 0));
}

int terms_set(Program *program, const Request *r, int axes, stbddc_fem_problem *problem, Formula **formulas)
{
  const TermFlag flags[] = {{"--capacity", &r->capacity, STBDDC_FEM_CAPACITY, 1, 1, note_capacity},
                            {"--capacity", &r->capacity, STBDDC_FEM_CAPACITY, 1, 1, take_capacity},
                            {"--enthalpy", &r->enthalpy, STBDDC_FEM_CAPACITY, 1, 1, take_enthalpy},
                            {"--nu", &r->nu, STBDDC_FEM_DIFFUSION, 1, axes * axes, note_tensor},
                            {"--nu", &r->nu, STBDDC_FEM_DIFFUSION, 1, axes * axes, take_conductivity},
                            {"--beta", &r->beta, STBDDC_FEM_VELOCITY_X, axes, axes, take_terms},
                            {"--sigma", &r->sigma, STBDDC_FEM_REACTION, 1, 1, take_terms},
                            {"--source", &r->source, STBDDC_FEM_SOURCE, 1, 1, take_terms},
                            {"--exact", &r->exact, STBDDC_FEM_EXACT, 1, 1, take_terms},
                            {"--neumann", &r->neumann, STBDDC_FEM_NEUMANN, 1, 1, take_terms},
                            {"--robin", &r->robin, STBDDC_FEM_ROBIN, 1, 2, take_terms},
                            {"--radiation", &r->radiation, STBDDC_FEM_EMISSIVITY, 2, 2, take_terms},
                            {"--dirichlet", &r->dirichlet, STBDDC_FEM_DIRICHLET, 1, 1, take_terms},
                            {"--initial", &r->initial, STBDDC_FEM_INITIAL, 1, 1, take_terms}};
  Builder builder = {program, r, axes, problem, .formulas = formulas};
  TRY(set_boundary_default(program, r, problem));
  for (int f = 0; f < COUNT_OF(flags); f++) TRY(take_flag(&builder, &flags[f]));
  if (r->supg) CALL(program, stbddc_fem_problem_set_stabilization(problem, STBDDC_FEM_SUPG));
  if (r->lumped) CALL(program, stbddc_fem_problem_use_lumped_mass(problem));
  return EXIT_SOLVED;
}
