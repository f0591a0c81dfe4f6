#include "kits/fem/problem/forms.h"
#include "kits/fem/problem/kirchhoff.h"
#include <string.h>

/* Products of two basis functions are formed first, so that a symmetric form gives an exactly symmetric matrix. */

static void add_weighted_mass(const FemItem *item, const double *weights, const double *coefficient, double *matrix)
{
  const int n = item->rule->nodes;
  for (int q = 0; q < item->rule->points; q++) {
    const double *phi = &item->rule->value[q * n], scale = weights[q] * coefficient[q];
    for (int i = 0; scale != 0 && i < n; i++)
      for (int j = 0; j < n; j++) matrix[i * n + j] += scale * (phi[i] * phi[j]);
  }
}

/* ---- Mass ---- */

/* The sums of the rows of (c u, v). At the second order those can be 0 or negative, so the diagonal is scaled to the
 * cell's capacity instead, as Hinton, Rock and Zienkiewicz (1976) do. */
static void lump(const FemBatch *batch, const FemItem *item, int stride)
{
  const int n = item->rule->nodes;
  const bool sums_rows = batch->problem->mesh->order == 1;
  double room[MAX_POINTS], diagonal[MAX_NODES] = {0}, total = 0, trace = 0;
  const double *weights = fem_item_weights(batch, item, room);
  for (int q = 0; q < item->rule->points; q++) {
    const double *phi = &item->rule->value[q * n], capacity = weights[q] * item->term[STBDDC_FEM_CAPACITY][q];
    for (int i = 0; i < n; i++) diagonal[i] += capacity * (sums_rows ? phi[i] : phi[i] * phi[i]);
    total += capacity;
  }
  for (int i = 0; i < n; i++) trace += diagonal[i];
  for (int i = 0; trace > 0 && i < n; i++) item->result[i * stride] += total / trace * diagonal[i];
}

static void integrate_nodal_capacity(const FemBatch *batch, const FemItem *item)
{
  lump(batch, item, 1);
}

/* (c u, v), and with SUPG (c u, tau beta . grad v) */
static void integrate_mass(const FemBatch *batch, const FemItem *item)
{
  const double *capacity = item->term[STBDDC_FEM_CAPACITY];
  const int n = item->rule->nodes;
  double weights[MAX_POINTS], upwinding[MAX_NODES];
  if (batch->problem->lumped) lump(batch, item, n + 1);
  else add_weighted_mass(item, fem_item_weights(batch, item, weights), capacity, item->result);
  if (!batch->problem->supg) return;
  FemGeometry room;
  const FemGeometry *geometry = fem_item_geometry(batch, item, &room);
  for (int q = 0; q < item->rule->points; q++) {
    fem_find_upwinding(batch, item, geometry, q, upwinding);
    fem_add_outer_product(n, geometry->weight[q] * capacity[q], upwinding, &item->rule->value[q * n], item->result);
  }
}

stbddc_status fem_assemble_mass(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells, double *values)
{
  const FemForm mass = {TERM(CAPACITY) | fem_test_terms(problem), integrate_mass, RESULT_MATRIX, .repeats = true};
  return fem_integrate_cells(problem->batch, &mass, count, cells, values);
}

stbddc_status fem_assemble_nodal_capacity(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                          double *values)
{
  const FemForm capacity = {TERM(CAPACITY), integrate_nodal_capacity, RESULT_VECTOR, .repeats = true};
  return fem_integrate_cells(problem->batch, &capacity, count, cells, values);
}

/* ---- Stiffness ---- */

/* By its leading minors, along the axes that the mesh has. */
static bool is_positive_definite(const double a[6], int axes)
{
  const double minor = a[0] * a[1] - a[3] * a[3];
  const double determinant = a[2] * minor + 2 * a[3] * a[4] * a[5] - a[0] * a[4] * a[4] - a[1] * a[5] * a[5];
  return a[0] > 0 && (axes < 2 || minor > 0) && (axes < 3 || determinant > 0);
}

