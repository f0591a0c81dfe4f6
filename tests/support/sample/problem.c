/* Makes a sample's elements and data from its seed. */
#include "sample.h"

#include <math.h>
#include <stdlib.h>

double sample_random(uint64_t *state)
{
  uint64_t x = *state += 0x9e3779b97f4a7c15u;
  x = (x ^ (x >> 31)) * 0xd6e8feb86659fd93u;
  x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93u;
  return (double)((x ^ (x >> 29)) >> 11) / 0x1p53;
}

bool sample_has_matrices(const Sample *sample)
{
  return sample->way >= BY_CSR;
}

/* Rows that add up to 0 over each component, so that constants are in the null space. */
static void random_gradients(int size, int components, uint64_t *state, double gradients[][SAMPLE_SIZE])
{
  for (int k = 0; k < 2 * size; k++) {
    double sums[SAMPLE_SIZE] = {0};
    for (int i = 0; i < size; i++) sums[i % components] += gradients[k][i] = sample_random(state) - 0.5 + (i == k);
    for (int i = 0; i < size; i++) gradients[k][i] -= sums[i % components] * components / size;
  }
}

static void fill_cell(const SampleProblem *p, uint64_t *state, SampleElement *e)
{
  double g[2 * SAMPLE_SIZE][SAMPLE_SIZE] = {{0}};
  random_gradients(e->size, p->components, state, g);
  const double conductivity = pow(10, sample_random(state) - 0.5);
  for (int i = 0; i < e->size; i++) {
    e->load[i] = sample_random(state);
    for (int j = 0; j < e->size; j++) {
      e->mass[i][j] = i == j ? 0.2 + 0.2 * sample_random(state) : p->sample.lumped ? 0 : 0.05;
      for (int k = 0; k < 2 * e->size; k++) e->stiffness[i][j] += conductivity * (g[k][i] * g[k][j]);
      if (p->sample.convection) e->stiffness[i][j] += g[0][i] * g[1][j] - g[1][i] * g[0][j];
    }
  }
}

/* Bit d of a vertex is its offset in direction d. Returns whether the cell lies at the lower end of the last one. */
static bool list_dofs(SampleProblem *p, int cell, SampleElement *e)
{
  const int *cells = p->sample.cells;
  int layer = 0;
  for (int vertex = 0; vertex < 1 << p->dimension; vertex++) {
    int node = 0, at[3] = {0};
    for (int d = 0, rest = cell, stride = 1; d < p->dimension; rest /= cells[d], stride *= cells[d++] + 1) {
      layer = rest % cells[d];
      at[d] = (layer + (vertex >> d & 1)) % (cells[d] + (d || !p->sample.periodic));
      node += stride * at[d];
    }
    for (int c = 0; c < p->components; c++) {
      SampleDof *dof = &p->dofs[e->dofs[e->size++] = node * p->components + c];
      dof->used = true;
      for (int d = 0; d < 3; d++) dof->position[d] = at[d];
    }
  }
  return layer == 0;
}

/* The lower side of a cell, with no mass. A Neumann side has no stiffness either. */
static void add_robin_side(SampleProblem *p, const SampleElement *cell, uint64_t *state)
{
  SampleElement *side = &p->elements[p->element_count++];
  const bool is_robin = sample_random(state) < 0.5;
  side->size = cell->size / 2;
  for (int i = 0; i < side->size; i++) {
    side->dofs[i] = cell->dofs[i];
    side->load[i] = sample_random(state);
    for (int j = 0; is_robin && j < side->size; j++) side->stiffness[i][j] = i == j ? 0.4 : 0.1;
  }
}

static void describe_dof(SampleProblem *p, int i, uint64_t *state)
{
  SampleDof *dof = &p->dofs[i];
  const double lot = sample_random(state);
  dof->fixed = !p->sample.insulated && lot < 0.2;
  const int candidates[SAMPLE_MASTERS] = {i - p->components, i - p->components * (p->sample.cells[0] + 1)};
  for (int k = 0; p->sample.constrained && lot > 0.75 && k < SAMPLE_MASTERS; k++) {
    if (candidates[k] < 0 || !p->dofs[candidates[k]].used) continue;
    dof->masters[dof->master_count] = candidates[k];
    dof->weights[dof->master_count] = 0.3 + 0.4 * sample_random(state);
    dof->initial += dof->weights[dof->master_count++] * p->dofs[candidates[k]].initial;
  }
  if (!dof->master_count) dof->initial = sample_random(state);
}

