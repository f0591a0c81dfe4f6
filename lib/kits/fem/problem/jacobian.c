#include "kits/fem/problem/jacobian.h"
#include "kits/fem/problem/enthalpy.h"
#include "kits/fem/problem/iterate.h"
#include "kits/fem/problem/kept.h"

/* In kelvin. Radiation has no slope at 0 K, which is where a steady solve without an initial value starts. */
static const double ROOM_TEMPERATURE = 300;

/* A source or a flux that grows with u can make the Jacobian indefinite, and Newton's method is then drawn to unstable
 * states. So growth may only cancel the sinks, and this part of the mass. That slows the iteration, but does not change
 * the equations. */
static const double MASS_THAT_GROWTH_MAY_CANCEL = 0.9;

static unsigned cell_terms(const stbddc_fem_problem *problem)
{
  return fem_stiffness_terms(problem) | TERM(SOURCE);
}

static bool depends_on_solution(const stbddc_fem_problem *problem, unsigned terms)
{
  return fem_dependence(problem, terms) == STBDDC_VARIES_WITH_SOLUTION;
}

static bool has_nonlinear_flux(const stbddc_fem_problem *problem)
{
  return depends_on_solution(problem, FLUX_TERMS) || !fem_vanishes(problem, TERM(EMISSIVITY));
}

bool fem_has_jacobian(const stbddc_fem_problem *problem)
{
  return problem->enthalpy || has_nonlinear_flux(problem) || depends_on_solution(problem, cell_terms(problem));
}

/* The change of the flux nu A grad u at a point, through nu and A. */
static void find_flux_change(const FemBatch *batch, const FemItem *item, int q, const double gradient[3],
                             double change[3])
{
  const int p = item->first_point + q;
  double tensor[6];
  fem_item_tensor(batch, item, q, tensor);
  for (int k = 0; k < 6; k++) {
    tensor[k] *= batch->slopes[STBDDC_FEM_DIFFUSION][p];
    if (batch->problem->tensor_terms)
      tensor[k] += item->term[STBDDC_FEM_DIFFUSION][q] * batch->slopes[STBDDC_FEM_TENSOR_XX + k][p];
  }
  fem_apply_tensor(tensor, gradient, change);
}

/* The change of (nu A grad u, grad v) + (beta . grad u + sigma u - f, v) through its coefficients. */
static void integrate_on_cell(const FemBatch *batch, const FemItem *item)
{
  FemGeometry room;
  const FemGeometry *geometry = fem_item_geometry(batch, item, &room);
  const int n = item->rule->nodes;
  const double *dt = batch->form->data;
  for (int q = 0, p = item->first_point; q < item->rule->points; q++, p++) {
    const double *phi = &item->rule->value[q * n], (*grad_phi)[3] = &geometry->gradient[q * n];
    double gradient[3], flux[3], row[MAX_NODES], column[MAX_NODES];
    fem_item_gradient(batch, item, geometry, q, gradient);
    find_flux_change(batch, item, q, gradient, flux);
    double sink = batch->slopes[STBDDC_FEM_REACTION][p] * batch->u[p] - batch->slopes[STBDDC_FEM_SOURCE][p];
    const double mass = *dt > 0 ? item->term[STBDDC_FEM_CAPACITY][q] / *dt : 0;
    if (batch->argument == BY_U)
      sink = fmax(sink, -MASS_THAT_GROWTH_MAY_CANCEL * mass - fmax(item->term[STBDDC_FEM_REACTION][q], 0));
    for (int axis = 0; axis < 3; axis++) sink += batch->slopes[STBDDC_FEM_VELOCITY_X + axis][p] * gradient[axis];
    fem_find_upwinding(batch, item, geometry, q, row);
    for (int i = 0; i < n; i++) {
      row[i] = fem_dot(flux, grad_phi[i]) + sink * (phi[i] + row[i]);
      column[i] = batch->argument == BY_U ? phi[i] : grad_phi[i][batch->argument - BY_GRADIENT];
    }
    fem_add_outer_product(n, geometry->weight[q], row, column, item->result);
  }
}

