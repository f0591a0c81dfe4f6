#include "kits/fem/history/meter.h"
#include "kits/fem/problem/loads.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const FemRows *rows;
  double *sum;
} Summing;

static double weight_of(const FemRows *rows, int32_t node)
{
  return rows->sign * (rows->weights ? rows->weights[node] : 1);
}

static void add_matrix_rows(void *data, int n, const int32_t *nodes, const double *matrix)
{
  const Summing *summing = data;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) summing->sum[nodes[j]] += weight_of(summing->rows, nodes[i]) * matrix[i * n + j];
}

static void subtract_load_rows(void *data, int n, const int32_t *nodes, const double *load)
{
  const Summing *summing = data;
  for (int i = 0; i < n; i++) *summing->sum -= weight_of(summing->rows, nodes[i]) * load[i];
}

/* Of a matrix if `part` is LOAD_WHOLE, and else of that part of the load. */
static stbddc_status sum_rows(const stbddc_fem_problem *problem, const FemRows *rows, FemAssembler *assemble, int part,
                              double *sum)
{
  const bool is_matrix = part == LOAD_WHOLE;
  problem->batch->scope = (FemScope){part, rows->skips_cells, rows->skips_facets, .facets = rows->facets};
  return fem_assemble_each(problem, assemble, is_matrix, &rows->cells, is_matrix ? add_matrix_rows : subtract_load_rows,
                           &(Summing){rows, sum});
}

static void integrate_gradient_term(const FemBatch *batch, const FemItem *item)
{
  const FemGradientTerm *term = batch->form->data;
  FemGeometry room;
  const FemGeometry *geometry = fem_item_geometry(batch, item, &room);
  const int n = item->rule->nodes;
  double volume = 0, tensor[6], direction[3];
  for (int q = 0; q < item->rule->points; q++) volume += geometry->weight[q];
  for (int q = 0; q < item->rule->points; q++) {
    const double scale = geometry->weight[q] / volume * item->term[STBDDC_FEM_DIFFUSION][q];
    fem_item_tensor(batch, item, q, tensor);
    fem_apply_tensor(tensor, term->direction, direction);
    for (int j = 0; j < n; j++) item->result[j] += scale * fem_dot(direction, geometry->gradient[q * n + j]);
  }
}

static stbddc_status assemble_stiffness(const stbddc_fem_problem *problem, FemMeter *meter)
{
  memset(meter->stiffness, 0, (size_t)problem->mesh->node_count * sizeof *meter->stiffness);
  for (const FemRows *rows = meter->rows; rows < meter->rows + COUNT_OF(meter->rows); rows++)
    if (rows->has_stiffness) TRY(sum_rows(problem, rows, fem_assemble_stiffness, LOAD_WHOLE, meter->stiffness));
  problem->batch->scope = (FemScope){0};
  for (int64_t t = 0; t < meter->gradient_terms.count; t++) {
    const FemGradientTerm *term = &meter->gradient_terms.at[t];
    const FemForm form = {TERM(DIFFUSION) | problem->tensor_terms, integrate_gradient_term, RESULT_VECTOR,
                          .data = term};
    double values[MAX_NODES] = {0};
    TRY(fem_integrate_cells(problem->batch, &form, 1, &term->cell, values));
    fem_add_to_nodes(meter->stiffness, fem_cell_element(problem->mesh, term->cell)->cell.nodes,
                     fem_cell_nodes(problem->mesh, term->cell), values);
  }
  return STBDDC_OK;
}

static stbddc_status assemble_mass(const stbddc_fem_problem *problem, FemMeter *meter)
{
  memset(meter->mass, 0, (size_t)problem->mesh->node_count * sizeof *meter->mass);
  for (const FemRows *rows = meter->rows; rows < meter->rows + COUNT_OF(meter->rows); rows++)
    if (rows->has_mass) TRY(sum_rows(problem, rows, fem_assemble_mass, LOAD_WHOLE, meter->mass));
  return STBDDC_OK;
}

static stbddc_status sum_load(const stbddc_fem_problem *problem, const FemMeter *meter, int part, double *sum)
{
  *sum = 0;
  for (const FemRows *rows = meter->rows; rows < meter->rows + COUNT_OF(meter->rows); rows++)
    if (rows->has_load && fem_part_dependence(problem, part) >= 0)
      TRY(sum_rows(problem, rows, fem_assemble_load, part, sum));
  return STBDDC_OK;
}

static stbddc_status add_up(const stbddc_fem_problem *problem, FemMeter *meter, const double *u, const double *rate,
                            double *value)
{
  const int shape_count = problem->load_parts - LOAD_FIXED;
  const bool is_new = !meter->is_assembled;
  if (is_new || fem_dependence(problem, TERM(CAPACITY) | fem_test_terms(problem)) != STBDDC_CONSTANT)
    TRY(assemble_mass(problem, meter));
  if (is_new || fem_dependence(problem, fem_stiffness_terms(problem) | TERM(ROBIN)) != STBDDC_CONSTANT)
    TRY(assemble_stiffness(problem, meter));
  for (int s = 0; is_new && s < shape_count; s++) TRY(sum_load(problem, meter, LOAD_FIXED + s, &meter->shapes[s]));
  meter->is_assembled = true;

  double *amplitudes = meter->shapes + shape_count, sum;
  TRY(sum_load(problem, meter, LOAD_REST, &sum));
  TRY(fem_evaluate_amplitudes(problem, amplitudes));
  for (int s = 0; s < shape_count; s++) sum += amplitudes[s] * meter->shapes[s];
  for (int64_t node = 0; node < problem->mesh->node_count; node++)
    sum += meter->stiffness[node] * u[node] + (rate ? meter->mass[node] * rate[node] : 0);
  *value = sum;
  return STBDDC_OK;
}

static stbddc_status reserve(const stbddc_fem_problem *problem, FemMeter *meter)
{
  stbddc_context *context = problem->handle.context;
  if (!meter->mass) ALLOCATE(context, meter->mass, problem->mesh->node_count);
  if (!meter->stiffness) ALLOCATE(context, meter->stiffness, problem->mesh->node_count);
  if (!meter->shapes) ALLOCATE(context, meter->shapes, 2 * (problem->load_parts - LOAD_FIXED));
  return STBDDC_OK;
}

stbddc_status fem_meter_read(const stbddc_fem_problem *problem, FemMeter *meter, double time, const double *u,
                             const double *rate, double *value)
{
  TRY(reserve(problem, meter));
  const FemBatch *batch = fem_batch_at(problem, time, u);
  return fem_batch_report(batch, add_up(problem, meter, u, rate, value));
}

stbddc_status fem_meter_read_at_start(const stbddc_fem_problem *problem, FemMeter *meter, double time, const double *u,
                                      double *value)
{
  TRY(reserve(problem, meter));
  const FemBatch *batch = fem_batch_at(problem, time, u);
  *value = NAN;
  const stbddc_status status = add_up(problem, meter, u, NULL, value);
  return status == STBDDC_ERROR_NOT_FINITE ? STBDDC_OK : fem_batch_report(batch, status);
}

void fem_meter_free(FemMeter *meter)
{
  for (FemRows *rows = meter->rows; rows < meter->rows + COUNT_OF(meter->rows); rows++)
    free(rows->cells.at), free(rows->weights), free(rows->facets);
  free(meter->gradient_terms.at);
  free(meter->mass);
  free(meter->stiffness);
  free(meter->shapes);
}