static void scale_element(double of_mass, double of_stiffness, double of_load, SampleElement *e)
{
  for (int i = 0; i < e->size; i++) {
    e->load[i] *= of_load;
    for (int j = 0; j < e->size; j++) e->mass[i][j] *= of_mass, e->stiffness[i][j] *= of_stiffness;
  }
}

static void scale_elements(SampleProblem *p, uint64_t *state)
{
  const BadScaling *decades = &p->sample.scaling;
  for (int k = 0; k < p->element_count; k++) {
    SampleElement *e = &p->elements[k];
    const double size = pow(10, -decades->grading * p->dofs[e->dofs[0]].position[0] / p->sample.cells[0]);
    const bool is_inclusion = sample_random(state) < 0.3;
    const double penalty = e->stiffness[0][0] > 0 ? pow(10, decades->penalty) : 1;
    if (sample_is_side(p, k)) scale_element(1, penalty, penalty, e);
    else
      scale_element(size * pow(10, is_inclusion * decades->capacity), pow(10, is_inclusion * decades->contrast) / size,
                    size, e);
  }
}

static void choose_units(SampleProblem *p, uint64_t *state)
{
  const BadScaling *decades = &p->sample.scaling;
  for (int c = 0; c < p->components; c++) {
    const double unit = pow(10, decades->units * (2 * sample_random(state) - 1));
    const double factor = pow(10, decades->equations * (2 * sample_random(state) - 1));
    const double offset = (pow(10, decades->offset) - 1) * sample_random(state);
    for (SampleDof *dof = p->dofs + c; dof < p->dofs + p->dof_count; dof += p->components) {
      dof->row_factor = factor * pow(10, decades->rows * sample_random(state));
      dof->unit = unit;
      dof->offset = offset;
    }
  }
}

SampleProblem *sample_problem(const Sample *sample)
{
  SampleProblem *p = calloc(1, sizeof *p);
  uint64_t state = sample->seed;
  p->sample = *sample;
  p->dimension = sample->cells[2] ? 3 : sample->cells[1] ? 2 : 1;
  p->dof_count = p->components = sample->components ? sample->components : 1;
  int cells = 1;
  for (int d = 0; d < p->dimension; d++) cells *= sample->cells[d], p->dof_count *= sample->cells[d] + 1;
  if (p->dof_count > SAMPLE_DOFS || 2 * cells > SAMPLE_ELEMENTS || p->components << p->dimension > SAMPLE_SIZE) abort();
  for (int cell = 0; cell < cells; cell++) {
    if (sample->holes && cell && sample_random(&state) < 0.25) continue;
    SampleElement *e = &p->elements[p->element_count++];
    const bool is_low = list_dofs(p, cell, e);
    fill_cell(p, &state, e);
    if (is_low && sample->robin) add_robin_side(p, e, &state);
  }
  for (int i = 0; i < p->dof_count; i++)
    if (p->dofs[i].used) describe_dof(p, i, &state);
  scale_elements(p, &state);
  choose_units(p, &state);
  return p;
}

/* Arrays cannot vary. */
static double time_of_data(const SampleProblem *p, double t)
{
  return p->sample.way == BY_ARRAYS ? 0 : t / pow(10, p->sample.scaling.slowness);
}

void sample_element(const SampleProblem *p, int element, double t, const double *u, SampleElement *result,
                    double *reaction)
{
  const Sample *sample = &p->sample;
  *result = p->elements[element];
  const bool nonlinear = sample->variation >= NONLINEAR && u;
  /* The host adds a side's response to the offset to its nodal load, which is simple only if the side is constant. */
  const bool may_vary = !sample->scaling.offset || !sample_is_side(p, element);
  const double in_time =
      may_vary && sample->variation == MATRICES_VARY ? 0.4 * sin(t / pow(10, sample->scaling.slowness) + element) : 0;
  const double with_solution = may_vary && nonlinear ? 0.2 * sin(u[0] + u[result->size - 1]) : 0;
  for (int i = 0; i < result->size; i++) {
    result->load[i] *= sample_has_matrices(sample) ? 0 : cos(3 * time_of_data(p, t) + element);
    if (reaction) reaction[i] = nonlinear ? 0.05 * tanh(u[i]) : 0;
    for (int j = 0; j < result->size; j++) {
      result->mass[i][j] *= 1 - in_time / 2;
      result->stiffness[i][j] *= 1 + in_time + with_solution;
    }
  }
}

double sample_nodal_load(const SampleProblem *p, int dof, double t)
{
  return p->dofs[dof].used ? sin(dof + 2 * time_of_data(p, t)) : 0;
}

double sample_prescribed(const SampleProblem *p, int dof, double t)
{
  return p->dofs[dof].initial + sin((1 + dof % 3) * time_of_data(p, t));
}
