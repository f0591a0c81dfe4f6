/* Quadrature, bases and element matrices against closed forms. */
#include "check.h"
#include "kits/fem/problem/loads.h"

#include <math.h>
#include <string.h>

static stbddc_context *context;

/* The integral of x^a y^b z^c over the reference cell. */
static double exact_integral(int dimension, FemFamily family, const int power[3])
{
  const int a = power[0], b = power[1], c = power[2];
  switch (family) {
  case SIMPLEX: return tgamma(a + 1) * tgamma(b + 1) * tgamma(c + 1) / tgamma(a + b + c + dimension + 1);
  case PRISM: return tgamma(a + 1) * tgamma(b + 1) / tgamma(a + b + 3) / (c + 1);
  case PYRAMID: return tgamma(a + b + 3) * tgamma(c + 1) / tgamma(a + b + c + 4) / ((a + 1) * (b + 1));
  default: return 1.0 / ((a + 1) * (b + 1) * (c + 1));
  }
}

static void check_rule(int dimension, FemFamily family, int order)
{
  FemQuadrature rule;
  fem_quadrature(dimension, family, order, &rule);
  const int degree = 2 * order - (family == SIMPLEX && dimension == 3 && order == MAX_ORDER), n = degree + 1;
  for (int code = 0; code < pow(n, dimension); code++) {
    const int power[3] = {code % n, code / n % n, code / n / n};
    if (family != CUBE && power[0] + power[1] + (family == PRISM ? 0 : power[2]) > degree) continue;
    double sum = 0;
    for (int q = 0; q < rule.count; q++)
      sum += rule.weight[q] * pow(rule.point[q][0], power[0]) * pow(rule.point[q][1], power[1]) *
             pow(rule.point[q][2], power[2]);
    CHECK_CLOSE(sum, exact_integral(dimension, family, power), 1e-15);
  }
}

static void quadrature_is_exact_for_products_of_basis_functions(void)
{
  for (int order = 1; order <= MAX_ORDER; order++) {
    for (int dimension = 0; dimension <= 3; dimension++)
      check_rule(dimension, CUBE, order), check_rule(dimension, SIMPLEX, order);
    check_rule(3, PRISM, order), check_rule(3, PYRAMID, order);
  }
}

/* On a sheared cell, the linear function g . x and, at the second order, |x|^2 with its Laplacian. */
static void check_basis(const FemElement *element)
{
  static const double shear[3][3] = {{2, 0.3, 0.1}, {-0.4, 1, 0.2}, {0.5, 0.1, 3}}, g[3] = {1, -2, 0.5};
  static FemGeometry geometry;
  const FemCellType *type = element->type;
  const int dimension = type->shape->dimension;
  FemNodes nodes = {0};
  for (int i = 0; i < type->nodes; i++)
    for (int a = 0; a < dimension; a++)
      for (int c = 0; c < dimension; c++) nodes.x[i][c] += fem_node_position(type->shape, i, a) / 2.0 * shear[a][c];
  fem_map_geometry(element, &nodes, true, &geometry);
  for (int q = 0; q < element->cell.points; q++) {
    double one = 0, slope[3] = {0}, laplacian = 0;
    for (int i = 0, at = q * type->nodes; i < type->nodes; i++, at++) {
      one += element->cell.value[at];
      for (int c = 0; c < 3; c++) slope[c] += fem_dot(g, nodes.x[i]) * geometry.gradient[at][c];
      laplacian += fem_dot(nodes.x[i], nodes.x[i]) * geometry.laplacian[at];
    }
    CHECK_CLOSE(one, 1, 1e-13);
    for (int c = 0; c < 3; c++) CHECK_CLOSE(slope[c], c < dimension ? g[c] : 0, 1e-12);
    if (type->order == 2) CHECK_CLOSE(laplacian, 2 * dimension, 1e-11);
  }
}

static void every_basis_reproduces_its_polynomials(void)
{
  static FemElement element;
  for (FemType type = LINE2; type < TYPE_COUNT; type++) {
    memset(&element, 0, sizeof element);
    fem_element_tabulate(type, &element);
    check_basis(&element);
  }
}

static stbddc_fem_problem *box_problem(int shape, const int64_t *cells, const double *size)
{
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  CHECK_OK(stbddc_fem_mesh_create_box(context, shape, 1, cells, size, NULL, &mesh));
  CHECK_OK(stbddc_fem_problem_create(mesh, &problem));
  stbddc_fem_mesh_destroy(&mesh);
  return problem;
}

static void fix(stbddc_fem_problem *problem, double time)
{
  stbddc_solver *solver;
  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  stbddc_solver_destroy(&solver);
  problem->batch->query.time = time;
}

