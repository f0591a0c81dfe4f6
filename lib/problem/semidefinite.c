/* The splittings that have the right sum are an affine set, and those with semidefinite elements that leave constants
 * without energy are a cone. The Douglas-Rachford iteration finds a point in both from the two projections. */
#include "problem/semidefinite.h"
#include "base/buckets.h"
#include "base/parallel.h"
#include "linalg/negative_part.h"
#include "mesh/rows/copies.h"

enum { MOST_ITERATIONS = 30, ELEMENTS_IN_TASK = 64 * MATRICES_AT_ONCE };
static const double RELAXATION = 1.5;
/* Once the sum of the projected elements errs by less than this, more iterations here save none in BDDC. A
 * system needs more, since its rotations lose their energy only in the limit. */
static const double CLOSE_ENOUGH = 0.01, CLOSE_ENOUGH_FOR_SYSTEMS = 0.002;
/* A result must be at least this much closer than the first guess. */
static const double LEAST_GAIN = 3;

typedef struct {
  const ElementSum *sum;
  double *values;
  int64_t *start;  /* [element_count + 1]: in `values` */
  Buckets by_size; /* of the elements that are small enough */
  double relaxation;
  /* One of each for every entry of the assembled matrix */
  double *target, *all_claims, *before, *after, *correction;
} Job;

static void job_free(Job *job)
{
  RELEASE(job->start, job->target);
  buckets_free(&job->by_size);
}

static void correct_element(const Job *job, int32_t e)
{
  const double claim = job->sum->claims[e];
  for (int64_t k = job->start[e]; k < job->start[e + 1]; k++)
    job->values[k] += claim * job->correction[job->sum->places[k]];
}

static stbddc_status sum_elements(const Job *job, double *sums)
{
  memset(sums, 0, sparse_count(job->sum->pattern) * sizeof *sums);
  for (int64_t k = 0; k < job->start[job->sum->mesh->element_count]; k++) sums[job->sum->places[k]] += job->values[k];
  return rows_sum_entries(job->sum->mesh, job->sum->pattern, sums);
}

/* Takes the means of the rows and of the columns out of a block of x, whose rows and columns are each one component's.
 */
static inline void remove_means(int64_t n, const int32_t *rows, int32_t row_count, const int32_t *columns,
                                int32_t column_count, double *x)
{
  double of_rows[LARGEST_SMALL_MATRIX], of_columns[LARGEST_SMALL_MATRIX], of_all = 0;
  const double per_row = 1.0 / row_count, per_column = 1.0 / column_count;
  for (int32_t i = 0; i < row_count; i++) {
    double sum = 0;
    for (int32_t j = 0; j < column_count; j++) sum += x[rows[i] * n + columns[j]];
    of_all += per_row * (of_rows[i] = per_column * sum);
  }
  for (int32_t j = 0; j < column_count; j++) {
    double sum = 0;
    for (int32_t i = 0; rows != columns && i < row_count; i++) sum += x[rows[i] * n + columns[j]];
    of_columns[j] = (rows == columns ? of_rows[j] : per_row * sum) - of_all;
  }
  for (int32_t i = 0; i < row_count; i++)
    for (int32_t j = 0; j < column_count; j++) x[rows[i] * n + columns[j]] -= of_rows[i] + of_columns[j];
}

/* x = the element's matrix without its action on each component's constant. Returns the norm of that. */
static double deflate(const Job *job, int32_t e, int64_t n, double *x)
{
  const stbddc_mesh *mesh = job->sum->mesh;
  const int32_t *dofs = mesh->element_dofs + mesh->offsets[e];
  int32_t grouped[LARGEST_SMALL_MATRIX], start[LARGEST_SMALL_MATRIX + 1], groups = 0, listed = start[0] = 0;
  for (uint64_t left = (UINT64_C(1) << n) - 1; left; start[++groups] = listed)
    for (int first = __builtin_ctzll(left), i = first; i < n; i++) {
      if (mesh->components && mesh->components[dofs[i]] != mesh->components[dofs[first]]) continue;
      grouped[listed++] = i;
      left ^= UINT64_C(1) << i;
    }
  memcpy(x, job->values + job->start[e], n * n * sizeof *x);
  for (int32_t a = 0; a < groups; a++)
    for (int32_t b = 0; b < groups; b++)
      remove_means(n, grouped + start[a], start[a + 1] - start[a], grouped + start[b], start[b + 1] - start[b], x);
  const double unit = 1 / job->sum->claims[e];
  double squares = 0;
#pragma omp simd reduction(+ : squares)
  for (int64_t k = 0; k < n * n; k++) squares += (unit * x[k]) * (unit * x[k]);
  return sqrt(squares) * job->sum->claims[e];
}

/* Moves some elements of one size towards the cone. */
static void project_elements(const Job *job, int count, const int32_t *elements, double *deflated, MatrixLanes *lanes)
{
  const int64_t n = mesh_element_size(job->sum->mesh, elements[0]), entries = n * n;
  double norms[MATRICES_AT_ONCE];
  if (count < MATRICES_AT_ONCE) memset(lanes, 0, entries * sizeof *lanes);
  for (int lane = 0; lane < count; lane++) correct_element(job, elements[lane]);
  for (int lane = 0; lane < count; lane++) {
    norms[lane] = deflate(job, elements[lane], n, deflated + lane * entries);
    const double scale = isnormal(norms[lane]) ? 1 / norms[lane] : 0;
    for (int64_t k = 0; k < entries; k++) lanes[k].of[lane] = (float)(scale * deflated[lane * entries + k]);
  }
  keep_negative_parts((int)n, lanes, lanes + entries);
  for (int lane = 0; lane < count; lane++) {
    double *values = job->values + job->start[elements[lane]];
    const double norm = norms[lane], relaxation = job->relaxation;
    for (int64_t k = 0; k < entries; k++)
      values[k] += relaxation * (deflated[lane * entries + k] - norm * lanes[k].of[lane] - values[k]);
  }
}

