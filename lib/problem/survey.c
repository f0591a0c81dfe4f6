#include "problem/survey.h"
#include "problem/entries.h"

/* On each rank: elements, or rows of an assembled matrix. */
enum { SAMPLES = 256 };

/* Sums of magnitudes, for one element or row on average. */
typedef struct {
  double diagonal, skew, differences;
} Sums;

static int32_t sampled(int32_t count, int32_t sample)
{
  return count <= SAMPLES ? sample : (int32_t)(hash_integer((uint64_t)sample) % (uint64_t)count);
}

static void sample_rows(const Sparse *a, Sums *sums)
{
  const int32_t samples = MIN(a->rows, SAMPLES);
  const double weight = (double)a->rows / MAX(samples, 1);
  for (int32_t sample = 0; sample < samples; sample++)
    for (int32_t i = sampled(a->rows, sample), p = a->start[i]; p < a->start[i + 1]; p++) {
      const int32_t mirror = sparse_find(a, a->index[p], i);
      if (mirror == p) sums->diagonal += weight * fabs(a->values[p]);
      sums->skew += weight * fabs(a->values[p] - (mirror < 0 ? 0 : a->values[mirror])) / 2;
    }
}

static stbddc_status sample_elements(const stbddc_operator *op, const Term *term, Moment moment, Sums *sums)
{
  const stbddc_mesh *mesh = op->mesh;
  const int32_t samples = MIN(mesh->element_count, SAMPLES);
  const double weight = (double)mesh->element_count / MAX(samples, 1);
  int32_t elements[SAMPLES];
  int64_t numbers[SAMPLES], start[SAMPLES + 1] = {0};
  for (int32_t k = 0; k < samples; k++) {
    const int64_t size = mesh_element_size(mesh, elements[k] = sampled(mesh->element_count, k));
    start[k + 1] = start[k] + size * size;
  }
  SCOPED double *values = NULL;
  ALLOCATE(handle_runtime(op), values, start[samples] + 1);
  if (samples) TRY(query_elements(op, term, moment, true, samples, elements, numbers, values));
  for (int32_t k = 0; k < samples; k++) {
    const int64_t size = mesh_element_size(mesh, elements[k]);
    const double *matrix = values + start[k];
    for (int64_t i = 0; i < size; i++) {
      sums->diagonal += weight * fabs(matrix[i * size + i]);
      for (int64_t j = 0; j < i; j++) sums->skew += weight * fabs(matrix[i * size + j] - matrix[j * size + i]);
    }
    sums->differences += size * size != start[1] || memcmp(matrix, values, start[1] * sizeof *values);
  }
  return STBDDC_OK;
}

static stbddc_status sample_term(const stbddc_operator *op, const Term *term, Moment moment, Sums *sums)
{
  sums->differences = !term->by_elements || term_reads_solution(term);
  if (term_reads_solution(term)) return STBDDC_OK;
  if (term->by_elements) return sample_elements(op, term, moment, sums);
  if (term_is_assembled(term) && term->as_vector) TRY(entries_ask(op, term, moment));
  if (term_is_assembled(term)) sample_rows(&term->stored->matrix, sums);
  return STBDDC_OK;
}

stbddc_status survey_matrices(const stbddc_operator *op, Moment moment, Survey *survey)
{
  const Grid *grid = handle_grid(op);
  struct {
    Sums mass, stiffness;
  } sums = {0};
  const bool is_steady = moment.dt == 0;
  if (!is_steady) TRY(sample_term(op, &op->mass, moment, &sums.mass));
  TRY(sample_term(op, &op->stiffness, moment, &sums.stiffness));
  TRY(grid_checkpoint(grid));
  comm_sum(grid->world, sizeof sums / sizeof(double), (double *)&sums);
  /* In one dimension, the skew entries of a row sum to the speed, and the mass on the diagonal is two thirds of h. */
  const double flow = 2. / 3 * (is_steady ? 1 : moment.dt) * sums.stiffness.skew;
  *survey = (Survey){flow > 0 ? flow / sums.mass.diagonal : 0,
                     flow > 0 ? sums.stiffness.skew / sums.stiffness.diagonal : 0, sums.stiffness.differences == 0};
  return STBDDC_OK;
}
