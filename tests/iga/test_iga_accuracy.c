/* Tables and orders of convergence. The tables are from Langer, Moore and Neumueller (2016) for four dimensions, and
 * otherwise from an independent prototype in SciPy that reproduces theirs. Each case's figures appear as a comment. */
#include "cases.h"

#include <math.h>
#include <stdio.h>

typedef struct {
  int degree, spans;
  double l2, h;
} Row;

/* Four digits. The prototype integrates the matrices of moving domains with more points, which changes the fifth. */
static const double DIGITS = 5e-5;

static void check_table(stbddc_iga_map *map, const Row *rows, int count)
{
  for (const Row *row = rows; row < rows + count; row++) {
    const Result result = measure(create_even(map, row->degree, row->spans), sines);
    if (!check_rank()) printf("# p %d, n %d: %.5e %.5e\n", row->degree, row->spans, result.l2, result.h);
    CHECK_CLOSE(result.l2, row->l2, DIGITS * row->l2);
    CHECK_CLOSE(result.h, row->h, DIGITS * row->h);
  }
  stbddc_iga_map_destroy(&map);
}

static void the_unit_cube_meets_its_table(void)
{
  const Row rows[] = {
      {1, 4, 2.32578e-02, 3.60495e-01},  {1, 8, 5.75575e-03, 1.79066e-01}, {1, 16, 1.43194e-03, 8.92788e-02},
      {2, 4, 1.96514e-03, 3.98611e-02},  {2, 8, 2.21755e-04, 9.27883e-03}, {2, 16, 2.70281e-05, 2.27555e-03},
      {2, 32, 3.35742e-06, 5.65772e-04}, {3, 4, 2.68074e-04, 5.09460e-03}, {3, 8, 1.41715e-05, 5.72742e-04},
      {3, 16, 8.42224e-07, 6.92964e-05}, {4, 8, 8.74297e-07, 3.26623e-05}, {4, 16, 2.60544e-08, 2.05215e-06}};
  check_table(unit_cube(2), rows, 12);
}

static void four_dimensions_meet_the_published_errors(void)
{
  const double published[] = {7.24784e-02, 1.75301e-02, 4.32537e-03, 1.07679e-03};
  stbddc_iga_map *map = unit_cube(3);
  Solution solution = sines;
  for (int i = 0, spans = 2; i < 4; i++, spans *= 2) {
    stbddc_iga *iga = create_even(map, 1, spans);
    double l2 = NAN;
    /* The cells have diameter 2 / n, so this makes delta 0.1 / n. */
    CHECK_OK(stbddc_iga_set_option(iga, "iga.theta", "0.05"));
    CHECK_OK(stbddc_iga_set_option(iga, "iga.quadrature", "3"));
    CHECK_OK(stbddc_iga_set_source(iga, exact_source, &solution));
    CHECK_OK(stbddc_iga_solve(iga));
    CHECK_OK(stbddc_iga_compute_errors(iga, exact_value, NULL, &solution, &l2, NULL));
    if (!check_rank()) printf("# n %d: %.5e\n", spans, l2);
    CHECK_CLOSE(l2, published[i], DIGITS * published[i]);
    CHECK(text_fact_is(iga, "method", "direct") && integer_fact(iga, "iterations") == 0);
    CHECK(real_fact(iga, "residual") < 1e-13);
    stbddc_iga_destroy(&iga);
  }
  stbddc_iga_map_destroy(&map);
}

static void moving_intervals_meet_their_table(void)
{
  const Row widening[] = {{2, 8, 1.10421e-3, 2.99749e-2},  {2, 16, 1.29719e-4, 7.28701e-3},
                          {2, 32, 1.59507e-5, 1.80678e-3}, {3, 8, 1.27145e-4, 2.54561e-3},
                          {3, 16, 7.33193e-6, 2.97921e-4}, {3, 32, 4.51485e-7, 3.69239e-5}};
  const Row returning[] = {{2, 8, 3.54635e-4, 4.94338e-3},  {2, 16, 4.14017e-5, 1.14980e-3},
                           {2, 32, 5.06368e-6, 2.78141e-4}, {3, 8, 4.44913e-5, 3.10819e-4},
                           {3, 16, 2.65330e-6, 3.55146e-5}, {3, 32, 1.66378e-7, 4.27983e-6}};
  check_table(moving_interval(false), widening, 6);
  check_table(moving_interval(true), returning, 6);
}

