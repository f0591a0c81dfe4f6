#include "problem/query.h"
#include "base/text.h"
#include "mesh/condense.h"
#include "mesh/rows/copies.h"

/* What a callback has asked its query for. Its own threads may ask. */
typedef struct {
  _Atomic bool step_size, moment;
} Readings;

struct stbddc_query {
  Handle handle;
  Moment moment;
  char *message;  /* [MESSAGE_SIZE / 2] */
  int64_t length; /* of the values that are asked for */
  const stbddc_mesh *mesh;
  bool by_elements;
  Readings *readings;
  const ElementBatch *batch; /* may be NULL */
};

/* The place of the first NaN or infinity, or -1. */
static int64_t find_not_finite(int64_t count, const double *values)
{
  /* Only those have all bits of the exponent set, so that adding one to it carries into the sign. */
  const uint64_t one = UINT64_C(1) << (DBL_MANT_DIG - 1), sign = UINT64_C(1) << 63;
  uint64_t carries = 0;
  for (int64_t i = 0; i < count; i++) {
    uint64_t bits;
    memcpy(&bits, &values[i], sizeof bits);
    carries |= (bits & ~sign) + one;
  }
  for (int64_t i = 0; (carries & sign) && i < count; i++)
    if (!isfinite(values[i])) return i;
  return -1;
}

static const char *describe(double value)
{
  return isnan(value) ? "NaN" : "infinity";
}

/* `numbers` is NULL for a vector. `batch` has the same numbers, or is NULL. */
static stbddc_status call_host(const stbddc_operator *op, const Term *term, Moment moment, int64_t count,
                               const int64_t *numbers, ElementBatch *batch, int64_t length, double *values)
{
  Runtime *rt = handle_runtime(op);
  char message[MESSAGE_SIZE / 2], where[64] = "";
  message[0] = 0;
  Readings readings = {0};
  const stbddc_query query = {
      {HANDLE_QUERY, 1, op->handle.context, 0}, moment, message, length, op->mesh, numbers, &readings, batch};
  const double start = clock_seconds();
  const int returned = numbers ? term->by_elements(term->user, &query, count, numbers, values)
                               : term->as_vector(term->user, &query, count, values);
  count_seconds(rt, PHASE_CALLBACK, start);
  if (batch) batch->reads_moment = readings.moment || readings.step_size || moment.digest;
  if (readings.step_size && term->dependence == STBDDC_CONSTANT && (term == &op->mass || term == &op->stiffness))
    ((stbddc_operator *)op)->reads_step_size = true;
  /* The callback may have made a local call that failed, and recovered. */
  runtime_clear(rt);
  if (moment.digest) {
    const uint64_t subject =
        hash_integer((uint64_t)((const char *)term - (const char *)op)) + (uint64_t)(numbers ? *numbers : 0);
    *moment.digest +=
        hash_bytes(hash_bytes(subject, &moment.time, sizeof moment.time), values, length * sizeof *values);
  }
  if (!returned) return STBDDC_OK;
  if (numbers) text_format(where, sizeof where, "the batch from element %lld, ", (long long)numbers[0]);
  return FAIL(rt, returned == STBDDC_ERROR_NOT_FINITE ? STBDDC_ERROR_NOT_FINITE : STBDDC_ERROR_CALLBACK,
              "%sstep %lld: the %s callback returned %d%s%s", where, (long long)moment.step, term->name, returned,
              message[0] ? ": " : "", message);
}

static stbddc_status require_finite_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices,
                                             const int32_t *elements, int64_t length, const double *values)
{
  const int base = op->mesh->index_base;
  int64_t bad = find_not_finite(length, values);
  if (bad < 0) return STBDDC_OK;
  const char *what = describe(values[bad]);
  for (; bad >= mesh_given_values(op->mesh, *elements, matrices); elements++)
    bad -= mesh_given_values(op->mesh, *elements, matrices);
  const int size = mesh_given_size(op->mesh, *elements), slow = (int)(bad / size), fast = (int)(bad % size);
  char place[64];
  if (!matrices) text_format(place, sizeof place, "entry %d", fast + base);
  else if (op->column_major) text_format(place, sizeof place, "(%d,%d)", fast + base, slow + base);
  else text_format(place, sizeof place, "(%d,%d)", slow + base, fast + base);
  return FAIL(handle_runtime(op), STBDDC_ERROR_NOT_FINITE, "element %d, step %lld: the %s callback wrote %s at %s",
              *elements + base, (long long)moment.step, term->name, what, place);
}