static stbddc_status check_tensor(FemBatch *batch, const FemItem *item)
{
  const stbddc_fem_problem *problem = batch->problem;
  for (int q = 0; q < item->rule->points; q++) {
    double a[6];
    fem_item_tensor(batch, item, q, a);
    if (is_positive_definite(a, problem->axes)) continue;
    const double *x = problem->mesh->coordinates[fem_cell_nodes(problem->mesh, item->cell)[0]];
    char along_z[80] = "";
    if (problem->axes == 3) fem_format(along_z, sizeof along_z, ", zz = %g, yz = %g, xz = %g", a[2], a[4], a[5]);
    fem_format(
        batch->message, sizeof batch->message,
        "the conductivity tensor is not positive definite near (%g, %g, %g) at t = %g: xx = %g, yy = %g, xy = %g%s",
        x[0], x[1], x[2], batch->query.time, a[0], a[1], a[3], along_z);
    const bool may_be_the_iterate = fem_dependence(problem, TENSOR_TERMS) == STBDDC_VARIES_WITH_SOLUTION;
    return may_be_the_iterate ? STBDDC_ERROR_NOT_FINITE : STBDDC_ERROR_ARGUMENT;
  }
  return STBDDC_OK;
}

/* (nu A grad u, grad v). Where the gradients are the same at all points, the conductivities are summed first. */
static void add_diffusion(const FemBatch *batch, const FemItem *item, const FemGeometry *geometry, double *matrix)
{
  const int n = item->rule->nodes, points = item->rule->points, together = item->rule->affine ? points : 1;
  const bool has_potential = fem_setting(batch->problem, STBDDC_FEM_DIFFUSION, item->cell)->potential;
  for (int first = 0; first < points; first += together) {
    double conductivity[6] = {0}, tensor[6], flux[3];
    for (int q = first; q < first + together; q++) {
      fem_item_tensor(batch, item, q, tensor);
      const double weight = geometry->weight[q] * (has_potential ? 1 : item->term[STBDDC_FEM_DIFFUSION][q]);
      for (int k = 0; k < 6; k++) conductivity[k] += weight * tensor[k];
    }
    const double(*gradient)[3] = &geometry->gradient[first * n];
    for (int i = 0; i < n; i++) {
      fem_apply_tensor(conductivity, gradient[i], flux);
      for (int j = 0; j <= i; j++) matrix[j * n + i] = matrix[i * n + j] += fem_dot(flux, gradient[j]);
    }
  }
  if (has_potential) fem_apply_potential(batch, item, matrix);
}

/* (beta . grad u, v), and with SUPG (beta . grad u + sigma u - nu Laplace u, tau beta . grad v) */
static void add_convection(const FemBatch *batch, const FemItem *item, const FemGeometry *geometry, double *matrix)
{
  const int n = item->rule->nodes;
  for (int q = 0; q < item->rule->points; q++) {
    const double *phi = &item->rule->value[q * n], sigma = item->term[STBDDC_FEM_REACTION][q];
    double beta[3], drift[MAX_NODES], residual[MAX_NODES], upwinding[MAX_NODES];
    fem_item_velocity(item, q, beta);
    if (fem_dot(beta, beta) == 0) continue;
    for (int j = 0; j < n; j++) drift[j] = fem_dot(beta, geometry->gradient[q * n + j]);
    fem_add_outer_product(n, geometry->weight[q], phi, drift, matrix);
    if (!batch->problem->supg) continue;
    const double nu = fem_diffusion_along(batch, item, q, beta);
    for (int j = 0; j < n; j++) residual[j] = drift[j] + sigma * phi[j] - nu * geometry->laplacian[q * n + j];
    fem_find_upwinding(batch, item, geometry, q, upwinding);
    fem_add_outer_product(n, geometry->weight[q], upwinding, residual, matrix);
  }
}

/* The item's result comes zeroed. */
static void integrate_stiffness(const FemBatch *batch, const FemItem *item)
{
  FemGeometry room;
  const FemGeometry *geometry = fem_item_geometry(batch, item, &room);
  add_diffusion(batch, item, geometry, item->result);
  add_weighted_mass(item, geometry->weight, item->term[STBDDC_FEM_REACTION], item->result);
  add_convection(batch, item, geometry, item->result);
}

