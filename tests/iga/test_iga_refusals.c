/* Bad input and misuse. */
#include "cases.h"
#include "comm/context.h"

#include <math.h>
#include <string.h>

enum { ARGUMENT = STBDDC_ERROR_ARGUMENT, LIMIT = STBDDC_ERROR_LIMIT, UNSUPPORTED = STBDDC_ERROR_UNSUPPORTED };

static const int64_t THREE[] = {3, 3, 3, 3};
static const double LINEAR[] = {0, 0, 0.5, 1, 1};

/* A fixed interval. */
static stbddc_status try_map(int degree, int64_t knot_count, const double *knots, const double *points,
                             const double *weights)
{
  double all[16];
  memcpy(all, knots, sizeof *knots * (size_t)knot_count);
  all[knot_count] = 0, all[knot_count + 1] = 1;
  stbddc_iga_map *map;
  const stbddc_status status = stbddc_iga_map_create(context, 1, (int32_t[]){degree, 0}, (int64_t[]){knot_count, 2},
                                                     all, 3, points, weights, &map);
  CHECK(!status == !!map);
  stbddc_iga_map_destroy(&map);
  return status;
}

static void bad_knots_and_control_points_are_refused(void)
{
  const double line[] = {0, 1, 2};
  CHECK_OK(try_map(1, 5, LINEAR, line, NULL));
  CHECK_REFUSED(try_map(1, 6, (double[]){0, 0, 0.6, 0.4, 1, 1}, line, NULL), ARGUMENT,
                "first axis decrease from 0.6 to 0.4");
  CHECK_REFUSED(try_map(1, 5, (double[]){0, 1, 2, 3, 4}, line, NULL), ARGUMENT, "multiplicity 1");
  CHECK_REFUSED(try_map(1, 6, (double[]){0, 0, 1, 1, 2, 2}, line, NULL), ARGUMENT, "at most 1");
  CHECK_REFUSED(try_map(1, 5, (double[]){0, 0, NAN, 1, 1}, line, NULL), STBDDC_ERROR_NOT_FINITE, "knots");
  CHECK_REFUSED(try_map(2, 5, LINEAR, line, NULL), ARGUMENT, "needs at least 6");
  CHECK_REFUSED(try_map(-1, 5, LINEAR, line, NULL), ARGUMENT, "negative degree");
  CHECK_REFUSED(try_map(1, 4, (double[]){0, 0, 1, 1}, line, NULL), ARGUMENT, "3 control points, but its knots need 2");
  CHECK_REFUSED(try_map(1, 5, LINEAR, NULL, NULL), ARGUMENT, "control points are NULL");
  CHECK_REFUSED(try_map(1, 5, LINEAR, (double[]){0, INFINITY, 1}, NULL), STBDDC_ERROR_NOT_FINITE, "entry 1");
  CHECK_REFUSED(try_map(1, 5, LINEAR, line, (double[]){1, 0, 1}), ARGUMENT, "weight 0");
  stbddc_iga_map *map;
  CHECK_REFUSED(stbddc_iga_map_create_box(context, 4, line, line, &map), ARGUMENT, "dimension of space is 4");
  CHECK_REFUSED(stbddc_iga_map_create_box(context, 1, line, line, &map), ARGUMENT, "edges must be positive");
  CHECK_REFUSED(stbddc_iga_map_create_box(context, 1, line, (double[]){1, 1}, &map), ARGUMENT, "time runs from 1 to 1");
  int64_t first;
  double values[2];
  CHECK_REFUSED(stbddc_iga_evaluate_basis(context, 1, 5, LINEAR, 2, 0, &first, 2, values), ARGUMENT, "not between");
  CHECK_REFUSED(stbddc_iga_evaluate_basis(context, 1, 5, LINEAR, 1, 1, &first, 2, values), ARGUMENT, "needs 4");
}

static stbddc_status create_moving(const double ends[4], stbddc_iga_map **map)
{
  return stbddc_iga_map_create(context, 1, (int32_t[]){1, 1}, (int64_t[]){4, 4}, (double[]){0, 0, 1, 1, 0, 0, 1, 1}, 4,
                               ends, NULL, map);
}