stbddc_status query_given_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices,
                                   int32_t count, const int32_t *elements, int64_t *numbers, double *values)
{
  int64_t length = 0;
  for (int32_t k = 0; k < count; k++) {
    numbers[k] = elements[k] + op->mesh->index_base;
    length += mesh_given_values(op->mesh, elements[k], matrices);
  }
  memset(values, 0, length * sizeof *values);
  TRY(call_host(op, term, moment, count, numbers, NULL, length, values));
  return require_finite_elements(op, term, moment, matrices, elements, length, values);
}

stbddc_status query_elements(const stbddc_operator *op, const Term *term, Moment moment, bool matrices, int32_t count,
                             const int32_t *elements, int64_t *numbers, double *values)
{
  if (!op->mesh->constraints) return query_given_elements(op, term, moment, matrices, count, elements, numbers, values);
  int64_t length = 0;
  for (int32_t k = 0; k < count; k++) length += mesh_given_values(op->mesh, elements[k], matrices);
  SCOPED double *given = NULL;
  ALLOCATE(handle_runtime(op), given, length);
  TRY(query_given_elements(op, term, moment, matrices, count, elements, numbers, given));
  constraints_condense(op->mesh, matrices, count, elements, given, values);
  return STBDDC_OK;
}

stbddc_status query_batch(const stbddc_operator *op, const Term *term, Moment moment, ElementBatch *batch,
                          double *values)
{
  const int64_t length = batch->offsets[batch->count];
  batch->reads_moment = true;
  if (op->mesh->constraints)
    return query_elements(op, term, moment, false, batch->count, batch->elements, batch->numbers, values);
  memset(values, 0, length * sizeof *values);
  TRY(call_host(op, term, moment, batch->count, batch->numbers, batch, length, values));
  return require_finite_elements(op, term, moment, false, batch->elements, length, values);
}

stbddc_status query_vector(const stbddc_operator *op, const Term *term, Moment moment, int64_t length, double *values)
{
  memset(values, 0, length * sizeof *values);
  TRY(call_host(op, term, moment, length, NULL, NULL, length, values));
  const int64_t bad = find_not_finite(length, values);
  REQUIRE(handle_runtime(op), bad < 0, STBDDC_ERROR_NOT_FINITE, "step %lld: the %s callback wrote %s at entry %lld",
          (long long)moment.step, term->name, describe(values[bad]), (long long)bad + op->mesh->index_base);
  return STBDDC_OK;
}

stbddc_status query_nodal(const stbddc_operator *op, const Term *term, Moment moment, double *nodal)
{
  TRY(rows_agree(op->mesh, query_vector(op, term, moment, op->mesh->entry_count, nodal)));
  rows_fetch_copies(op->mesh, nodal);
  return STBDDC_OK;
}

