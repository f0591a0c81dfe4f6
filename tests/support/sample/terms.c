/* A sample's callbacks, and the arrays and matrices that stand in for them. */
#include "sample.h"

#include <math.h>
#include <stdlib.h>

typedef enum { MASS, STIFFNESS, JACOBIAN, LOAD, RESIDUAL } Wanted;

int sample_misbehave(SampleHost *host, const char *callback, int64_t length, double *values)
{
  if (host->fault != FAULT_STATUS && !length) return 0;
  if (++host->calls != host->faulty_call) return 0;
  host->faulty_callback = callback;
  if (host->fault == FAULT_STATUS) return 7;
  values[host->calls % length] = host->fault == FAULT_NAN ? NAN : -INFINITY;
  return 0;
}

/* Returns the number of values. The Jacobian is only about right. */
static int write_element(const SampleHost *host, Wanted wanted, int k, double t, const double *u, double *values)
{
  SampleElement e;
  double reaction[SAMPLE_SIZE], plain[SAMPLE_SIZE];
  const SampleDof *dofs = host->problem->dofs;
  const SampleElement *given = &host->problem->elements[host->elements[k]];
  for (int i = 0; u && i < given->size; i++) plain[i] = sample_from_host(&dofs[given->dofs[i]], u[i]);
  sample_element(host->problem, host->elements[k], t, u ? plain : NULL, &e, reaction);
  const int length = wanted >= LOAD ? e.size : e.size * e.size;
  for (int p = 0; p < length; p++) {
    const int i = host->problem->sample.column_major ? p % e.size : p / e.size, j = p % e.size + p / e.size - i;
    if (wanted >= LOAD) values[p] = wanted == LOAD ? e.load[p] : reaction[p];
    else values[p] = wanted == MASS ? e.mass[i][j] : e.stiffness[i][j] + (wanted == JACOBIAN && i == j ? 0.03 : 0);
    values[p] *= wanted >= LOAD ? dofs[e.dofs[p]].row_factor : dofs[e.dofs[i]].row_factor / dofs[e.dofs[j]].unit;
  }
  return length;
}

static int write_batch(SampleHost *host, const stbddc_query *query, Wanted wanted, int64_t count,
                       const int64_t *elements, double *values)
{
  static const char *const names[] = {"mass", "stiffness", "Jacobian", "load", "residual"};
  const Sample *sample = &host->problem->sample;
  const bool needs_u = sample->variation >= NONLINEAR && wanted != MASS && wanted != LOAD;
  double t, u[SAMPLE_SIZE];
  int64_t length = 0;
  SAMPLE_TRY(stbddc_query_get_time(query, &t));
  for (int64_t k = 0; k < count; k++) {
    if (needs_u) SAMPLE_TRY(stbddc_query_get_solution(query, 1, elements + k, SAMPLE_SIZE, u));
    length +=
        write_element(host, wanted, (int)elements[k] - sample->index_base, t, needs_u ? u : NULL, values + length);
  }
  return sample_misbehave(host, names[wanted], length, values);
}

#define ELEMENT_CALLBACK(name, wanted)                                                                                 \
  static int name(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)       \
  {                                                                                                                    \
    return write_batch(user, query, wanted, count, elements, values);                                                  \
  }

ELEMENT_CALLBACK(mass, MASS)
ELEMENT_CALLBACK(stiffness, STIFFNESS)
ELEMENT_CALLBACK(jacobian, JACOBIAN)
ELEMENT_CALLBACK(load, LOAD)
ELEMENT_CALLBACK(residual, RESIDUAL)

/* K times the offset, to which only the Robin sides add anything. */
static double response_to_offset(const SampleProblem *p, int dof)
{
  double sum = 0;
  for (int k = 0; p->sample.scaling.offset && k < p->element_count; k++) {
    const SampleElement *e = &p->elements[k];
    for (int i = 0; sample_is_side(p, k) && i < e->size; i++)
      for (int j = 0; e->dofs[i] == dof && j < e->size; j++) sum += e->stiffness[i][j] * p->dofs[e->dofs[j]].offset;
  }
  return sum;
}

