/* Bases, maps, evaluation, a host's matrices, and the sharing of work. */
#include "cases.h"

#include <math.h>
#include <string.h>

static void cubic_b_splines_have_their_textbook_values(void)
{
  const double knots[] = {0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7};
  const double expected[5][4] = {{1 / 6.0, 4 / 6.0, 1 / 6.0, 0}, {-0.5, 0, 0.5, 0}, {1, -2, 1, 0}, {-1, 3, -3, 1}, {0}};
  double values[5][4];
  int64_t first;
  CHECK_OK(stbddc_iga_evaluate_basis(context, 3, 14, knots, 3, 4, &first, 20, *values));
  CHECK(first == 3);
  for (int i = 0; i < 20; i++) CHECK_CLOSE(values[i / 4][i % 4], expected[i / 4][i % 4], 1e-14);
}

static void one_span_gives_the_bernstein_polynomials(void)
{
  enum { DEGREE = 20 };
  double knots[2 * DEGREE + 2], values[DEGREE + 1], binomial = 1;
  int64_t first;
  for (int i = 0; i < 2 * DEGREE + 2; i++) knots[i] = i > DEGREE;
  CHECK_OK(stbddc_iga_evaluate_basis(context, DEGREE, 2 * DEGREE + 2, knots, 0.3, 0, &first, DEGREE + 1, values));
  for (int i = 0; i <= DEGREE; binomial *= (DEGREE - i) / (i + 1.0), i++)
    CHECK_CLOSE(values[i], binomial * pow(0.3, i) * pow(0.7, DEGREE - i), 1e-14);
}

static void a_nurbs_is_an_exact_circle_and_can_be_inverted(void)
{
  stbddc_iga_map *map = quarter_annulus(0);
  const double parameters[] = {0, 0, 1, 1, 0.25, 0.3, 1, 0.01, 0, 0.99};
  double points[10], back[10];
  int dimension;
  CHECK(!stbddc_iga_map_get_dimension(map, &dimension) && dimension == 2);
  CHECK_OK(stbddc_iga_map_evaluate(map, 0.5, 5, parameters, points));
  CHECK_OK(stbddc_iga_map_locate(map, 0.5, 5, points, back));
  for (int i = 0; i < 10; i += 2) CHECK_CLOSE(hypot(points[i], points[i + 1]), 1 + parameters[i], 1e-14);
  for (int i = 0; i < 10; i++) CHECK_CLOSE(back[i], parameters[i], 1e-12);
  CHECK_REFUSED(stbddc_iga_map_locate(map, 0.5, 1, (double[]){0.7, 0.7}, back), STBDDC_ERROR_ARGUMENT,
                "(0.7, 0.7) is outside");
  stbddc_iga_map_destroy(&map);
}

static int wind(void *user, double time, int64_t count, int dimension, const double *parameters, double *points)
{
  (void)user, (void)time, (void)dimension;
  for (int64_t i = 0; i < 2 * count; i += 2) {
    const double angle = 12 * parameters[i + 1], radius = 1 + 0.3 * parameters[i] + 0.1 * angle;
    points[i] = radius * cos(angle), points[i + 1] = radius * sin(angle);
  }
  return 0;
}

static void points_of_a_spiral_are_found_from_anywhere(void)
{
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create_from_function(context, 2, (int32_t[]){1, 3, 0}, (int64_t[]){1, 30, 1}, 0, 1, wind,
                                               NULL, &map));
  double parameters[100], points[100], back[100];
  for (int i = 0; i < 100; i++) parameters[i] = (i * 37 % 101) / 100.0;
  CHECK_OK(stbddc_iga_map_evaluate(map, 1, 50, parameters, points));
  CHECK_OK(stbddc_iga_map_locate(map, 1, 50, points, back));
  for (int i = 0; i < 100; i++) CHECK_CLOSE(back[i], parameters[i], 1e-10);
  stbddc_iga_map_destroy(&map);
}

static void values_and_derivatives_at_points_follow_the_solution(void)
{
  stbddc_iga_map *map = twisting_cube(2);
  stbddc_iga *iga = create_even(map, 4, 6);
  Solution solution = wave;
  pose(iga, &solution);
  CHECK_OK(stbddc_iga_solve(iga));
  const double parameters[] = {0.1, 0.8, 1, 1, 0.5, 0};
  for (int step = 0; step <= 3; step++) {
    const double time = step / 3.0;
    double points[6], values[2][3], derivatives[9], exact[3 + 9];
    CHECK_OK(stbddc_iga_map_evaluate(map, time, 3, parameters, points));
    CHECK_OK(stbddc_iga_evaluate(iga, time, STBDDC_IGA_POINTS, 3, points, values[0], derivatives));
    CHECK_OK(stbddc_iga_evaluate(iga, time, STBDDC_IGA_PARAMETERS, 3, parameters, values[1], NULL));
    exact_value(&solution, time, 3, 2, points, exact);
    exact_derivatives(&solution, time, 3, 2, points, exact + 3);
    for (int i = 0; i < 6; i++) CHECK_CLOSE(values[i / 3][i % 3], exact[i % 3], 1e-5);
    for (int i = 0; i < 9; i++) CHECK_CLOSE(derivatives[i], exact[3 + i], 1e-3);
  }
  stbddc_iga_map_destroy(&map);
  stbddc_iga_destroy(&iga);
}