static void a_map_that_folds_is_refused(void)
{
  CHECK_REFUSED(try_map(1, 5, LINEAR, (double[]){0, 2, 1}, NULL), ARGUMENT, "the map folds");
  CHECK_REFUSED(try_map(2, 6, (double[]){0, 0, 0, 1, 1, 1}, (double[]){0, 1.01, 1}, NULL), ARGUMENT, "the map folds");
  CHECK_REFUSED(try_map(1, 5, LINEAR, (double[]){1, 1, 1}, NULL), ARGUMENT, "no volume");
  stbddc_iga_map *map;
  CHECK_REFUSED(create_moving((double[]){0, 1, 0.51, 0.5}, &map), ARGUMENT, "and time 1 ");
  /* An interval that only closes at the end is a map, but has no gradient there. */
  CHECK_OK(create_moving((double[]){0, 1, 0.5, 0.5}, &map));
  stbddc_iga *iga = create_even(map, 2, 4);
  CHECK_REFUSED(stbddc_iga_solve(iga), ARGUMENT, "the map folds");
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

static void a_triangle_has_values_but_no_derivatives_at_its_tip(void)
{
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create(context, 2, (int32_t[]){1, 1, 0}, (int64_t[]){4, 4, 2},
                                 (double[]){0, 0, 1, 1, 0, 0, 1, 1, 0, 1}, 4, (double[]){0, 0, 1, 0, 0, 1, 0, 1}, NULL,
                                 &map));
  stbddc_iga *iga = create_even(map, 3, 6);
  Solution solution = wave;
  pose(iga, &solution);
  CHECK_OK(stbddc_iga_solve(iga));
  double tip[] = {0, 1}, u, exact, derivatives[3];
  CHECK_OK(stbddc_iga_evaluate(iga, 1, STBDDC_IGA_POINTS, 1, tip, &u, NULL));
  exact_value(&solution, 1, 1, 2, tip, &exact);
  CHECK_CLOSE(u, exact, 1e-9);
  CHECK_REFUSED(stbddc_iga_evaluate(iga, 1, STBDDC_IGA_PARAMETERS, 1, tip, &u, derivatives), STBDDC_ERROR_SINGULAR,
                "map is singular");
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

static void a_moving_domain_needs_smoothness(void)
{
  stbddc_iga_map *map = moving_interval(true);
  stbddc_iga *iga;
  CHECK_REFUSED(stbddc_iga_create(map, 1, THREE, &iga), UNSUPPORTED, "degree 1 cannot serve a moving domain");
  double knots[] = {0, 0, 0, 0.5, 0.5, 1, 1, 1, 0, 0, 0, 1, 1, 1};
  CHECK_REFUSED(stbddc_iga_create_from_knots(map, (int32_t[]){2, 2}, (int64_t[]){8, 6}, knots, &iga), UNSUPPORTED,
                "the splines jump at the knot 0.5");
  knots[11] = knots[12] = knots[13] = 2;
  CHECK_REFUSED(stbddc_iga_create_from_knots(map, (int32_t[]){2, 2}, (int64_t[]){8, 6}, knots, &iga), ARGUMENT,
                "from 0 to 2");
  stbddc_iga_map_destroy(&map);
  CHECK_OK(stbddc_iga_map_create(context, 1, (int32_t[]){1, 1}, (int64_t[]){5, 4},
                                 (double[]){0, 0, 0.5, 1, 1, 0, 0, 1, 1}, 6, (double[]){0, 1, 3, 0, 1, 4}, NULL, &map));
  CHECK_REFUSED(stbddc_iga_create(map, 2, THREE, &iga), UNSUPPORTED, "the map jump at the knot 0.5");
  stbddc_iga_map_destroy(&map);
}

static void sizes_are_refused_before_the_memory_is_taken(void)
{
  stbddc_iga_map *map = unit_cube(3), *other;
  stbddc_iga *iga;
  const int64_t huge[] = {5000, 5000, 5000, 5000};
  context->rt.peak_bytes = 0;
  CHECK_REFUSED(stbddc_iga_create(map, 2, huge, &iga), STBDDC_ERROR_MEMORY, "will not fit");
  CHECK_REFUSED(
      stbddc_iga_map_create_from_function(context, 3, (int32_t[]){2, 2, 2, 2}, huge, 0, 1, exact_value, NULL, &other),
      STBDDC_ERROR_MEMORY, "will not fit");
  CHECK_REFUSED(stbddc_iga_create(map, 2, (int64_t[]){1, 1, 1, INT64_MAX}, &iga), LIMIT, "time axis would have");
  CHECK_REFUSED(stbddc_iga_create(map, 2, (int64_t[]){1, 30000, 1, 1}, &iga), LIMIT, "limit in space");
  CHECK_REFUSED(stbddc_iga_create(map, 21, THREE, &iga), LIMIT, "limit is 20");
  CHECK_REFUSED(stbddc_iga_create(map, 0, THREE, &iga), ARGUMENT, "at least 1");
  CHECK_REFUSED(stbddc_iga_create(map, 2, (int64_t[]){1, 0, 1, 1}, &iga), ARGUMENT, "second axis has 0 spans");
  CHECK(context->rt.peak_bytes < 1000000);
  stbddc_iga_map_destroy(&map);
}

static void bad_matrices_are_refused(void)
{
  stbddc_iga *iga;
  CHECK_REFUSED(create_diagonal(3, 1, &iga), ARGUMENT, "entry 2 of the columns is 3");
  CHECK_REFUSED(create_diagonal(2, NAN, &iga), STBDDC_ERROR_NOT_FINITE, "values of M");
  CHECK_OK(create_diagonal(2, 0, &iga));
  CHECK_REFUSED(stbddc_iga_solve(iga), STBDDC_ERROR_SINGULAR, "M and K");
  stbddc_iga_destroy(&iga);
  CHECK_OK(create_diagonal(2, 1, &iga));
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK_REFUSED(stbddc_iga_evaluate(iga, 0, STBDDC_IGA_POINTS, 0, NULL, NULL, NULL), UNSUPPORTED, "get_state");
  CHECK_REFUSED(stbddc_iga_compute_errors(iga, exact_value, NULL, NULL, NULL, NULL), UNSUPPORTED, "get_state");
  stbddc_iga_destroy(&iga);
}

static void null_and_wrong_handles_are_refused(void)
{
  stbddc_iga_map *map = unit_cube(1), *other;
  stbddc_iga *iga;
  double x[4] = {0, 0, 1, 1};
  char text[8];
  for (int i = 0; i < 2; i++) {
    void *bad = i ? context : NULL, *no_context = i ? map : NULL;
    const stbddc_status statuses[] = {
        stbddc_iga_evaluate_basis(no_context, 1, 4, x, 0, 0, &(int64_t){0}, 2, x),
        stbddc_iga_map_create_box(no_context, 1, x, x + 2, &other),
        stbddc_iga_map_create(no_context, 1, NULL, NULL, NULL, 0, NULL, NULL, &other),
        stbddc_iga_map_create_from_function(no_context, 1, NULL, NULL, 0, 1, NULL, NULL, &other),
        stbddc_iga_create_from_matrices(no_context, 1, 0, NULL, NULL, NULL, NULL, 0, NULL, 0, 1, 4, x, &iga),
        stbddc_iga_map_get_dimension(bad, &(int){0}),
        stbddc_iga_map_evaluate(bad, 0, 1, x, x),
        stbddc_iga_map_locate(bad, 0, 1, x, x),
        stbddc_iga_create(bad, 1, THREE, &iga),
        stbddc_iga_create_from_knots(bad, NULL, NULL, NULL, &iga),
        stbddc_iga_set_source(bad, NULL, NULL),
        stbddc_iga_set_initial(bad, NULL, NULL),
        stbddc_iga_set_dirichlet(bad, NULL, NULL),
        stbddc_iga_set_monitor(bad, NULL, NULL),
        stbddc_iga_set_option(bad, "rtol", "1"),
        stbddc_iga_get_option(bad, "rtol", text, 8),
        stbddc_iga_solve(bad),
        stbddc_iga_evaluate(bad, 0, 0, 1, x, x, NULL),
        stbddc_iga_get_state(bad, 0, 4, x),
        stbddc_iga_compute_errors(bad, exact_value, NULL, NULL, x, NULL),
        stbddc_iga_get_integer(bad, "unknowns", &(int64_t){0}),
        stbddc_iga_get_real(bad, "delta", x),
        stbddc_iga_get_text(bad, "method", text, 8)};
    for (int j = 0; j < COUNT_OF(statuses); j++) CHECK_THAT(statuses[j] == ARGUMENT, "call %d gave %d", j, statuses[j]);
  }
  CHECK_STATUS(stbddc_iga_destroy((stbddc_iga **)&map), ARGUMENT);
  CHECK(!stbddc_iga_destroy(NULL) && !stbddc_iga_map_destroy(NULL));
  CHECK_REFUSED(stbddc_iga_create(map, 1, THREE, is_last_rank() ? NULL : &iga), ARGUMENT, "NULL");
  CHECK_REFUSED(stbddc_iga_create(map, 1, NULL, &iga), ARGUMENT, "NULL");
  CHECK_REFUSED(stbddc_iga_create_from_knots(map, (int32_t[]){1, 1}, THREE, NULL, &iga), ARGUMENT, "NULL");
  CHECK_REFUSED(stbddc_iga_map_evaluate(map, 0, 1, x, NULL), ARGUMENT, "NULL");
  stbddc_iga_map_destroy(&map);
}

static void wrong_requests_are_refused(void)
{
  stbddc_iga_map *map = unit_cube(1);
  stbddc_iga *iga = create_even(map, 1, 3);
  double u[4], x = 1.5;
  char text[16];
  CHECK_REFUSED(stbddc_iga_get_state(iga, 0, 4, u), STBDDC_ERROR_ORDER, "stbddc_iga_solve first");
  CHECK_REFUSED(stbddc_iga_set_option(iga, "iga.teta", "1"), STBDDC_ERROR_OPTION, "\"iga.theta\"?");
  CHECK_REFUSED(stbddc_iga_set_option(iga, "window", "1"), STBDDC_ERROR_OPTION, "does not apply");
  CHECK_REFUSED(stbddc_iga_set_option(iga, "iga.delta", "0"), STBDDC_ERROR_OPTION, "takes");
  CHECK(!stbddc_iga_get_option(iga, "rtol", text, sizeof text) && !strcmp(text, "1e-10"));
  CHECK_OK(stbddc_iga_set_option(iga, "iga.delta", "0.25"));
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK(real_fact(iga, "delta") == 0.25);
  CHECK_REFUSED(stbddc_iga_get_real(iga, "unknowns", u), ARGUMENT, "no fact");
  CHECK_REFUSED(stbddc_iga_get_state(iga, 0, 3, u), ARGUMENT, "needs 4");
  CHECK_REFUSED(stbddc_iga_get_state(iga, NAN, 4, u), ARGUMENT, "not between");
  CHECK_REFUSED(stbddc_iga_evaluate(iga, 0, STBDDC_IGA_PARAMETERS, 1, &x, u, NULL), ARGUMENT, "outside the unit cube");
  CHECK_REFUSED(stbddc_iga_evaluate(iga, 0, STBDDC_IGA_POINTS, 1, &x, u, NULL), ARGUMENT, "outside the domain");
  CHECK_REFUSED(stbddc_iga_evaluate(iga, 0, 2, 1, &x, u, NULL), ARGUMENT, "kind");
  CHECK_REFUSED(stbddc_iga_compute_errors(iga, exact_value, NULL, NULL, u, u), ARGUMENT, "needs the derivatives");
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

static void ranks_that_disagree_are_told(void)
{
  if (check_ranks() == 1) {
    check_skip("needs several ranks");
    return;
  }
  const int odd = is_last_rank();
  stbddc_iga_map *map;
  stbddc_iga *iga;
  double u[4];
  CHECK_REFUSED(create_moving((double[]){0, 1, 0, 2 + odd}, &map), ARGUMENT, "the map differs");
  CHECK_REFUSED(create_diagonal(2, 1 + odd, &iga), ARGUMENT, "the problem differs");
  map = unit_cube(1);
  CHECK_REFUSED(stbddc_iga_create(map, 1 + odd, THREE, &iga), ARGUMENT, "the problem differs");
  iga = create_even(map, 1, 3);
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK_REFUSED(stbddc_iga_get_state(iga, odd, 4, u), ARGUMENT, "the time differs");
  CHECK_REFUSED(stbddc_iga_evaluate(iga, 0, STBDDC_IGA_POINTS, odd, (double[]){0}, u, NULL), ARGUMENT, "differs");
  CHECK_STATUS(odd ? stbddc_iga_solve(iga) : stbddc_iga_get_state(iga, 0, 4, u), STBDDC_ERROR_ORDER);
  CHECK_OK(stbddc_iga_set_source(iga, odd ? exact_source : NULL, NULL));
  CHECK_REFUSED(stbddc_iga_solve(iga), ARGUMENT, "are set differs");
  CHECK_OK(stbddc_iga_set_option(iga, "iga.theta", odd ? "0.2" : "0.1"));
  CHECK_REFUSED(stbddc_iga_solve(iga), ARGUMENT, "an option differs");
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  if (stbddc_context_create(MPI_COMM_WORLD, 1, &context)) return 1;
  RUN(bad_knots_and_control_points_are_refused);
  RUN(a_map_that_folds_is_refused);
  RUN(a_triangle_has_values_but_no_derivatives_at_its_tip);
  RUN(a_moving_domain_needs_smoothness);
  RUN(sizes_are_refused_before_the_memory_is_taken);
  RUN(bad_matrices_are_refused);
  RUN(null_and_wrong_handles_are_refused);
  RUN(wrong_requests_are_refused);
  RUN(ranks_that_disagree_are_told);
  stbddc_context_destroy(&context);
  return check_end();
}
