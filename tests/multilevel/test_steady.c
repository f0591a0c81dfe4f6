/* Multilevel BDDC on steady problems. */
#include "body.h"
#include "check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int iterations;
  double greatest;
  int unknowns[3];
} Cell;

/* From an independent SciPy prototype: the unit cube, held all round, with groups of 2^3 and no extra corners. */
static const struct {
  bool elastic;
  int cells, blocks, levels; /* the cells along a subdomain, and the subdomains along the cube */
  Cell with[3];              /* c, ce and cef */
} table[] = {
    {false, 4, 4, 2, {{7, 8.75, {27}}, {6, 1.60, {135}}, {4, 1.14, {279}}}},
    {false, 4, 4, 3, {{7, 8.75, {27, 7}}, {6, 1.64, {135, 7}}, {4, 1.34, {279, 19}}}},
    {false, 4, 8, 2, {{17, 9.43, {343}}, {7, 1.65, {1519}}, {4, 1.15, {2863}}}},
    {false, 4, 8, 3, {{17, 10.16, {343, 135}}, {8, 2.22, {1519, 135}}, {6, 1.39, {2863, 279}}}},
    {false, 4, 8, 4, {{17, 10.66, {343, 135, 1}}, {8, 2.24, {1519, 135, 7}}, {6, 1.67, {2863, 279, 19}}}},
    {false, 8, 4, 2, {{8, 27.22, {27}}, {7, 2.15, {135}}, {6, 1.47, {279}}}},
    {false, 8, 4, 3, {{8, 27.22, {27, 7}}, {7, 2.19, {135, 7}}, {6, 1.74, {279, 19}}}},
    {true, 4, 4, 2, {{21, 22.13, {81}}, {11, 3.05, {405}}, {9, 2.73, {837}}}},
    {true, 4, 4, 3, {{21, 22.14, {81, 21}}, {11, 3.23, {405, 21}}, {10, 3.20, {837, 57}}}},
};

static BodyPlan cube(int cells, int blocks)
{
  return (BodyPlan){.cells = {cells, cells, cells}, .blocks = {blocks, blocks, blocks}};
}

static void check_cell(Body *body, int levels, const char *constraints, const Cell *cell)
{
  char options[256];
  snprintf(options, sizeof options,
           "bddc.levels=%d bddc.constraints=%s bddc.coarsening=8 bddc.extra_corners=none bddc.weights=multiplicity "
           "rtol_reference=interface",
           levels, constraints);
  if (!CHECK_THAT(!body_solve(body, options), "%s", body->message)) return;
  const int64_t iterations = body_integer(body, "iterations");
  CHECK(body_integer(body, "levels") == levels && body_integer(body, "coarse_unknowns") == cell->unknowns[0]);
  for (int level = 3; !check_rank() && level <= levels; level++)
    CHECK(body->unknowns[level] == cell->unknowns[level - 2]);
  double least, greatest;
  body_eigenvalues(body, &least, &greatest);
  if (getenv("STBDDC_TEST_COUNTS") && !check_rank())
    printf("# %d levels, %s: %lld iterations (%d), eigenvalues %.6f to %.3f (%.2f)\n", levels, constraints,
           (long long)iterations, cell->iterations, least, greatest, cell->greatest);
  CHECK_CLOSE((double)iterations, cell->iterations, 2);
  CHECK_CLOSE(greatest, cell->greatest, 0.03 * cell->greatest);
  CHECK_THAT(least > 1 - 1e-4 && least < 1.02, "the least eigenvalue is %.6f", least);
}

static void counts_sizes_and_eigenvalues_match_the_prototype(void)
{
  static const char *const constraints[] = {"c", "ce", "cef"};
  if (check_ranks() > 1) {
    check_skip("one rank shows it");
    return;
  }
  for (size_t row = 0; row < sizeof table / sizeof *table; row++) {
    BodyPlan plan = cube(table[row].cells * table[row].blocks, table[row].blocks);
    plan.elastic = table[row].elastic;
    Body body;
    body_open(&plan, &body);
    for (int i = 0; i < 3; i++) check_cell(&body, table[row].levels, constraints[i], &table[row].with[i]);
    body_close(&body);
  }
}

static double measure(const Body *body, const char *key)
{
  double value = NAN;
  CHECK_OK(stbddc_fem_problem_measure(body->problem, key, 0, body->length, body->u, &value));
  return value;
}

/* The values are those of PETSc and SciPy. */
static void three_levels_solve_poisson_on_64_cubed_cells(void)
{
  const BodyPlan plan = cube(64, 8);
  Body body;
  body_open(&plan, &body);
  CHECK_OK(body_solve(&body, "bddc.levels=3"));
  CHECK(body_integer(&body, "levels") == 3);
  CHECK_ITERATIONS(body_integer(&body, "iterations"), 10);
  CHECK_CLOSE(measure(&body, "max"), 5.623375631e-2, 1e-8);
  CHECK_CLOSE(measure(&body, "sum"), 5284.145009, 1e-4);
  body_close(&body);
}