static void polynomial(int dimension, const double *x, double t, double jet[JET])
{
  (void)dimension;
  memcpy(jet,
         (double[JET]){x[0] * x[0] * x[1] * t * t * t, 2 * x[0] * x[1] * t * t * t, x[0] * x[0] * t * t * t, 0,
                       3 * x[0] * x[0] * x[1] * t * t, 2 * x[1] * t * t * t},
         sizeof(double[JET]));
}

static void a_polynomial_is_exact_on_uneven_and_repeated_knots(void)
{
  const double knots[] = {3, 3, 3, 3.1, 4, 4,    7,   7,   7,   0, 0, 0.2, 0.9, 1,
                          1, 0, 0, 0,   0, 0.01, 0.3, 0.3, 0.3, 1, 1, 1,   1};
  stbddc_iga_map *map = unit_cube(2);
  stbddc_iga *iga;
  CHECK_OK(stbddc_iga_create_from_knots(map, (int32_t[]){2, 1, 3}, (int64_t[]){9, 6, 12}, knots, &iga));
  CHECK(integer_fact(iga, "unknowns") == 4 * 2 * 7 && integer_fact(iga, "state_length") == 6 * 4);
  const Result result = measure(iga, polynomial);
  CHECK(result.coefficients == 6 * 4 * 8 && result.l2 < 1e-14 && result.h < 1e-13);
  stbddc_iga_map_destroy(&map);
}

static int constant(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  (void)time, (void)dimension, (void)points;
  for (int64_t i = 0; i < count; i++) values[i] = *(double *)user;
  return 0;
}

/* With f = 1 the centre of the unit interval tends to 1 / 8. */
static void the_scale_of_the_data_does_not_matter(void)
{
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create_box(context, 1, (double[]){0, 0}, (double[]){1, 3}, &map));
  stbddc_iga *iga = create_even(map, 2, 40);
  for (int power = -250; power <= 250; power += 250) {
    double f = pow(10, power), u;
    CHECK_OK(stbddc_iga_set_source(iga, constant, &f));
    CHECK_OK(stbddc_iga_solve(iga));
    CHECK_OK(stbddc_iga_evaluate(iga, 3, STBDDC_IGA_POINTS, 1, (double[]){0.5}, &u, NULL));
    CHECK_CLOSE(u / f, 0.125, 1e-6);
  }
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

