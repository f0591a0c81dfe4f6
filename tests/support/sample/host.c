/* Solves a sample with the library, and compares. */
#include "sample.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

SampleHost *sample_begin(const Sample *sample, MPI_Comm comm)
{
  SampleHost *host = calloc(1, sizeof *host);
  host->problem = sample_problem(sample);
  host->comm = comm;
  if (stbddc_context_create(comm, sample->time_ranks ? sample->time_ranks : 1, &host->context)) abort();
  if (sample->coarse_ranks && stbddc_context_set_coarse_ranks(host->context, sample->coarse_ranks)) abort();
  return host;
}

static int receive_step(void *user, int64_t step, double time, int64_t length, const double *u)
{
  SampleHost *host = user;
  (void)time;
  SAMPLE_TRY(sample_misbehave(host, "output", 0, NULL));
  host->steps_seen++;
  for (int64_t i = 0; host->expected && i < length; i++) {
    const int dof = host->dofs[i];
    const double value = host->problem->dofs[dof].used ? sample_from_host(&host->problem->dofs[dof], u[i]) : u[i];
    const double difference = fabs(value - host->expected[step * host->problem->dof_count + dof]);
    double *largest = &host->difference[dof % host->problem->components];
    *largest = isnan(difference) ? INFINITY : fmax(*largest, difference);
  }
  return length != host->length;
}

static int monitor(void *user, int64_t first_step, int64_t iteration, double residual)
{
  (void)first_step, (void)iteration, (void)residual;
  return sample_misbehave(user, "monitor", 0, NULL);
}

static stbddc_status set_partition(SampleHost *host)
{
  int64_t parts[SAMPLE_ELEMENTS];
  uint64_t state = host->problem->sample.seed;
  for (int k = 0; k < host->element_count; k++)
    parts[k] = 1000 * (int64_t)(sample_random(&state) * host->problem->sample.parts) - 1500;
  SAMPLE_TRY(stbddc_partition_create_from_parts(host->mesh, host->element_count, parts, &host->partition));
  return stbddc_solver_set_partition(host->solver, host->partition);
}

stbddc_status sample_open(SampleHost *host, const char *options)
{
  const Sample *sample = &host->problem->sample;
  SAMPLE_TRY(sample_create_mesh(host));
  SAMPLE_TRY(
      stbddc_operator_create(host->mesh, sample->column_major ? STBDDC_COLUMN_MAJOR : STBDDC_ROW_MAJOR, &host->op));
  SAMPLE_TRY(sample_set_terms(host));
  SAMPLE_TRY(stbddc_solver_create(host->op, &host->solver));
  if (sample->parts) SAMPLE_TRY(set_partition(host));
  char key[64], value[64];
  for (int used = 0; sscanf(options, " %63[^=]=%63s%n", key, value, &used) == 2; options += used)
    SAMPLE_TRY(stbddc_solver_set_option(host->solver, key, value));
  double u[2 * SAMPLE_DOFS];
  for (int i = 0; i < host->length; i++) {
    const SampleDof *dof = &host->problem->dofs[host->dofs[i]];
    u[i] = sample_to_host(dof, dof->initial);
  }
  SAMPLE_TRY(stbddc_solver_set_state(host->solver, 0, 0, host->length, u));
  SAMPLE_TRY(stbddc_solver_set_monitor(host->solver, monitor, host));
  return stbddc_solver_set_output(host->solver, sample->seed % 3 ? STBDDC_IN_TIME_ORDER : STBDDC_WHERE_HELD,
                                  receive_step, host);
}

void sample_close(SampleHost *host)
{
  stbddc_matrix_destroy(&host->mass);
  stbddc_matrix_destroy(&host->stiffness);
  stbddc_mesh_destroy(&host->mesh);
  stbddc_partition_destroy(&host->partition);
  stbddc_operator_destroy(&host->op);
  stbddc_solver_destroy(&host->solver);
}

void sample_end(SampleHost *host)
{
  stbddc_context_destroy(&host->context);
  sample_close(host);
  free(host->problem);
  free(host);
}

static void print_message(const SampleHost *host)
{
  char message[512];
  int rank;
  MPI_Comm_rank(host->comm, &rank);
  stbddc_context_get_message(host->context, message, sizeof message);
  if (!rank) fprintf(stderr, "%s\n", message);
}

SampleHost *sample_create(const Sample *sample, MPI_Comm comm, const char *options)
{
  SampleHost *host = sample_begin(sample, comm);
  if (sample_open(host, options)) print_message(host);
  return host;
}

/* Fills host->difference, and gives the reference's largest value and each component's largest change. */
static stbddc_status solve_and_compare(SampleHost *host, double dt, int64_t steps, double *largest, double change[2])
{
  const SampleProblem *p = host->problem;
  char scheme[32];
  int64_t taken;
  int space_ranks;
  SAMPLE_TRY(stbddc_solver_get_option(host->solver, "scheme", scheme, sizeof scheme));
  SAMPLE_TRY(stbddc_solver_get_state(host->solver, &taken, NULL, 0, NULL));
  SAMPLE_TRY(stbddc_context_get_grid(host->context, NULL, &space_ranks, NULL, NULL));
  double *expected = sample_reference(p, scheme, dt, steps);
  if (!expected) return STBDDC_NOT_CONVERGED;
  for (int64_t i = 0; i < (steps + 1) * p->dof_count; i++) {
    *largest = fmax(*largest, fabs(expected[i]));
    change[i % p->components] = fmax(change[i % p->components], fabs(expected[i] - expected[i % p->dof_count]));
  }
  host->expected = expected;
  host->difference[0] = host->difference[1] = 0;
  host->steps_seen = 0;
  const stbddc_status status = stbddc_solver_solve(host->solver, dt, steps - taken);
  host->expected = NULL;
  free(expected);
  MPI_Allreduce(MPI_IN_PLACE, host->difference, 2, MPI_DOUBLE, MPI_MAX, host->comm);
  MPI_Allreduce(MPI_IN_PLACE, &host->steps_seen, 1, MPI_INT64_T, MPI_SUM, host->comm);
  if (host->steps_seen != space_ranks * (steps - taken)) host->difference[0] = INFINITY;
  return status;
}

double sample_difference(SampleHost *host, double dt, int64_t steps)
{
  double largest = 0, change[2] = {0};
  if (!solve_and_compare(host, dt, steps, &largest, change))
    return fmax(host->difference[0], host->difference[1]) / largest;
  print_message(host);
  return INFINITY;
}

stbddc_status sample_error(SampleHost *host, double dt, int64_t steps, double *error)
{
  double largest = 0, change[2] = {0};
  SAMPLE_TRY(solve_and_compare(host, dt, steps, &largest, change));
  *error = 0;
  /* The promise is the greater of the relative error and atol, which is in the host's units. */
  char atol[32];
  SAMPLE_TRY(stbddc_solver_get_option(host->solver, "atol", atol, sizeof atol));
  /* A component that is prescribed everywhere may not change at all, and still passes through the host's units. */
  for (int c = 0; c < host->problem->components; c++)
    if (!(host->difference[c] * host->problem->dofs[c].unit <= strtod(atol, NULL)))
      *error = fmax(*error, host->difference[c] / (change[c] > 0 ? change[c] : largest));
  return STBDDC_OK;
}

double sample_compare(const Sample *sample, MPI_Comm comm, const char *options, double dt, int64_t steps)
{
  SampleHost *host = sample_create(sample, comm, options);
  const double difference = sample_difference(host, dt, steps);
  sample_end(host);
  return difference;
}
