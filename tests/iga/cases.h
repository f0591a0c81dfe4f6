/* Domains and closed-form solutions that the tests of the spline kit share. */
#ifndef STBDDC_TESTS_IGA_CASES_H
#define STBDDC_TESTS_IGA_CASES_H

#include "check.h"

#include <stbddc_iga.h>

extern stbddc_context *context;

/* Writes u, the three entries of its gradient, u_t and Laplace(u). */
enum { VALUE, GRADIENT, RATE = 4, LAPLACIAN, JET };
typedef void (*Solution)(int dimension, const double *x, double t, double jet[JET]);

/* The product of sin(pi .) over all axes; a plane wave, with nonzero data; and one that is zero on the unit cube. */
void sines(int dimension, const double *x, double t, double jet[JET]);
void wave(int dimension, const double *x, double t, double jet[JET]);
void bubble(int dimension, const double *x, double t, double jet[JET]);

/* Callbacks whose user pointer is the address of a Solution. */
int exact_value(void *user, double time, int64_t count, int dimension, const double *points, double *values);
int exact_derivatives(void *user, double time, int64_t count, int dimension, const double *points, double *values);
int exact_source(void *user, double time, int64_t count, int dimension, const double *points, double *values);

/* All last from time 0 to 1. */
stbddc_iga_map *unit_cube(int dimension);
/* Radii 1 and 2 as a NURBS. At the end the outer one has grown by `growth`, and the weights have changed with it. */
stbddc_iga_map *quarter_annulus(double growth);
/* a(t) < x < 1 - a(t), for a = -t / 2 or a = t (1 - t) / 2. */
stbddc_iga_map *moving_interval(bool returns);
/* A cube whose faces bulge, and which turns. */
stbddc_iga_map *twisting_cube(int dimension);

bool is_last_rank(void);

/* A problem from 3 x 3 matrices that are diagonal if `last_column` is 2. The last row has only `mass`. */
stbddc_status create_diagonal(int64_t last_column, double mass, stbddc_iga **iga);

/* With the solution's source, initial and Dirichlet values. */
void pose(stbddc_iga *iga, Solution *solution);
stbddc_iga *create_even(stbddc_iga_map *map, int degree, int64_t spans);

typedef struct {
  double l2, h;
  int64_t iterations, coefficients;
} Result;

/* Solves, measures and destroys. */
Result measure(stbddc_iga *iga, Solution solution);

int64_t integer_fact(const stbddc_iga *iga, const char *key);
double real_fact(const stbddc_iga *iga, const char *key);
bool text_fact_is(const stbddc_iga *iga, const char *key, const char *expected);

bool check_refusal(stbddc_status status, stbddc_status expected, const char *words, const char *file, int line);
/* The call must fail with this status, and a message that holds these words. */
#define CHECK_REFUSED(call, expected, words) check_refusal(call, expected, words, __FILE__, __LINE__)

#endif