static stbddc_status project_some(void *data, int64_t task, int thread UNUSED)
{
  const Job *job = data;
  const stbddc_mesh *mesh = job->sum->mesh;
  const int32_t *elements = job->by_size.items;
  const int64_t end = MIN((task + 1) * ELEMENTS_IN_TASK, job->by_size.start[job->by_size.count]);
  const int64_t largest = mesh_element_size(mesh, elements[end - 1]);
  SCOPED double *deflated = NULL;
  SCOPED MatrixLanes *lanes = NULL;
  ALLOCATE(handle_runtime(mesh), deflated, MATRICES_AT_ONCE * largest * largest);
  ALLOCATE(handle_runtime(mesh), lanes, 4 * largest * largest);
  for (int64_t first = task * ELEMENTS_IN_TASK, count; first < end; first += count) {
    const int64_t same_size = job->by_size.start[mesh_element_size(mesh, elements[first]) + 1];
    count = MIN(MATRICES_AT_ONCE, MIN(end, same_size) - first);
    project_elements(job, (int)count, elements + first, deflated, lanes);
  }
  return STBDDC_OK;
}

static stbddc_status job_create(Job *job)
{
  const stbddc_mesh *mesh = job->sum->mesh;
  Runtime *rt = handle_runtime(mesh);
  const int64_t entries = sparse_count(job->sum->pattern);
  SCOPED int32_t *sizes = NULL;
  ALLOCATE(rt, sizes, mesh->element_count);
  ALLOCATE(rt, job->start, mesh->element_count + 1L);
  ALLOCATE(rt, job->target, 5 * entries);
  job->all_claims = job->target + entries, job->before = job->all_claims + entries;
  job->after = job->before + entries, job->correction = job->after + entries;
  for (int32_t e = 0; e < mesh->element_count; e++) {
    const int64_t size = mesh_element_size(mesh, e);
    sizes[e] = size <= LARGEST_SMALL_MATRIX ? (int32_t)size : -1;
    job->start[e + 1] = job->start[e] + size * size;
    for (int64_t k = job->start[e]; sizes[e] > 0 && k < job->start[e + 1]; k++)
      job->all_claims[job->sum->places[k]] += job->sum->claims[e];
  }
  TRY(rows_sum_entries(mesh, job->sum->pattern, job->all_claims));
  TRY(sum_elements(job, job->target));
  memcpy(job->before, job->target, entries * sizeof *job->before);
  return buckets_create(rt, LARGEST_SMALL_MATRIX + 1, mesh->element_count, sizes, &job->by_size);
}

/* Applies the pending correction, and then the projection on the cone. */
static stbddc_status project(Job *job, double relaxation)
{
  job->relaxation = relaxation;
  TRY(parallel_for(handle_runtime(job->sum->mesh), divide_up(job->by_size.start[job->by_size.count], ELEMENTS_IN_TASK),
                   project_some, job));
  TRY(sum_elements(job, job->after));
  return job->sum->mesh->rows ? grid_checkpoint(handle_grid(job->sum->mesh)) : STBDDC_OK;
}

/* The correction is for the point that lies as far beyond the cone as the iterate lay before it. Returns the relative
 * error of the projected elements' sum, in which good and poor conductors count alike. */
static double reflect(const Job *job)
{
  double error = 0, size = 0;
  for (int32_t p = 0; p < sparse_count(job->sum->pattern); p++) {
    if (job->all_claims[p] == 0) continue;
    const double step = (job->after[p] - job->before[p]) / RELAXATION;
    const double change = RELAXATION * (job->target[p] - job->before[p] - 2 * step);
    error += fabs(job->target[p] - job->before[p] - step) / job->all_claims[p];
    size += fabs(job->target[p]) / job->all_claims[p];
    job->correction[p] = change / job->all_claims[p];
    job->before[p] = job->after[p] + change;
  }
  double sums[] = {error, size};
  if (job->sum->mesh->rows) comm_sum(handle_grid(job->sum->mesh)->world, COUNT_OF(sums), sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

stbddc_status make_elements_semidefinite(const ElementSum *sum, double *values, bool *has_gained)
{
  SCOPED_BY(job_free) Job job = {.sum = sum};
  job.values = values;
  *has_gained = false;
  TRY(job_create(&job));
  TRY(project(&job, RELAXATION));
  const double first = reflect(&job);
  if (!(first > CLOSE_ENOUGH)) return STBDDC_OK;
  const double goal =
      fmin(sum->mesh->component_count > 1 ? CLOSE_ENOUGH_FOR_SYSTEMS : CLOSE_ENOUGH, first / LEAST_GAIN);
  double error = first;
  for (int k = 1; k < MOST_ITERATIONS && error > goal; k++) {
    TRY(project(&job, RELAXATION));
    error = reflect(&job);
  }
  TRY(project(&job, 1));
  for (int32_t p = 0; p < sparse_count(sum->pattern); p++)
    job.correction[p] = job.all_claims[p] > 0 ? (job.target[p] - job.after[p]) / job.all_claims[p] : 0;
  for (int32_t k = 0; k < job.by_size.start[job.by_size.count]; k++) correct_element(&job, job.by_size.items[k]);
  *has_gained = error <= first / LEAST_GAIN;
  return STBDDC_OK;
}