static void without_unknowns_the_boundary_is_the_answer(void)
{
  stbddc_iga_map *map = unit_cube(2);
  stbddc_iga *iga = create_even(map, 1, 1);
  double one = 1, two = 2, u[4];
  CHECK_OK(stbddc_iga_set_initial(iga, constant, &one));
  CHECK_OK(stbddc_iga_set_dirichlet(iga, constant, &two));
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK_OK(stbddc_iga_get_state(iga, 0, 4, u));
  CHECK(integer_fact(iga, "unknowns") == 0 && u[0] == 2 && u[3] == 2);
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

/* A chain with convection, counted from 1, whose exact solution is cos(i + 3 t). Both ends are prescribed. */
enum { CHAIN = 30, ENTRIES = 4 * (CHAIN - 1) };
static const double LINK_MASS[4] = {2, 1, 1, 2}, LINK_STIFFNESS[4] = {17, -14, -20, 17};

static int chain_state(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  const int64_t *dofs = user;
  for (int64_t i = 0; i < count; i++) values[i] = cos((double)(dofs ? dofs[i] : i + 1) + 3 * time);
  return dimension || points;
}

static int chain_load(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  (void)user, (void)dimension, (void)points;
  for (int e = 0; e < ENTRIES; e++) {
    const int column = e / 4 + e % 2 + 1;
    values[e / 4 + e / 2 % 2] +=
        LINK_STIFFNESS[e % 4] * cos(column + 3 * time) - 3 * LINK_MASS[e % 4] * sin(column + 3 * time);
  }
  return count != CHAIN;
}

static double chain_error(int degree, int spans, double *middle)
{
  int64_t rows[ENTRIES], columns[ENTRIES], ends[] = {CHAIN, 1};
  double mass[ENTRIES], stiffness[ENTRIES], knots[300], u[CHAIN], exact[CHAIN], largest = 0;
  for (int e = 0; e < ENTRIES; e++) {
    rows[e] = e / 4 + e / 2 % 2 + 1, columns[e] = e / 4 + e % 2 + 1;
    mass[e] = LINK_MASS[e % 4], stiffness[e] = LINK_STIFFNESS[e % 4];
  }
  for (int i = 0; i <= spans + 2 * degree; i++) knots[i] = 1 + fmin(fmax(i - degree, 0), spans) / spans;
  stbddc_iga *iga;
  CHECK_OK(stbddc_iga_create_from_matrices(context, CHAIN, ENTRIES, rows, columns, mass, stiffness, 2, ends, 1, degree,
                                           spans + 2 * degree + 1, knots, &iga));
  CHECK_OK(stbddc_iga_set_source(iga, chain_load, NULL));
  CHECK_OK(stbddc_iga_set_initial(iga, chain_state, NULL));
  CHECK_OK(stbddc_iga_set_dirichlet(iga, chain_state, ends));
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK(text_fact_is(iga, "method", "qz") && integer_fact(iga, "iterations") == 0 &&
        real_fact(iga, "residual") < 1e-12);
  for (int i = 0; i <= 37; i++) {
    CHECK_OK(stbddc_iga_get_state(iga, 1 + i / 37.0, CHAIN, u));
    chain_state(NULL, 1 + i / 37.0, CHAIN, 0, NULL, exact);
    for (int j = 0; j < CHAIN; j++) largest = fmax(largest, fabs(u[j] - exact[j]));
  }
  *middle = u[CHAIN / 2];
  stbddc_iga_destroy(&iga);
  return largest;
}

static void a_hosts_matrices_converge_at_full_order_in_time(void)
{
  double u;
  for (int degree = 1; degree <= 4; degree++) {
    const double order = log2(chain_error(degree, 10, &u) / chain_error(degree, 40, &u)) / 2;
    CHECK_THAT(order > degree + 0.8, "degree %d: order %g", degree, order);
  }
  /* Diagonalising in time would have lost every digit here. */
  CHECK(chain_error(2, 256, &u) < 1e-7);
}

enum { FIGURES = 9 };

static void compute_figures(int spans, const char *threads, double figures[FIGURES])
{
  stbddc_iga_map *maps[] = {unit_cube(3), quarter_annulus(0), twisting_cube(2), moving_interval(true)};
  for (int i = 0; i < 4; i++) {
    stbddc_iga *iga = create_even(maps[i], i < 2 ? i + 1 : i, spans);
    CHECK_OK(stbddc_iga_set_option(iga, "threads", threads));
    const Result result = measure(iga, wave);
    figures[2 * i] = result.l2, figures[2 * i + 1] = result.h + (double)result.iterations;
    stbddc_iga_map_destroy(&maps[i]);
  }
  chain_error(1, spans, &figures[FIGURES - 1]);
}

/* With one span, a third rank has no layer. */
static void results_are_the_same_on_any_ranks_and_threads(void)
{
  stbddc_context *whole = context;
  for (int spans = 1; spans <= 5; spans += 4) {
    double first[FIGURES], figures[FIGURES];
    for (int ranks = 0; ranks <= check_ranks(); ranks++) {
      MPI_Comm comm;
      MPI_Comm_split(MPI_COMM_WORLD, ranks ? check_rank() >= ranks : check_rank(), 0, &comm);
      CHECK_OK(stbddc_context_create(comm, 1, &context));
      compute_figures(spans, ranks == 1 ? "3" : "1", ranks ? figures : first);
      for (int i = 0; ranks && i < FIGURES; i++) CHECK_CLOSE(figures[i], first[i], 1e-13);
      stbddc_context_destroy(&context);
      MPI_Comm_free(&comm);
    }
  }
  context = whole;
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  if (stbddc_context_create(MPI_COMM_WORLD, 1, &context)) return 1;
  RUN(cubic_b_splines_have_their_textbook_values);
  RUN(one_span_gives_the_bernstein_polynomials);
  RUN(a_nurbs_is_an_exact_circle_and_can_be_inverted);
  RUN(points_of_a_spiral_are_found_from_anywhere);
  RUN(values_and_derivatives_at_points_follow_the_solution);
  RUN(a_polynomial_is_exact_on_uneven_and_repeated_knots);
  RUN(the_scale_of_the_data_does_not_matter);
  RUN(without_unknowns_the_boundary_is_the_answer);
  RUN(a_hosts_matrices_converge_at_full_order_in_time);
  RUN(results_are_the_same_on_any_ranks_and_threads);
  stbddc_context_destroy(&context);
  return check_end();
}