/* (alpha u, v) on a facet */
static void integrate_robin(const FemBatch *batch, const FemItem *item)
{
  double room[MAX_POINTS];
  add_weighted_mass(item, fem_item_weights(batch, item, room), item->term[STBDDC_FEM_ROBIN], item->result);
}

static FemForm stiffness_form(const stbddc_fem_problem *problem)
{
  /* With a potential, equal values at the points do not make equal matrices. */
  const bool repeats = fem_dependence(problem, TERM(DIFFUSION)) != STBDDC_VARIES_WITH_SOLUTION;
  return (FemForm){fem_stiffness_terms(problem), integrate_stiffness, RESULT_MATRIX, .repeats = repeats,
                   .check = problem->tensor_terms ? check_tensor : NULL};
}

static const FemForm robin_form = {TERM(ROBIN), integrate_robin, RESULT_MATRIX, .repeats = false};

stbddc_status fem_assemble_stiffness(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                     double *values)
{
  const FemForm stiffness = stiffness_form(problem);
  TRY(fem_integrate_cells(problem->batch, &stiffness, count, cells, values));
  if (fem_vanishes(problem, TERM(ROBIN))) return STBDDC_OK;
  return fem_integrate_facets(problem->batch, &robin_form, count, cells, values);
}

void fem_add_latent_product(const FemBatch *batch, const FemItem *item, const double *matrix)
{
  const int n = item->rule->nodes;
  const double *u = &batch->u_at_nodes[item->first_node], *w = &batch->states[item->first_node];
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) item->result[i] += matrix[i * n + j] * (u[j] - w[j]);
}

/* With the matrix of the form in `data`. */
static void apply_to_latent_heat(const FemBatch *batch, const FemItem *item)
{
  const FemForm *form = batch->form->data;
  const int n = item->rule->nodes;
  double matrix[MAX_NODES * MAX_NODES];
  FemItem copy = *item;
  copy.result = memset(matrix, 0, (size_t)(n * n) * sizeof *matrix);
  form->integrate(batch, &copy);
  fem_add_latent_product(batch, item, matrix);
}

static FemForm residual_of(const FemForm *form)
{
  return (FemForm){form->terms,          apply_to_latent_heat, RESULT_VECTOR, .reads_solution = true,
                   .check = form->check, .data = form};
}

stbddc_status fem_assemble_enthalpy_residual(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                             double *values)
{
  const FemForm stiffness = stiffness_form(problem), on_cells = residual_of(&stiffness),
                on_facets = residual_of(&robin_form);
  TRY(fem_integrate_cells(problem->batch, &on_cells, count, cells, values));
  if (fem_vanishes(problem, TERM(ROBIN))) return STBDDC_OK;
  return fem_integrate_facets(problem->batch, &on_facets, count, cells, values);
}

/* ---- Assembly by the kit itself ---- */

stbddc_status fem_assemble_each(const stbddc_fem_problem *problem, FemAssembler *assemble, bool matrices,
                                const FemIndices *cells, FemTaker *take, void *data)
{
  enum { CHUNK_VALUES = 8192 };
  const stbddc_fem_mesh *mesh = problem->mesh;
  double values[CHUNK_VALUES + MAX_NODES * MAX_NODES];
  for (int64_t first = 0, end = 0; first < cells->count; first = end) {
    size_t length = 0;
    for (; end < cells->count && length < CHUNK_VALUES; end++) {
      const int n = fem_cell_element(mesh, cells->at[end])->cell.nodes;
      length += matrices ? n * n : n;
    }
    memset(values, 0, length * sizeof *values);
    TRY(assemble(problem, end - first, cells->at + first, values));
    const double *next = values;
    for (int64_t c = first; c < end; c++) {
      const int n = fem_cell_element(mesh, cells->at[c])->cell.nodes;
      take(data, n, fem_cell_nodes(mesh, cells->at[c]), next);
      next += matrices ? n * n : n;
    }
  }
  return STBDDC_OK;
}

void fem_add_to_nodes(void *data, int node_count, const int32_t *nodes, const double *values)
{
  double *nodal = data;
  for (int i = 0; i < node_count; i++) nodal[nodes[i]] += values[i];
}