static double black_body_slope(double u)
{
  return 4 * STEFAN_BOLTZMANN * u * u * fabs(u);
}

/* The slope of the flux into the domain, without the -alpha that the stiffness has. */
static double flux_slope(const FemBatch *batch, const FemItem *item, int q)
{
  const int p = item->first_point + q;
  const double *const *term = item->term, (*slope)[BATCH_POINTS] = batch->slopes;
  const double u = batch->u[p], surroundings = term[STBDDC_FEM_SURROUNDINGS][q];
  const double convection = slope[STBDDC_FEM_ROBIN][p] * (term[STBDDC_FEM_AMBIENT][q] - u) +
                            term[STBDDC_FEM_ROBIN][q] * slope[STBDDC_FEM_AMBIENT][p];
  const double black = black_body_slope(surroundings) * slope[STBDDC_FEM_SURROUNDINGS][p] -
                       black_body_slope(u != 0 ? u : fmax(surroundings, ROOM_TEMPERATURE));
  const double radiation = slope[STBDDC_FEM_EMISSIVITY][p] * (fem_black_body(surroundings) - fem_black_body(u)) +
                           term[STBDDC_FEM_EMISSIVITY][q] * black;
  return fmin(slope[STBDDC_FEM_NEUMANN][p] + convection + radiation, fmax(term[STBDDC_FEM_ROBIN][q], 0));
}

static void integrate_on_facet(const FemBatch *batch, const FemItem *item)
{
  double room[MAX_POINTS];
  const double *weights = fem_item_weights(batch, item, room);
  const int n = item->rule->nodes;
  for (int q = 0; q < item->rule->points; q++) {
    const double *phi = &item->rule->value[q * n], scale = -weights[q] * flux_slope(batch, item, q);
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) item->result[i * n + j] += scale * (phi[i] * phi[j]);
  }
}

/* The chain rule, for the unknowns w of an enthalpy: each column takes its node's du/dw. */
static stbddc_status scale_columns(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                   double *values)
{
  for (int64_t c = 0; c < count; c++) {
    const int n = fem_cell_element(problem->mesh, cells[c])->cell.nodes;
    double states[MAX_NODES], u, slope;
    TRY(stbddc_query_get_solution(problem->batch->asker, 1, &cells[c], MAX_NODES, states));
    for (int j = 0; j < n; j++) {
      const int32_t node = fem_cell_nodes(problem->mesh, cells[c])[j];
      /* The solver needs no column of a Dirichlet node, but would judge the rounding by its size. */
      if (fem_node_heat(problem->enthalpy, node)->is_prescribed) continue;
      TRY(fem_enthalpy_invert(problem->enthalpy, node, states[j], &u, &slope));
      for (int i = 0; i < n; i++) values[i * n + j] *= slope;
    }
    values += n * n;
  }
  return STBDDC_OK;
}

stbddc_status fem_assemble_jacobian(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                    double *values)
{
  double dt = 0;
  const FemForm on_cells = {cell_terms(problem) | TERM(CAPACITY),
                            integrate_on_cell,
                            RESULT_MATRIX,
                            .reads_solution = true,
                            .differentiates = true,
                            .data = &dt};
  const FemForm on_facets = {FLUX_TERMS | RADIATION_TERMS, integrate_on_facet, RESULT_MATRIX, .reads_solution = true,
                             .differentiates = true};
  problem->batch->scope.is_tangent = true;
  TRY(fem_recall_stiffness(problem, count, cells, values));
  if (depends_on_solution(problem, cell_terms(problem))) {
    TRY(stbddc_query_get_step_size(problem->batch->asker, &dt));
    TRY(fem_integrate_cells(problem->batch, &on_cells, count, cells, values));
  }
  if (has_nonlinear_flux(problem)) TRY(fem_integrate_facets(problem->batch, &on_facets, count, cells, values));
  return problem->enthalpy ? scale_columns(problem, count, cells, values) : STBDDC_OK;
}
