#include "cases.h"

#include <math.h>
#include <string.h>

stbddc_context *context;

/* The jet of a product of one factor for each axis, each given with its first two derivatives. Time is the last. */
static void multiply_factors(int dimension, double factors[4][3], double jet[JET])
{
  jet[VALUE] = 1, jet[LAPLACIAN] = 0;
  for (int k = 0; k <= dimension; k++) {
    double others = 1;
    for (int l = 0; l <= dimension; l++) others *= l == k ? 1 : factors[l][0];
    jet[VALUE] *= factors[k][0];
    jet[k < dimension ? GRADIENT + k : RATE] = others * factors[k][1];
    if (k < dimension) jet[LAPLACIAN] += others * factors[k][2];
  }
}

void sines(int dimension, const double *x, double t, double jet[JET])
{
  double factors[4][3];
  for (int k = 0; k <= dimension; k++) {
    const double angle = M_PI * (k < dimension ? x[k] : t), sine = sin(angle);
    memcpy(factors[k], (double[]){sine, M_PI * cos(angle), -M_PI * M_PI * sine}, sizeof factors[k]);
  }
  multiply_factors(dimension, factors, jet);
}

void bubble(int dimension, const double *x, double t, double jet[JET])
{
  double factors[4][3];
  for (int k = 0; k < dimension; k++) {
    const double s = x[k], e = exp(s);
    memcpy(factors[k], (double[]){(s - s * s) * e, (1 - s - s * s) * e, (-3 * s - s * s) * e}, sizeof factors[k]);
  }
  memcpy(factors[dimension], (double[]){sin(2 * t), 2 * cos(2 * t), 0}, sizeof factors[0]);
  multiply_factors(dimension, factors, jet);
}

void wave(int dimension, const double *x, double t, double jet[JET])
{
  const double numbers[3] = {1.3, -0.9, 0.7}, frequency = 2;
  double phase = 0.4 + frequency * t;
  for (int k = 0; k < dimension && k < 3; k++) phase += numbers[k] * x[k];
  const double sine = sin(phase), cosine = cos(phase);
  jet[VALUE] = sine, jet[RATE] = frequency * cosine, jet[LAPLACIAN] = 0;
  for (int k = 0; k < dimension && k < 3; k++) {
    jet[GRADIENT + k] = numbers[k] * cosine;
    jet[LAPLACIAN] -= numbers[k] * numbers[k] * sine;
  }
}

int exact_value(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  for (int64_t i = 0; i < count; i++) {
    double jet[JET];
    (*(Solution *)user)(dimension, points + i * dimension, time, jet);
    values[i] = jet[VALUE];
  }
  return 0;
}

int exact_derivatives(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  for (int64_t i = 0; i < count; i++) {
    double jet[JET];
    (*(Solution *)user)(dimension, points + i * dimension, time, jet);
    for (int k = 0; k <= dimension; k++) *values++ = jet[k < dimension ? GRADIENT + k : RATE];
  }
  return 0;
}

int exact_source(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  for (int64_t i = 0; i < count; i++) {
    double jet[JET];
    (*(Solution *)user)(dimension, points + i * dimension, time, jet);
    values[i] = jet[RATE] - jet[LAPLACIAN];
  }
  return 0;
}

stbddc_iga_map *unit_cube(int dimension)
{
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create_box(context, dimension, (double[4]){0}, (double[]){1, 1, 1, 1}, &map));
  return map;
}

stbddc_iga_map *quarter_annulus(double growth)
{
  const double knots[] = {0, 0, 1, 1, 0, 0, 0, 5, 5, 5, 0, 0, 1, 1};
  double points[12][2], weights[12];
  for (int i = 0; i < 12; i++) {
    const int outer = i % 2, around = i / 2 % 3, later = i / 6;
    const double radius = 1 + outer * (1 + later * growth);
    points[i][0] = around < 2 ? radius : 0;
    points[i][1] = around > 0 ? radius : 0;
    weights[i] = around == 1 ? sqrt(0.5) * (1 + later * growth) : 1;
  }
  stbddc_iga_map *map;
  CHECK_OK(
      stbddc_iga_map_create(context, 2, (int32_t[]){1, 2, 1}, (int64_t[]){4, 6, 4}, knots, 12, *points, weights, &map));
  return map;
}

