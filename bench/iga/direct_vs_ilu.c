/* Times the spline kit's direct solve against GMRES with ILU(0), on one thread, for one load in two space dimensions.
 *
 * Usage: direct_vs_ilu [DEGREE [SPANS]]
 */
#include "ilu.h"
#include "kits/iga/problem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { REPEATS = 5 };
static const double ILU_RTOL = 1e-8;

static int source(void *user, double t, int64_t count, int dimension, const double *points, double *values)
{
  (void)user;
  for (int64_t i = 0; i < count; i++, points += dimension)
    values[i] = sin(M_PI * points[0]) * sin(M_PI * points[1]) * M_PI * (cos(M_PI * t) + 2 * M_PI * sin(M_PI * t));
  return 0;
}

/* Moves the free entries of a vector to its front. */
static void keep_free(const Discretisation *problem, double *x)
{
  const int64_t size = problem->layers.size;
  for (int64_t i = size, kept = 0; i < problem->layers.length; i++)
    if (!problem->is_fixed[i % size]) x[kept++] = x[i];
}

/* The least time of several, with the set-up and the check of the residual, and without the load. */
static stbddc_status time_direct(stbddc_iga_map *map, int degree, int64_t spans, stbddc_iga **iga, double *seconds)
{
  for (int i = 0; i < REPEATS; i++) {
    stbddc_iga_destroy(iga);
    TRY(stbddc_iga_create(map, degree, (int64_t[]){spans, spans, spans}, iga));
    TRY(stbddc_iga_set_option(*iga, "threads", "1"));
    TRY(stbddc_iga_set_source(*iga, source, NULL));
    TRY(stbddc_iga_solve(*iga));
    *seconds = fmin(*seconds, (*iga)->outcome.setup_s + (*iga)->outcome.solve_s);
  }
  return STBDDC_OK;
}

static stbddc_status compare(stbddc_context *context, int degree, int64_t spans)
{
  Runtime *rt = &context->rt;
  SCOPED_BY(stbddc_iga_map_destroy) stbddc_iga_map *map = NULL;
  SCOPED_BY(stbddc_iga_destroy) stbddc_iga *iga = NULL;
  double direct = INFINITY, total = INFINITY, iterating = INFINITY;
  TRY(stbddc_iga_map_create_box(context, 2, (double[]){0, 0, 0}, (double[]){1, 1, 1}, &map));
  TRY(time_direct(map, degree, spans, &iga, &direct));

  SCOPED double *b = NULL;
  SCOPED_BY(sparse_free) Sparse matrix = {0};
  ALLOCATE(rt, b, 2 * iga->problem.layers.length);
  double *x = b + iga->problem.layers.length;
  TRY(load_integrate(iga, b));
  keep_free(&iga->problem, b);
  keep_free(&iga->problem, iga->u);
  TRY(assemble(&iga->system, &matrix));
  KrylovResult result;
  for (int i = 0; i < REPEATS; i++) {
    double start = processor_seconds(), factoring;
    TRY(solve_with_ilu(&context->grid, &matrix, b, ILU_RTOL, x, &result, &factoring));
    const double seconds = processor_seconds() - start;
    total = fmin(total, seconds), iterating = fmin(iterating, seconds - factoring);
  }
  double difference = 0;
  for (int32_t i = 0; i < matrix.rows; i++) difference = fmax(difference, fabs(x[i] - iga->u[i]));
  REQUIRE(rt, result.reason == STOP_CONVERGED && difference < 1e-6, STBDDC_NOT_CONVERGED, "the solutions differ by %g",
          difference);
  printf("degree %d, %lld spans, %d unknowns; the solutions differ by %.1e\n", degree, (long long)spans, matrix.rows,
         difference);
  printf("direct        %9.2f ms, residual %.1e\n", 1e3 * direct, iga->outcome.residual);
  printf("GMRES, ILU(0) %9.2f ms, of which %.2f ms for %d iterations to %g; assembly is not counted\n", 1e3 * total,
         1e3 * iterating, (int)result.iterations, ILU_RTOL);
  printf("ratio         %9.1f\n", total / direct);
  return STBDDC_OK;
}

int main(int argc, char **argv)
{
  MPI_Init(&argc, &argv);
  stbddc_context *context;
  stbddc_status status = stbddc_context_create(MPI_COMM_SELF, 1, &context);
  if (!status) status = compare(context, argc > 1 ? atoi(argv[1]) : 2, argc > 2 ? atoi(argv[2]) : 32);
  if (status) fprintf(stderr, "direct_vs_ilu: %s\n", context ? context->rt.message : "out of memory");
  stbddc_context_destroy(&context);
  MPI_Finalize();
  return status != STBDDC_OK;
}
