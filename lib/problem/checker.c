#include "problem/checker.h"
#include "base/text.h"

enum {
  BATCH = 16,        /* elements: enough to show a wrong stride */
  LEAST_GUARD = 1024 /* values on each side of an answer, which a callback must leave alone */
};
/* No host would write this by chance. */
static const double GUARD_VALUE = 0x1.234p-900;
/* Two answers that differ by less are the same but for the order of their sums. */
static const double ROUNDING = 1e-10;

/* One term on a batch of elements, or as a whole vector. */
typedef struct {
  const stbddc_operator *op;
  const Term *term;
  bool matrices;
  Moment first, second;
  int32_t count, elements[BATCH];
  int64_t length, guard; /* each answer has a guard on both sides */
  double *expected, *other;
} Probe;

static stbddc_status complain(const Probe *probe, int32_t k, const char *fault)
{
  char where[64] = "";
  if (probe->term->by_elements)
    text_format(where, sizeof where, "element %d: ", probe->elements[k] + probe->op->mesh->index_base);
  return FAIL(handle_runtime(probe->op), STBDDC_ERROR_CALLBACK, "%sthe %s callback %s", where, probe->term->name,
              fault);
}

static int64_t length_of(const Probe *probe, int32_t k)
{
  return probe->term->by_elements ? mesh_given_values(probe->op->mesh, probe->elements[k], probe->matrices)
                                  : probe->length;
}

/* Asks for `count` elements of the batch from the k-th on. */
static stbddc_status ask(const Probe *probe, Moment moment, int32_t k, int32_t count, double *values)
{
  int64_t numbers[BATCH], length = 0;
  for (int32_t i = k; i < k + count; i++) length += length_of(probe, i);
  for (int64_t i = 0; i < probe->guard; i++) values[-1 - i] = values[length + i] = GUARD_VALUE;
  if (probe->term->as_vector) TRY(query_vector(probe->op, probe->term, moment, length, values));
  else
    TRY(query_given_elements(probe->op, probe->term, moment, probe->matrices, count, probe->elements + k, numbers,
                             values));
  for (int64_t i = 0; i < probe->guard; i++) {
    if (values[-1 - i] != GUARD_VALUE) return complain(probe, k, "wrote before the start of its values");
    if (values[length + i] != GUARD_VALUE) return complain(probe, k + count - 1, "wrote past the end of its values");
  }
  return STBDDC_OK;
}

static stbddc_status compare(const Probe *probe, int32_t k, int32_t count, const char *fault)
{
  const double *expected = probe->expected, *other = probe->other;
  for (int32_t i = 0; i < k; i++) expected += length_of(probe, i);
  for (int32_t i = k; i < k + count; i++) {
    double largest = 0, difference = 0;
    for (int64_t p = 0; p < length_of(probe, i); p++, expected++, other++) {
      largest = fmax(largest, fabs(*expected));
      difference = fmax(difference, fabs(*other - *expected));
    }
    if (difference > ROUNDING * largest) return complain(probe, i, fault);
  }
  return STBDDC_OK;
}

static stbddc_status check_mass(const Probe *probe)
{
  const double *matrix = probe->expected;
  for (int32_t k = 0; k < probe->count; matrix += length_of(probe, k++))
    for (int64_t size = mesh_given_size(probe->op->mesh, probe->elements[k]), i = 0; i < size; i++)
      if (matrix[i * size + i] < 0) return complain(probe, k, "gave a negative diagonal; is the element inside out?");
  return STBDDC_OK;
}

static stbddc_status check_probe(Probe *probe)
{
  SCOPED double *work = NULL;
  probe->guard = MAX(LEAST_GUARD, probe->length);
  ALLOCATE(handle_runtime(probe->op), work, 3 * probe->guard + 2 * probe->length);
  probe->expected = work + probe->guard;
  probe->other = probe->expected + probe->length + probe->guard;

  TRY(ask(probe, probe->first, 0, probe->count, probe->expected));
  TRY(ask(probe, probe->second, 0, probe->count, probe->other));
  if (probe->term->dependence == STBDDC_CONSTANT)
    TRY(compare(probe, 0, probe->count, "is set as STBDDC_CONSTANT, but its values change"));
  TRY(ask(probe, probe->first, 0, probe->count, probe->other));
  TRY(compare(probe, 0, probe->count, "gave other values when it was asked about the same step again"));
  for (int32_t k = probe->count - 1; probe->term->by_elements && k >= 0; k--) {
    TRY(ask(probe, probe->first, k, 1, probe->other));
    TRY(compare(probe, k, 1, "gave other values for the element alone than in a batch"));
  }
  return probe->term == &probe->op->mass && probe->term->by_elements ? check_mass(probe) : STBDDC_OK;
}

/* The ranks share out a whole mesh. */
static stbddc_status check_elements(Probe probe)
{
  const stbddc_mesh *mesh = probe.op->mesh;
  const Grid *grid = handle_grid(mesh);
  const int64_t part = mesh->whole ? grid->space_rank : 0, parts = mesh->whole ? grid->space_size : 1;
  for (int64_t first = part * BATCH; first < mesh->element_count; first += parts * BATCH) {
    probe.count = (int32_t)MIN(BATCH, mesh->element_count - first);
    probe.length = 0;
    for (int32_t k = 0; k < probe.count; k++) {
      probe.elements[k] = (int32_t)first + k;
      probe.length += length_of(&probe, k);
    }
    TRY(check_probe(&probe));
  }
  return STBDDC_OK;
}

static stbddc_status check_vector(Probe probe)
{
  const stbddc_mesh *mesh = probe.op->mesh;
  const bool is_load = probe.term == &probe.op->nodal_load;
  probe.count = 1;
  probe.length = operator_vector_length(probe.op, probe.term);
  TRY(check_probe(&probe));
  if (!is_load || probe.op->nodal_load_is_additive || mesh->rows) return STBDDC_OK;
  SCOPED double *nodal = NULL;
  ALLOCATE(handle_runtime(mesh), nodal, probe.length + mesh->dof_count);
  TRY(query_vector(probe.op, probe.term, probe.first, probe.length, nodal));
  TRY(mesh_read_nodal(mesh, 1, nodal, "the nodal load", nodal + probe.length));
  return mesh_require_consistent(mesh, nodal + probe.length, "the nodal load, set as STBDDC_CONSISTENT,");
}

stbddc_status operator_check_callbacks(const stbddc_operator *op, Moment first, Moment second, const double *solution)
{
  const Term *terms[] = {&op->mass,       &op->stiffness, &op->jacobian,   &op->load,           &op->residual,
                         &op->nodal_load, &op->dirichlet, &op->amplitudes, &op->nodal_residual, NULL};
  for (int i = 0; terms[i]; i++) {
    const Term *term = terms[i];
    first.solution = second.solution = term_reads_solution(term) ? solution : NULL;
    const bool matrices = term != &op->load && term != &op->residual;
    const Probe probe = {.op = op, .term = term, .matrices = matrices, .first = first, .second = second};
    if (term->by_elements || term->as_vector) TRY(term->by_elements ? check_elements(probe) : check_vector(probe));
  }
  return STBDDC_OK;
}
