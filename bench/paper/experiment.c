/* One experiment of Badia and Olm on a square, as one window. Prints one line of JSON.
 *
 * Usage: bench-experiment CELLS SIZE PARTS NU BETA DT STEPS one|sine [OPTION=VALUE]...
 * With a flow (BETA, 0) the equation has SUPG and a reaction of 1e-4. "one" is f = 1; "sine" is the f of the solution
 * sin(pi x) sin(pi y) sin(pi t). */
#include "box.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static double one(const double x[3], double t)
{
  (void)x, (void)t;
  return 1;
}

static double sine(const double x[3], double t)
{
  return sin(M_PI * x[0]) * sin(M_PI * x[1]) * M_PI * (cos(M_PI * t) + 2 * M_PI * sin(M_PI * t));
}

/* The sine's load as a nodal vector, which is far quicker than by elements over thousands of steps. */
static int sine_load(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const BoxHost *host = user;
  const double h = host->box.size / host->box.cells[0];
  double t, x[3];
  stbddc_query_get_time(query, &t);
  for (int64_t i = 0; i < length; i++) {
    box_position(&host->box, host->labels[i], x);
    values[i] = h * h * sine(x, t);
  }
  return 0;
}

static stbddc_status solve(BoxHost *host, int argc, char **argv)
{
  const int cells = (int)strtol(argv[1], NULL, 10), parts = (int)strtol(argv[3], NULL, 10);
  const double beta = strtod(argv[5], NULL);
  const Box box = {.cells = {cells, cells},
                   .size = strtod(argv[2], NULL),
                   .parts = {parts, parts},
                   .nu = strtod(argv[4], NULL),
                   .beta = {beta},
                   .sigma = beta ? 1e-4 : 0,
                   .supg = beta != 0};
  stbddc_status status = box_open(&box, MPI_COMM_WORLD, host);
  host->box.source = one;
  if (!status && !strcmp(argv[8], "one")) status = stbddc_operator_set_load(host->op, STBDDC_CONSTANT, box_load, host);
  else if (!status)
    status = stbddc_operator_set_nodal_load(host->op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT, sine_load, host);
  for (int i = 9; i < argc && !status; i++) status = box_set_options(host, argv[i]);
  return status ? status : stbddc_solver_solve(host->solver, strtod(argv[6], NULL), strtol(argv[7], NULL, 10));
}

static double sum_of_state(const BoxHost *host)
{
  double *u = calloc(host->length + 1, sizeof *u), sum = 0;
  stbddc_solver_get_state(host->solver, NULL, NULL, host->length, u);
  for (int64_t i = 0; i < host->length; i++) sum += u[i];
  free(u);
  return sum;
}

int main(int argc, char **argv)
{
  if (argc < 9) {
    fprintf(stderr, "usage: bench-experiment CELLS SIZE PARTS NU BETA DT STEPS one|sine [OPTION=VALUE]...\n");
    return 2;
  }
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  BoxHost host;
  const double start = MPI_Wtime();
  const stbddc_status status = solve(&host, argc, argv);
  char message[512];
  struct rusage usage;
  stbddc_context_get_message(host.context, message, sizeof message);
  getrusage(RUSAGE_SELF, &usage);
  if (status) fprintf(stderr, "bench-experiment: %s\n", message);
  else
    printf("{\"iterations\":%lld,\"coarse_unknowns\":%lld,\"total_s\":%.2f,\"peak_mb\":%.0f,\"u_sum\":%.12g}\n",
           (long long)box_integer(&host, "iterations"), (long long)box_integer(&host, "coarse_unknowns"),
           MPI_Wtime() - start, (double)usage.ru_maxrss / 1024, sum_of_state(&host));
  box_close(&host);
  MPI_Finalize();
  return status != STBDDC_OK;
}