/* A loose tolerance leaves an iterate that shows the preconditioner, and not only the solution. */
static void dedicated_ranks_give_the_same_iterates(void)
{
  for (int levels = 2; levels <= 4; levels++) {
    char options[64];
    snprintf(options, sizeof options, "bddc.levels=%d rtol=1e-2", levels);
    double sum = 0;
    for (int coarse_ranks = 0; coarse_ranks < check_ranks(); coarse_ranks++) {
      BodyPlan plan = cube(24, 8);
      plan.held = "xmin";
      plan.coarse_ranks = coarse_ranks;
      Body body;
      body_open(&plan, &body);
      CHECK_OK(body_solve(&body, options));
      CHECK(body_integer(&body, "levels") == levels);
      if (!coarse_ranks) sum = measure(&body, "sum");
      CHECK_CLOSE(measure(&body, "sum"), sum, 1e-7 * sum);
      body_close(&body);
    }
  }
}

static void many_subdomains_get_a_third_level_by_themselves(void)
{
  for (int blocks = 3; blocks <= 12; blocks += 9) {
    const BodyPlan plan = cube(24, blocks);
    Body body;
    body_open(&plan, &body);
    CHECK_OK(body_solve(&body, ""));
    CHECK(body_integer(&body, "levels") == (blocks == 3 ? 2 : 3));
    body_close(&body);
  }
}

static void too_many_levels_and_coarse_ranks_are_reduced_and_logged(void)
{
  BodyPlan plan = cube(4, 1);
  plan.blocks[0] = 2;
  plan.coarse_ranks = check_ranks() - 1;
  Body body;
  body_open(&plan, &body);
  CHECK_OK(body_solve(&body, "bddc.levels=5"));
  CHECK(body_integer(&body, "levels") == 2);
  CHECK_THAT(check_rank() || strstr(body.log, "2 levels, not 5"), "%s", body.log);
  CHECK_THAT(check_rank() || check_ranks() < 3 || strstr(body.log, "work for only 1 of the"), "%s", body.log);
  CHECK_STATUS(stbddc_context_set_coarse_ranks(body.context, 0), STBDDC_ERROR_ORDER);
  body_close(&body);
}

static void coarse_ranks_must_leave_a_fine_one_and_give_no_elements(void)
{
  stbddc_context *context = NULL;
  stbddc_mesh *mesh = NULL;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  CHECK_STATUS(stbddc_context_set_coarse_ranks(context, check_ranks()), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_context_set_coarse_ranks(context, -1), STBDDC_ERROR_ARGUMENT);
  if (check_ranks() > 1) {
    CHECK_OK(stbddc_context_set_coarse_ranks(context, 1));
    CHECK_STATUS(stbddc_mesh_create(context, 1, (int64_t[]){0, 2}, (int64_t[]){0, 1}, 0, &mesh), STBDDC_ERROR_ARGUMENT);
  }
  stbddc_context_destroy(&context);
}

static void a_body_that_nothing_holds_is_named_on_the_last_level(void)
{
  for (int run = 0; run < 8; run++) {
    const int levels = 2 + run % 2;
    BodyPlan plan = cube(run & 2 ? 12 : 32, 4);
    plan.elastic = run & 2;
    plan.loose = true;
    plan.coarse_ranks = run & 4 ? check_ranks() / 2 : 0;
    char options[64], level[64], subdomain[64];
    snprintf(options, sizeof options, "bddc.levels=%d", levels);
    snprintf(level, sizeof level, "level %d: the coarse problem is singular: subdomain", levels);
    snprintf(subdomain, sizeof subdomain, "of level %d can move", levels - 1);
    Body body;
    body_open(&plan, &body);
    CHECK_STATUS(body_solve(&body, options), STBDDC_ERROR_SINGULAR);
    CHECK_THAT(strstr(body.message, level) && strstr(body.message, subdomain), "run %d: %s", run, body.message);
    body_close(&body);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(counts_sizes_and_eigenvalues_match_the_prototype);
  RUN(three_levels_solve_poisson_on_64_cubed_cells);
  RUN(dedicated_ranks_give_the_same_iterates);
  RUN(many_subdomains_get_a_third_level_by_themselves);
  RUN(too_many_levels_and_coarse_ranks_are_reduced_and_logged);
  RUN(coarse_ranks_must_leave_a_fine_one_and_give_no_elements);
  RUN(a_body_that_nothing_holds_is_named_on_the_last_level);
  return check_end();
}