/* From `spans` to twice as many, the L2 error falls at order degree + 1, and that in the h-norm at order degree. */
static void check_orders(stbddc_iga_map *map, Solution solution, int lowest, int highest, int spans)
{
  for (int degree = lowest; degree <= highest; degree++) {
    Result results[2];
    for (int i = 0; i < 2; i++) {
      stbddc_iga *iga = create_even(map, degree, spans << i);
      CHECK_OK(stbddc_iga_set_option(iga, "rtol", "1e-12"));
      results[i] = measure(iga, solution);
    }
    const double l2_order = log2(results[0].l2 / results[1].l2), h_order = log2(results[0].h / results[1].h);
    if (!check_rank()) printf("# p %d: orders %.2f %.2f\n", degree, l2_order, h_order);
    CHECK_THAT(l2_order > degree + 0.8 && h_order > degree - 0.2, "degree %d: orders %g, %g", degree, l2_order,
               h_order);
  }
  stbddc_iga_map_destroy(&map);
}

static void boxes_converge_at_full_order(void)
{
  stbddc_iga_map *map;
  check_orders(unit_cube(2), bubble, 1, 4, 6);
  check_orders(unit_cube(1), wave, 1, 4, 8);
  CHECK_OK(stbddc_iga_map_create_box(context, 2, (double[]){-1, 2, 5}, (double[]){1, 2.5, 6.5}, &map));
  check_orders(map, wave, 1, 4, 6);
}

static void a_nurbs_annulus_converges_at_full_order(void)
{
  check_orders(quarter_annulus(0), wave, 1, 4, 6);
}

static void moving_domains_converge_at_full_order(void)
{
  check_orders(twisting_cube(2), wave, 2, 4, 6);
  check_orders(quarter_annulus(0.5), wave, 2, 2, 6);
  check_orders(twisting_cube(3), wave, 2, 2, 3);
}

static void a_kink_in_the_map_costs_no_order(void)
{
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create(context, 1, (int32_t[]){1, 0}, (int64_t[]){5, 2}, (double[]){0, 0, 1, 4, 4, 0, 1}, 3,
                                 (double[]){2, 1, 0}, NULL, &map));
  check_orders(map, wave, 3, 3, 16);
  /* The boundary turns round at t = 1 / 2. */
  CHECK_OK(stbddc_iga_map_create(context, 1, (int32_t[]){1, 1}, (int64_t[]){4, 5},
                                 (double[]){0, 0, 1, 1, 0, 0, 0.5, 1, 1}, 6, (double[]){0, 1, 0, 1.4, 0, 1}, NULL,
                                 &map));
  check_orders(map, wave, 3, 3, 16);
}

static void check_flat(stbddc_iga_map *map, int coarsest, int finest, int64_t most)
{
  Solution solution = sines;
  int64_t before = most;
  for (int spans = coarsest; spans <= finest; spans *= 2) {
    stbddc_iga *iga = create_even(map, 2, spans);
    CHECK_OK(stbddc_iga_set_option(iga, "rtol", "1e-8"));
    pose(iga, &solution);
    CHECK_OK(stbddc_iga_solve(iga));
    const int64_t iterations = integer_fact(iga, "iterations");
    if (!check_rank()) printf("# n %d: %d iterations\n", spans, (int)iterations);
    CHECK(iterations > 0 && iterations <= most && iterations <= before + 2);
    before = iterations;
    stbddc_iga_destroy(&iga);
  }
  stbddc_iga_map_destroy(&map);
}

/* The prototype, with a box of the mean width as its preconditioner, needs up to 11 and 8 on the intervals. */
static void iterations_stay_flat_on_moving_domains(void)
{
  check_flat(moving_interval(false), 8, 128, 11);
  check_flat(moving_interval(true), 8, 128, 8);
  check_flat(quarter_annulus(0.5), 8, 32, 20);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  if (stbddc_context_create(MPI_COMM_WORLD, 1, &context)) return 1;
  RUN(the_unit_cube_meets_its_table);
  RUN(four_dimensions_meet_the_published_errors);
  RUN(moving_intervals_meet_their_table);
  RUN(boxes_converge_at_full_order);
  RUN(a_nurbs_annulus_converges_at_full_order);
  RUN(moving_domains_converge_at_full_order);
  RUN(a_kink_in_the_map_costs_no_order);
  RUN(iterations_stay_flat_on_moving_domains);
  stbddc_context_destroy(&context);
  return check_end();
}
