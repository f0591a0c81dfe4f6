/* Arrays and sparse matrices in place of callbacks. */
#include "box.h"
#include "check.h"
#include "sample.h"

#include <math.h>
#include <stdlib.h>

static void check_way(Way way)
{
  for (int form = 0; form < 8; form++) {
    const Sample sample = {.seed = form,
                           .cells = {5, 3, form == 7 ? 2 : 0},
                           .way = way,
                           .robin = true,
                           .whole = form & 1,
                           .index_base = form >> 1 & 1,
                           .column_major = form & 2,
                           .convection = form & 2,
                           .scrambled = form & 4,
                           .time_ranks = form == 5 ? check_ranks() : 1};
    CHECK_CLOSE(sample_compare(&sample, MPI_COMM_WORLD, "method=stbddc rtol=1e-11 subdomains=4 slabs=3", 0.3, 7), 0,
                1e-8);
  }
}

static void arrays_equal_a_dense_solve(void)
{
  check_way(BY_ARRAYS);
}

static void csr_matrices_equal_a_dense_solve(void)
{
  check_way(BY_CSR);
}

static void coo_matrices_equal_a_dense_solve(void)
{
  check_way(BY_COO);
}

static void matrices_on_the_hosts_elements_equal_a_dense_solve(void)
{
  check_way(BY_MATRICES_ON_ELEMENTS);
}

/* A lumped M has another pattern than K, and the padding fills a whole column. */
static void stored_zeros_and_different_patterns_change_nothing(void)
{
  for (int form = 0; form < 4; form++) {
    const Sample sample = {.cells = {14, 13}, .way = BY_CSR, .lumped = true, .padded = form & 1, .whole = form & 2};
    CHECK_CLOSE(sample_compare(&sample, MPI_COMM_WORLD, "rtol=1e-11 subdomains=6 slabs=2", 1, 4), 0, 1e-8);
  }
}

static stbddc_matrix *assemble(const BoxHost *host, bool mass)
{
  const int64_t most = box_element_count(&host->box) * MAX_NODES * MAX_NODES;
  int64_t *rows = calloc(2 * most, sizeof *rows), *columns = rows + most, count = 0;
  double *values = calloc(most, sizeof *values);
  for (int64_t k = 0; k < box_element_count(&host->box); k++) {
    BoxElement e;
    box_element(&host->box, k, 0, &e);
    for (int p = 0; p < e.size * e.size; p++, count++) {
      rows[count] = e.nodes[p / e.size];
      columns[count] = e.nodes[p % e.size];
      values[count] = mass ? e.mass[p] : e.stiffness[p];
    }
  }
  stbddc_matrix *matrix = NULL;
  CHECK_OK(stbddc_matrix_create_coo(host->context, host->length, count, rows, columns, values, 0, &matrix));
  free(rows);
  free(values);
  return matrix;
}

/* Gives a host with a whole mesh new handles, from its assembled matrices. */
static void reopen_from_matrices(BoxHost *host)
{
  stbddc_matrix *mass = assemble(host, true), *stiffness = assemble(host, false);
  stbddc_solver_destroy(&host->solver);
  stbddc_operator_destroy(&host->op);
  stbddc_mesh_destroy(&host->mesh);
  CHECK_OK(stbddc_mesh_create_whole_from_matrices(host->context, mass, stiffness, &host->mesh));
  CHECK_OK(stbddc_mesh_set_dirichlet(host->mesh, host->fixed_count, host->fixed));
  CHECK_OK(stbddc_operator_create(host->mesh, STBDDC_ROW_MAJOR, &host->op));
  CHECK_OK(stbddc_operator_set_mass_matrix(host->op, mass));
  CHECK_OK(stbddc_operator_set_stiffness_matrix(host->op, stiffness));
  CHECK_OK(stbddc_solver_create(host->op, &host->solver));
  stbddc_matrix_destroy(&mass);
  stbddc_matrix_destroy(&stiffness);
}

static int64_t heat_evenly(BoxHost *host, double *u)
{
  for (int64_t i = 0; i < host->length; i++) u[i] = 1;
  CHECK_OK(stbddc_operator_set_nodal_load_array(host->op, STBDDC_CONSISTENT, host->length, u));
  CHECK_OK(box_set_options(host, "method=stbddc rtol=1e-9 subdomains=12 slabs=2 window=6"));
  CHECK_OK(stbddc_solver_solve(host->solver, 0.01, 6));
  CHECK_OK(stbddc_solver_get_state(host->solver, NULL, NULL, host->length, u));
  return box_integer(host, "iterations");
}