stbddc_iga_map *moving_interval(bool returns)
{
  const double widening[] = {0, 1, -0.25, 1.25, -0.5, 1.5}, narrowing[] = {0, 1, 0.25, 0.75, 0, 1};
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create(context, 1, (int32_t[]){1, 2}, (int64_t[]){4, 6},
                                 (double[]){0, 0, 1, 1, 0, 0, 0, 1, 1, 1}, 6, returns ? narrowing : widening, NULL,
                                 &map));
  return map;
}

static int twist(void *user, double time, int64_t count, int dimension, const double *parameters, double *points)
{
  (void)user;
  for (int64_t i = 0; i < count; i++, parameters += dimension) {
    for (int k = 0; k < dimension; k++) {
      const double own = parameters[k], next = parameters[(k + 1) % dimension];
      *points++ = own * (1 + 0.6 * time * next * (1 - next)) + (k % 2 ? 0.3 : -0.3) * time * time * next;
    }
  }
  return 0;
}

stbddc_iga_map *twisting_cube(int dimension)
{
  stbddc_iga_map *map;
  CHECK_OK(stbddc_iga_map_create_from_function(context, dimension, (int32_t[]){2, 2, 2, 2}, (int64_t[]){1, 1, 1, 1}, 0,
                                               1, twist, NULL, &map));
  return map;
}

bool is_last_rank(void)
{
  return check_rank() == check_ranks() - 1;
}

stbddc_status create_diagonal(int64_t last_column, double mass, stbddc_iga **iga)
{
  return stbddc_iga_create_from_matrices(context, 3, 3, (int64_t[]){0, 1, 2}, (int64_t[]){0, 1, last_column},
                                         (double[]){1, 1, mass}, (double[]){1, 2, 0}, 1, (int64_t[]){0}, 0, 2, 9,
                                         (double[]){0, 0, 0, 0.2, 0.4, 0.7, 1, 1, 1}, iga);
}

void pose(stbddc_iga *iga, Solution *solution)
{
  CHECK_OK(stbddc_iga_set_source(iga, exact_source, solution));
  CHECK_OK(stbddc_iga_set_initial(iga, exact_value, solution));
  CHECK_OK(stbddc_iga_set_dirichlet(iga, exact_value, solution));
}

stbddc_iga *create_even(stbddc_iga_map *map, int degree, int64_t spans)
{
  stbddc_iga *iga;
  CHECK_OK(stbddc_iga_create(map, degree, (int64_t[]){spans, spans, spans, spans}, &iga));
  return iga;
}

Result measure(stbddc_iga *iga, Solution solution)
{
  Result result = {.l2 = NAN, .h = NAN};
  pose(iga, &solution);
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK_OK(stbddc_iga_compute_errors(iga, exact_value, exact_derivatives, &solution, &result.l2, &result.h));
  result.iterations = integer_fact(iga, "iterations");
  result.coefficients = integer_fact(iga, "coefficients");
  stbddc_iga_destroy(&iga);
  return result;
}

int64_t integer_fact(const stbddc_iga *iga, const char *key)
{
  int64_t value = -1;
  CHECK_OK(stbddc_iga_get_integer(iga, key, &value));
  return value;
}

double real_fact(const stbddc_iga *iga, const char *key)
{
  double value = NAN;
  CHECK_OK(stbddc_iga_get_real(iga, key, &value));
  return value;
}

bool text_fact_is(const stbddc_iga *iga, const char *key, const char *expected)
{
  char text[32] = "";
  CHECK_OK(stbddc_iga_get_text(iga, key, text, sizeof text));
  return !strcmp(text, expected);
}

bool check_refusal(stbddc_status status, stbddc_status expected, const char *words, const char *file, int line)
{
  char message[512];
  stbddc_context_get_message(context, message, sizeof message);
  return check_that(status == expected && strstr(message, words), file, line, "status %d, \"%s\"; expected %d, \"%s\"",
                    status, message, expected, words);
}