stbddc_status query_prescribed(const stbddc_operator *op, Moment moment, double *values)
{
  TRY(rows_agree(op->mesh, query_vector(op, &op->dirichlet, moment, op->mesh->dirichlet_count, values)));
  rows_fetch_prescribed(op->mesh, values);
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_time(const stbddc_query *query, double *time)
{
  if (!handle_is(query, HANDLE_QUERY) || !time) return STBDDC_ERROR_ARGUMENT;
  *time = query->moment.time;
  query->readings->moment = true;
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_step(const stbddc_query *query, int64_t *step)
{
  if (!handle_is(query, HANDLE_QUERY) || !step) return STBDDC_ERROR_ARGUMENT;
  *step = query->moment.step;
  query->readings->moment = true;
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_step_size(const stbddc_query *query, double *dt)
{
  if (!handle_is(query, HANDLE_QUERY) || !dt) return STBDDC_ERROR_ARGUMENT;
  *dt = query->moment.dt;
  query->readings->step_size = true;
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_trial(const stbddc_query *query, int *is_trial)
{
  if (!handle_is(query, HANDLE_QUERY) || !is_trial) return STBDDC_ERROR_ARGUMENT;
  *is_trial = query->moment.is_trial;
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_threads(const stbddc_query *query, int *threads)
{
  if (!handle_is(query, HANDLE_QUERY) || !threads) return STBDDC_ERROR_ARGUMENT;
  *threads = MAX(1, handle_runtime(query)->threads);
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_length(const stbddc_query *query, int64_t *length)
{
  if (!handle_is(query, HANDLE_QUERY) || !length) return STBDDC_ERROR_ARGUMENT;
  *length = query->length;
  return STBDDC_OK;
}

/* The callback will most likely just return the status, so the cause goes into its message. */
static stbddc_status refuse(const stbddc_query *query, stbddc_status status, const char *cause)
{
  text_copy(cause, query->message, MESSAGE_SIZE / 2);
  runtime_clear(handle_runtime(query));
  return FAIL(handle_runtime(query), status, "a callback's call failed: %s", cause);
}

static stbddc_status check_solution_call(const stbddc_query *query, bool by_elements, bool has_arrays)
{
  if (!handle_is(query, HANDLE_QUERY)) return STBDDC_ERROR_ARGUMENT;
  if (!query->moment.solution)
    return refuse(query, STBDDC_ERROR_ORDER, "it reads the solution, but was not set with STBDDC_VARIES_WITH_SOLUTION");
  if (by_elements != query->by_elements)
    return refuse(query, STBDDC_ERROR_ORDER,
                  "callbacks for elements read the solution with stbddc_query_get_solution, and those for nodal "
                  "vectors with stbddc_query_get_nodal_solution");
  return has_arrays ? STBDDC_OK : refuse(query, STBDDC_ERROR_ARGUMENT, "it asked for the solution with a NULL array");
}

static stbddc_status find_element(const stbddc_query *query, int64_t number, int32_t *element)
{
  const stbddc_mesh *mesh = query->mesh;
  if (number < mesh->index_base || number - mesh->index_base >= mesh->element_count)
    return refuse(query, STBDDC_ERROR_ARGUMENT, "it asked for the solution on an element that does not exist");
  *element = (int32_t)(number - mesh->index_base);
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_solution_length(const stbddc_query *query, int64_t count, const int64_t *elements,
                                               int64_t *length)
{
  TRY(check_solution_call(query, true, (elements || !count) && length));
  *length = 0;
  for (int64_t k = 0; k < count; k++) {
    int32_t element = 0;
    TRY(find_element(query, elements[k], &element));
    *length += mesh_given_size(query->mesh, element);
  }
  return STBDDC_OK;
}

/* Hosts mostly ask for a run of the elements that they were given, whose DOFs are listed already. */
static bool gather_from_batch(const stbddc_query *query, int64_t count, const int64_t *elements, int64_t length,
                              double *restrict u)
{
  const ElementBatch *batch = query->batch;
  if (!batch) return false;
  const uintptr_t first = ((uintptr_t)elements - (uintptr_t)batch->numbers) / sizeof *elements;
  if (count < 0 || first > (uintptr_t)batch->count || count > batch->count - (int64_t)first) return false;
  const int32_t *dofs = batch->mesh_dofs + batch->offsets[first];
  const int64_t size = batch->offsets[first + count] - batch->offsets[first];
  for (int64_t i = 0; size <= length && i < size; i++) u[i] = query->moment.solution[dofs[i]];
  return size <= length;
}

stbddc_status stbddc_query_get_solution(const stbddc_query *query, int64_t count, const int64_t *elements,
                                        int64_t length, double *u)
{
  TRY(check_solution_call(query, true, (elements && u) || !count));
  if (gather_from_batch(query, count, elements, length, u)) return STBDDC_OK;
  const stbddc_mesh *mesh = query->mesh;
  for (int64_t k = 0; k < count; k++) {
    int32_t element = 0;
    TRY(find_element(query, elements[k], &element));
    const int32_t size = mesh_given_size(mesh, element), *dofs = mesh->element_dofs + mesh->offsets[element];
    if (size > length) return refuse(query, STBDDC_ERROR_ARGUMENT, "its array for the solution is too short");
    /* A call for each element would cost more than the copy. */
    for (int32_t i = 0; !mesh->constraints && i < size; i++) u[i] = query->moment.solution[dofs[i]];
    if (mesh->constraints) mesh_gather_element(mesh, element, query->moment.solution, u);
    u += size;
    length -= size;
  }
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_nodal_solution(const stbddc_query *query, int64_t length, double *u)
{
  TRY(check_solution_call(query, false, u || !length));
  if (length != query->mesh->entry_count)
    return refuse(query, STBDDC_ERROR_ARGUMENT, "its array for the solution has not the length of a nodal vector");
  mesh_write_nodal(query->mesh, query->moment.solution, u);
  return STBDDC_OK;
}

stbddc_status stbddc_query_get_nodal_length(const stbddc_query *query, int64_t *length)
{
  if (!handle_is(query, HANDLE_QUERY) || !length) return STBDDC_ERROR_ARGUMENT;
  *length = query->mesh->entry_count;
  return STBDDC_OK;
}

stbddc_status stbddc_query_set_message(const stbddc_query *query, const char *message)
{
  if (!handle_is(query, HANDLE_QUERY) || !message) return STBDDC_ERROR_ARGUMENT;
  return text_copy(message, query->message, MESSAGE_SIZE / 2);
}