/* Without a query, for the arrays, the time is 0. */
static int nodal_load(void *user, const stbddc_query *query, int64_t length, double *values)
{
  SampleHost *host = user;
  double t = 0;
  if (query) SAMPLE_TRY(stbddc_query_get_time(query, &t));
  for (int64_t i = 0; i < length; i++)
    values[i] =
        (sample_nodal_load(host->problem, host->dofs[i], t) + response_to_offset(host->problem, host->dofs[i])) *
        host->problem->dofs[host->dofs[i]].row_factor /
        (host->problem->sample.additive ? host->copies[host->dofs[i]] : 1);
  return query ? sample_misbehave(host, "nodal load", length, values) : 0;
}

static int prescribed(void *user, const stbddc_query *query, int64_t length, double *values)
{
  SampleHost *host = user;
  double t = 0;
  if (query) SAMPLE_TRY(stbddc_query_get_time(query, &t));
  for (int64_t i = 0; i < length; i++)
    values[i] =
        sample_to_host(&host->problem->dofs[host->fixed[i]], sample_prescribed(host->problem, host->fixed[i], t));
  return query ? sample_misbehave(host, "Dirichlet", length, values) : 0;
}

static int64_t write_all(const SampleHost *host, Wanted wanted, double *values)
{
  int64_t length = 0;
  for (int k = 0; k < host->element_count; k++) length += write_element(host, wanted, k, 0, NULL, values + length);
  return length;
}

static stbddc_status set_arrays(SampleHost *host, int kind, double *values)
{
  SAMPLE_TRY(stbddc_operator_set_mass_array(host->op, write_all(host, MASS, values), values));
  SAMPLE_TRY(stbddc_operator_set_stiffness_array(host->op, write_all(host, STIFFNESS, values), values));
  SAMPLE_TRY(stbddc_operator_set_load_array(host->op, write_all(host, LOAD, values), values));
  nodal_load(host, NULL, host->length, values);
  SAMPLE_TRY(stbddc_operator_set_nodal_load_array(host->op, kind, host->length, values));
  prescribed(host, NULL, host->fixed_count, values);
  return stbddc_operator_set_dirichlet_array(host->op, host->fixed_count, values);
}

static stbddc_status set_element_callbacks(SampleHost *host)
{
  const Variation variation = host->problem->sample.variation;
  const int in_time = variation == MATRICES_VARY ? STBDDC_VARIES_IN_TIME : STBDDC_CONSTANT;
  SAMPLE_TRY(stbddc_operator_set_mass(host->op, in_time, mass, host));
  SAMPLE_TRY(stbddc_operator_set_stiffness(host->op, variation >= NONLINEAR ? STBDDC_VARIES_WITH_SOLUTION : in_time,
                                           stiffness, host));
  if (variation >= NONLINEAR) SAMPLE_TRY(stbddc_operator_set_residual(host->op, residual, host));
  if (variation == NONLINEAR_WITH_JACOBIAN) SAMPLE_TRY(stbddc_operator_set_jacobian(host->op, jacobian, host));
  return stbddc_operator_set_load(host->op, STBDDC_VARIES_IN_TIME, load, host);
}

stbddc_status sample_set_terms(SampleHost *host)
{
  const Sample *sample = &host->problem->sample;
  const int kind = sample->additive ? STBDDC_ADDITIVE : STBDDC_CONSISTENT;
  if (sample->way == BY_ARRAYS) {
    double *values = calloc((size_t)SAMPLE_ELEMENTS * SAMPLE_SIZE * SAMPLE_SIZE, sizeof *values);
    const stbddc_status status = set_arrays(host, kind, values);
    free(values);
    return status;
  }
  SAMPLE_TRY(stbddc_operator_set_nodal_load(host->op, STBDDC_VARIES_IN_TIME, kind, nodal_load, host));
  SAMPLE_TRY(stbddc_operator_set_dirichlet(host->op, STBDDC_VARIES_IN_TIME, prescribed, host));
  if (sample->way == BY_CALLBACKS) return set_element_callbacks(host);
  SAMPLE_TRY(stbddc_operator_set_mass_matrix(host->op, host->mass));
  return stbddc_operator_set_stiffness_matrix(host->op, host->stiffness);
}