static int the_time(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  (void)user, (void)points;
  for (int64_t i = 0; i < count; i++) stbddc_fem_query_get_time(query, &values[i]);
  return 0;
}

/* The matrices of a square are products of those of a line. Diffusion and source come through a function of time. */
static void supg_on_a_square_tests_mass_stiffness_and_load(void)
{
  const double h = 0.25, nu = 0.01, beta = 3, sigma = 2, c = 5, tau = 1 / (4 * nu / (h * h) + 2 * beta / h + sigma);
  const double m[2][2] = {{h / 3, h / 6}, {h / 6, h / 3}}, k[2][2] = {{1 / h, -1 / h}, {-1 / h, 1 / h}};
  const int x[4] = {0, 1, 1, 0}, y[4] = {0, 0, 1, 1};
  stbddc_fem_problem *problem = box_problem(STBDDC_FEM_QUADRILATERAL, (int64_t[]){4, 4}, NULL);
  CHECK_OK(stbddc_fem_problem_set_function(problem, STBDDC_FEM_DIFFUSION, NULL, STBDDC_VARIES_IN_TIME, the_time, NULL));
  CHECK_OK(stbddc_fem_problem_set_function(problem, STBDDC_FEM_SOURCE, NULL, STBDDC_VARIES_IN_TIME, the_time, NULL));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_VELOCITY_X, NULL, beta));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_REACTION, NULL, sigma));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_CAPACITY, NULL, c));
  CHECK_OK(stbddc_fem_problem_set_stabilization(problem, STBDDC_FEM_SUPG));
  double mass[4][4] = {{0}}, stiffness[4][4] = {{0}}, load[4] = {0};
  fix(problem, 7);
  CHECK_OK(fem_assemble_load(problem, 1, (int64_t[]){5}, (double[4]){0})); /* must leave nothing stale behind */
  problem->batch->query.time = nu;
  CHECK_OK(fem_assemble_mass(problem, 1, (int64_t[]){5}, *mass));
  CHECK_OK(fem_assemble_stiffness(problem, 1, (int64_t[]){5}, *stiffness));
  CHECK_OK(fem_assemble_load(problem, 1, (int64_t[]){5}, load));
  for (int i = 0; i < 4; i++) {
    CHECK_CLOSE(load[i], nu * (h / 2 + tau * beta * (2 * x[i] - 1)) * h / 2, 1e-16);
    for (int j = 0; j < 4; j++) {
      const double across = m[y[i]][y[j]], u_v = (m[x[i]][x[j]] + tau * beta * (x[i] - 0.5)) * across;
      const double laplace = k[x[i]][x[j]] * across + m[x[i]][x[j]] * k[y[i]][y[j]];
      const double convection = beta * (x[j] - 0.5 + tau * beta * k[x[i]][x[j]]) * across;
      CHECK_CLOSE(mass[i][j], c * u_v, 1e-15);
      CHECK_CLOSE(stiffness[i][j], nu * laplace + convection + sigma * u_v, 1e-15);
    }
  }
  stbddc_fem_problem_destroy(&problem);
}

/* Asked one by one, so that no cell is a copy of another's result. The sizes have no exact binary form. */
static void equal_cells_of_a_box_have_the_same_bits_and_exact_symmetry(void)
{
  for (int shape = STBDDC_FEM_LINE; shape <= STBDDC_FEM_HEXAHEDRON; shape++) {
    stbddc_fem_problem *problem = box_problem(shape, (int64_t[]){7, 3, 3}, (double[]){2.4, 0.7, 1.1});
    CHECK_OK(
        stbddc_fem_problem_set_function(problem, STBDDC_FEM_REACTION, NULL, STBDDC_VARIES_IN_TIME, the_time, NULL));
    fix(problem, 0.3);
    const int n = fem_cell_types[shape].nodes;
    for (int64_t cell = 0; cell < problem->mesh->cell_count; cell++) {
      double matrix[64] = {0}, first[64] = {0};
      CHECK_OK(fem_assemble_stiffness(problem, 1, &cell, matrix));
      CHECK_OK(fem_assemble_stiffness(problem, 1, (int64_t[]){cell % problem->mesh->template_count}, first));
      CHECK(matrix[0] > 0);
      for (int i = 0; i < n * n; i++) CHECK(matrix[i] == first[i] && matrix[i] == matrix[i % n * n + i / n]);
    }
    stbddc_fem_problem_destroy(&problem);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  stbddc_context_create(MPI_COMM_WORLD, 1, &context);
  RUN(quadrature_is_exact_for_products_of_basis_functions);
  RUN(every_basis_reproduces_its_polynomials);
  RUN(supg_on_a_square_tests_mass_stiffness_and_load);
  RUN(equal_cells_of_a_box_have_the_same_bits_and_exact_symmetry);
  stbddc_context_destroy(&context);
  return check_end();
}