static void check_as_fast_as_elements(Box box, double factor)
{
  BoxHost host;
  box.whole = box.no_coordinates = true;
  CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
  double *u = calloc(2 * host.length, sizeof *u), *v = u + host.length, largest = 0;
  const int64_t by_elements = heat_evenly(&host, u);
  reopen_from_matrices(&host);
  const int64_t by_matrices = heat_evenly(&host, v);
  CHECK_THAT(by_matrices <= factor * by_elements, "%d iterations against %d", (int)by_matrices, (int)by_elements);
  for (int64_t i = 0; i < host.length; i++) largest = fmax(largest, u[i]);
  for (int64_t i = 0; i < host.length; i++) CHECK_CLOSE(v[i], u[i], 1e-6 * largest);
  free(u);
  box_close(&host);
}

static double chequered(const double x[3], double t)
{
  (void)t;
  return ((int)(5 * x[0]) + (int)(5 * x[1])) % 2 ? 1e4 : 1;
}

static void assembled_matrices_need_about_the_iterations_of_elements(void)
{
  check_as_fast_as_elements((Box){.cells = {40, 40}}, 1.2);
  check_as_fast_as_elements((Box){.cells = {9, 9, 9}}, 1.2);
  check_as_fast_as_elements((Box){.cells = {40, 40}, .triangles = true, .beta = {20, 5}}, 1.5);
}

/* Obtuse triangles have positive entries, of which the weak side of a jump cannot bear a share. */
static void assembled_matrices_with_jumps_and_obtuse_angles_are_solved(void)
{
  check_as_fast_as_elements((Box){.cells = {40, 40}, .triangles = true, .nu_factor = chequered}, 2);
}

/* Every row couples with all but one other, which gives 2^20 maximal cliques. K has the eigenvector 1, for 2. */
static void a_pattern_that_is_no_mesh_is_solved(void)
{
  enum { SIZE = 40, COUNT = SIZE * (SIZE - 1) };
  int64_t rows[COUNT], columns[COUNT], count = 0;
  double values[COUNT], u[SIZE];
  for (int i = 0; i < SIZE; u[i++] = 1)
    for (int j = 0; j < SIZE; j++)
      if (j != (i ^ 1)) rows[count] = i, columns[count] = j, values[count++] = i == j ? SIZE : -1;
  BoxHost host = {0};
  stbddc_matrix *matrix = NULL;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &host.context));
  CHECK_OK(stbddc_matrix_create_coo(host.context, SIZE, count, rows, columns, values, 0, &matrix));
  CHECK_OK(stbddc_mesh_create_whole_from_matrices(host.context, NULL, matrix, &host.mesh));
  CHECK_OK(stbddc_operator_create(host.mesh, STBDDC_ROW_MAJOR, &host.op));
  CHECK_OK(stbddc_operator_set_stiffness_matrix(host.op, matrix));
  CHECK_OK(stbddc_operator_set_nodal_load_array(host.op, STBDDC_CONSISTENT, SIZE, u));
  CHECK_OK(stbddc_solver_create(host.op, &host.solver));
  CHECK_OK(box_set_options(&host, "rtol=1e-11 subdomains=3"));
  CHECK_OK(stbddc_solver_solve_steady(host.solver));
  CHECK_OK(stbddc_solver_get_state(host.solver, NULL, NULL, SIZE, u));
  for (int i = 0; i < SIZE; i++) CHECK_CLOSE(u[i], 0.5, 1e-9);
  stbddc_matrix_destroy(&matrix);
  box_close(&host);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(arrays_equal_a_dense_solve);
  RUN(csr_matrices_equal_a_dense_solve);
  RUN(coo_matrices_equal_a_dense_solve);
  RUN(matrices_on_the_hosts_elements_equal_a_dense_solve);
  RUN(stored_zeros_and_different_patterns_change_nothing);
  RUN(assembled_matrices_need_about_the_iterations_of_elements);
  RUN(assembled_matrices_with_jumps_and_obtuse_angles_are_solved);
  RUN(a_pattern_that_is_no_mesh_is_solved);
  return check_end();
}
