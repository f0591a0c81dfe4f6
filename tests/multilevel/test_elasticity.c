/* Linear elasticity: the kit's elements, and the corners that BDDC needs for it. */
#include "body.h"
#include "check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void set(const Body *body, int term, const char *group, double value)
{
  CHECK_OK(stbddc_fem_elasticity_set_value(body->elasticity, term, group, value));
}

/* With lambda = 1 and mu = 0.1 on rollers, a pull along x gives a uniform strain, which every element holds exactly. */
static void a_pulled_block_stretches_as_hooke_says(void)
{
  static const char *const rollers[] = {"xmin", "ymin", "zmin"};
  for (int shape = STBDDC_FEM_TRIANGLE; shape <= STBDDC_FEM_HEXAHEDRON; shape++) {
    const int d = shape >= STBDDC_FEM_TETRAHEDRON ? 3 : 2;
    const double along = d == 3 ? 1.1 / 0.32 : 1.2 / 0.44, across = d == 3 ? -along / 2.2 : -along / 1.2;
    Body body;
    body_open(&(BodyPlan){shape, 1 + shape % 2, {4, 4, 2}, {2, 2, 1}, .elastic = true, .loose = true}, &body);
    for (int axis = 0; axis < d; axis++) {
      set(&body, STBDDC_FEM_FORCE_X + axis, NULL, 0);
      set(&body, STBDDC_FEM_DISPLACEMENT_X + axis, rollers[axis], axis);
    }
    set(&body, STBDDC_FEM_TRACTION_X, "xmax", 1);
    CHECK_THAT(!body_solve(&body, "rtol=1e-12 bddc.levels=3"), "%s", body.message);
    double *x = calloc(3 * body.length + 1, sizeof *x), error = 0;
    CHECK_OK(stbddc_fem_mesh_get_coordinates(body.mesh, body.length / d, x));
    for (int64_t i = 0; i < body.length; i++)
      error = fmax(error, fabs(body.u[i] - (double)(i % d) - (i % d ? across : along) * x[i / d * 3 + i % d]));
    CHECK_CLOSE(error, 0, 1e-8);
    free(x);
    body_close(&body);
  }
}

/* Euler and Bernoulli give q L^4 / (8 E I) for the tip. Shear adds about (height / length)^2 to that. */
static void a_slender_beam_bends_under_its_weight(void)
{
  Body body;
  body_open(&(BodyPlan){STBDDC_FEM_QUADRILATERAL, 2, {200, 2}, {50, 1}, {100, 1}, .elastic = true, .held = "xmin"},
            &body);
  set(&body, STBDDC_FEM_YOUNG, NULL, 1e6);
  set(&body, STBDDC_FEM_POISSON, NULL, 0);
  set(&body, STBDDC_FEM_FORCE_X, NULL, 0);
  CHECK_THAT(!body_solve(&body, "bddc.levels=3 rtol=1e-5 max_iterations=30"), "%s", body.message);
  double tip = 0;
  for (int64_t i = 1; i < body.length; i += 2) tip = fmax(tip, body.u[i]);
  CHECK_OK(stbddc_context_reduce(body.context, STBDDC_MAXIMUM, 1, &tip));
  CHECK_CLOSE(tip, 150, 0.05);
  body_close(&body);
}

static void check_converges(Body *body, const char *options, int most)
{
  if (!CHECK_THAT(!body_solve(body, options), "%s: %s", options, body->message)) return;
  const long long iterations = body_integer(body, "iterations");
  if (getenv("STBDDC_TEST_COUNTS") && !check_rank())
    printf("# %s: %lld iterations, %lld subdomains, %lld coarse unknowns\n", options, iterations,
           (long long)body_integer(body, "subdomains"), (long long)body_integer(body, "coarse_unknowns"));
  CHECK_THAT(iterations <= most, "%s: %lld iterations", options, iterations);
}

/* An independent prototype with three corners on every face has the greatest eigenvalues 53.6, 9.65 and 3.57. The
 * bounds are what conjugate gradients need at most with those; the last is for 5.41, which it has with none. */
static void a_cube_clamped_on_one_face_needs_extra_corners(void)
{
  Body body;
  body_open(&(BodyPlan){.cells = {12, 12, 12}, .blocks = {4, 4, 4}, .elastic = true, .held = "xmin"}, &body);
  check_converges(&body, "bddc.levels=3 bddc.coarsening=8 bddc.extra_corners=always bddc.constraints=c", 53);
  check_converges(&body, "bddc.constraints=ce", 23);
  check_converges(&body, "bddc.constraints=cef", 14);
  check_converges(&body, "bddc.extra_corners=needed", 17);
  check_converges(&body, "bddc.constraints=c bddc.extra_corners=none", 17);
  CHECK_STATUS(body_solve(&body, "bddc.adaptive=never"), STBDDC_ERROR_SINGULAR);
  CHECK_THAT(strstr(body.message, "level 1, subdomain"), "%s", body.message);
  body_close(&body);
}

static void check_graph_cuts(const BodyPlan *plan, int most)
{
  Body body;
  body_open(plan, &body);
  check_converges(&body, "subdomains=48 bddc.levels=2", most);
  check_converges(&body, "bddc.levels=3", most);
  check_converges(&body, "bddc.extra_corners=always", most);
  body_close(&body);
}

static void triangles_and_tetrahedra_cut_by_metis_converge(void)
{
  check_graph_cuts(&(BodyPlan){STBDDC_FEM_TRIANGLE, 1, {24, 24}, .elastic = true, .held = "xmin"}, 60);
  check_graph_cuts(&(BodyPlan){STBDDC_FEM_TETRAHEDRON, 1, {7, 7, 7}, .elastic = true, .held = "xmin"}, 60);
}

static void a_real_mesh_cut_by_metis_converges(void)
{
  const BodyPlan plan = {.file = SHARED_MESHES "/gridap_model.msh", .elastic = true, .held = "sides"};
  if (access(plan.file, R_OK)) check_skip("the shared meshes are absent");
  else check_graph_cuts(&plan, 60);
}

/* ---- Trusses, which have no coordinates, so that only the near-null vectors can tell of the rotation ---- */

enum { SIDE = 8, NODES = (2 * SIDE + 1) * (2 * SIDE + 1), CELLS = 2 * SIDE * SIDE };

/* A square of six bars. */
static int give_bars(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  (void)user, (void)query, (void)cells;
  for (; count--; values += 64)
    for (int a = 0; a < 4; a++)
      for (int b = 0; b < a; b++) {
        double stretch[8] = {0};
        for (int axis = 0; axis < 2; axis++) {
          stretch[2 * a + axis] = (a >> axis & 1) - (b >> axis & 1);
          stretch[2 * b + axis] = -stretch[2 * a + axis];
        }
        for (int i = 0; i < 64; i++) values[i] += stretch[i / 8] * stretch[i % 8];
      }
  return 0;
}

static int give_weight(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  (void)user, (void)query, (void)cells;
  for (int64_t i = 1; i < 8 * count; i += 2) values[i] = -1;
  return 0;
}

static stbddc_mesh *create_truss(stbddc_context *context, int rise, bool with_motions)
{
  int64_t offsets[CELLS + 1] = {0}, labels[8 * CELLS], fixed[2 * (SIDE + 1)], length = 0, numbering[2 * NODES];
  for (int c = 0; c < CELLS; c++) {
    const int second = c / (SIDE * SIDE), x = c % SIDE + second * SIDE, y = c / SIDE % SIDE + second * rise;
    offsets[c + 1] = offsets[c] + 8;
    for (int i = 0; i < 8; i++) labels[8 * c + i] = 2 * (x + i / 2 % 2 + (2 * SIDE + 1) * (y + i / 4)) + i % 2;
  }
  for (int i = 0; i < 2 * (SIDE + 1); i++) fixed[i] = 2 * (2 * SIDE + 1) * (i / 2) + i % 2;
  stbddc_mesh *mesh = NULL;
  CHECK_OK(stbddc_mesh_create_whole(context, CELLS, offsets, labels, 0, &mesh));
  CHECK_OK(stbddc_mesh_set_dirichlet(mesh, 2 * (SIDE + 1), fixed));
  CHECK_OK(stbddc_mesh_get_length(mesh, &length));
  CHECK_OK(stbddc_mesh_get_numbering(mesh, length, numbering));
  double motions[3 * 2 * NODES] = {0};
  for (int64_t i = 0; i < length; i++) {
    const int64_t axis = numbering[i] % 2, x = numbering[i] / 2 % (2 * SIDE + 1), y = numbering[i] / 2 / (2 * SIDE + 1);
    motions[axis * length + i] = 1;
    motions[2 * length + i] = (double)(axis ? x : -y);
  }
  CHECK_STATUS(stbddc_mesh_set_near_null(mesh, 0, length, motions), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_mesh_set_near_null(mesh, 3, length - 1, motions), STBDDC_ERROR_ARGUMENT);
  if (with_motions) CHECK_OK(stbddc_mesh_set_near_null(mesh, 3, length, motions));
  return mesh;
}

/* Two squares, the first of them clamped. The second lies `rise` higher, and at SIDE they have one node in common. Each
 * is cut into four subdomains. */
static stbddc_status solve_truss(int rise, bool with_motions, const char *levels, const char *adaptive, char *message)
{
  stbddc_context *context = NULL;
  stbddc_partition *partition = NULL;
  stbddc_operator *op = NULL;
  stbddc_solver *solver = NULL;
  int64_t parts[CELLS];
  for (int c = 0; c < CELLS; c++) parts[c] = c / (SIDE * SIDE / 2) * 2 + c % SIDE / (SIDE / 2);
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  stbddc_mesh *mesh = create_truss(context, rise, with_motions);
  CHECK_OK(stbddc_partition_create_from_parts(mesh, CELLS, parts, &partition));
  CHECK_OK(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  CHECK_OK(stbddc_operator_set_stiffness(op, STBDDC_CONSTANT, give_bars, NULL));
  CHECK_OK(stbddc_operator_set_load(op, STBDDC_CONSTANT, give_weight, NULL));
  CHECK_OK(stbddc_solver_create(op, &solver));
  CHECK_OK(stbddc_solver_set_partition(solver, partition));
  CHECK_OK(stbddc_solver_set_option(solver, "method", "stbddc"));
  CHECK_OK(stbddc_solver_set_option(solver, "bddc.levels", levels));
  CHECK_OK(stbddc_solver_set_option(solver, "bddc.adaptive", adaptive));
  CHECK_OK(stbddc_solver_set_option(solver, "max_iterations", "40"));
  const stbddc_status status = stbddc_solver_solve_steady(solver);
  stbddc_context_get_message(context, message, 512);
  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_partition_destroy(&partition);
  stbddc_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
  return status;
}

static void near_null_vectors_stand_in_for_components_and_coordinates(void)
{
  char message[512];
  CHECK_THAT(!solve_truss(0, true, "2", "never", message), "%s", message);
  CHECK_THAT(!solve_truss(0, true, "3", "never", message), "%s", message);
  CHECK_THAT(!solve_truss(0, false, "2", "auto", message), "%s", message);
  CHECK_THAT(!solve_truss(0, false, "3", "auto", message), "%s", message);
  CHECK_STATUS(solve_truss(0, false, "2", "never", message), STBDDC_ERROR_SINGULAR);
  CHECK_THAT(strstr(message, "level 1, subdomain") && strstr(message, "near-null vectors"), "%s", message);
}

static void a_hinge_names_a_subdomain_that_hangs_on_it(void)
{
  char message[512];
  int subdomain = -1;
  CHECK_STATUS(solve_truss(SIDE, true, "2", "auto", message), STBDDC_ERROR_SINGULAR);
  sscanf(message, "level 2: the coarse problem is singular: subdomain %d of level 1", &subdomain);
  CHECK_THAT(subdomain >= 4 && subdomain < 8, "%s", message);
  CHECK_STATUS(solve_truss(SIDE, true, "3", "auto", message), STBDDC_ERROR_SINGULAR);
  CHECK_THAT(strstr(message, "level") && strstr(message, "subdomain"), "%s", message);
}

static void wrong_terms_are_refused(void)
{
  Body body;
  body_open(&(BodyPlan){STBDDC_FEM_QUADRILATERAL, 1, {2, 2}, .elastic = true}, &body);
  CHECK_STATUS(stbddc_fem_elasticity_set_value(body.elasticity, STBDDC_FEM_FORCE_Z, NULL, 1), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_fem_elasticity_set_value(body.elasticity, STBDDC_FEM_SOURCE, NULL, 1), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_fem_elasticity_set_value(body.elasticity, STBDDC_FEM_YOUNG, NULL, -1), STBDDC_ERROR_ARGUMENT);
  set(&body, STBDDC_FEM_POISSON, NULL, 0.5);
  CHECK(body_solve(&body, "") != STBDDC_OK);
  CHECK_THAT(strstr(body.message, "Poisson's ratio is 0.5"), "%s", body.message);
  stbddc_fem_mesh *line = NULL;
  stbddc_fem_elasticity *rod = NULL;
  CHECK_OK(stbddc_fem_mesh_create_box(body.context, STBDDC_FEM_LINE, 1, (int64_t[]){4}, NULL, NULL, &line));
  CHECK_STATUS(stbddc_fem_elasticity_create(line, &rod), STBDDC_ERROR_UNSUPPORTED);
  stbddc_fem_mesh_destroy(&line);
  body_close(&body);
}

/* With only the constants on their coarse levels, both methods stall on this beam. */
static void the_levels_of_multigrid_and_schwarz_hold_the_rotations(void)
{
  static const char *const methods[] = {"method=multigrid rtol=1e-5", "method=schwarz rtol=1e-5"};
  for (int i = 0; i < 2; i++) {
    Body body;
    body_open(&(BodyPlan){STBDDC_FEM_QUADRILATERAL, 1, {400, 20}, .size = {20, 1}, .elastic = true, .held = "xmin"},
              &body);
    set(&body, STBDDC_FEM_YOUNG, NULL, 1e6);
    set(&body, STBDDC_FEM_POISSON, NULL, 0);
    set(&body, STBDDC_FEM_FORCE_X, NULL, 0);
    CHECK_THAT(!body_solve(&body, methods[i]), "%s", body.message);
    double tip = 0;
    for (int64_t k = 1; k < body.length; k += 2) tip = fmax(tip, body.u[k]);
    MPI_Allreduce(MPI_IN_PLACE, &tip, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    CHECK_CLOSE(tip / (12 * pow(20, 4) / 8e6), 1, 0.01);
    CHECK_ITERATIONS(body_integer(&body, "iterations"), i ? 13 : 19);
    body_close(&body);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_pulled_block_stretches_as_hooke_says);
  RUN(a_slender_beam_bends_under_its_weight);
  RUN(the_levels_of_multigrid_and_schwarz_hold_the_rotations);
  RUN(a_cube_clamped_on_one_face_needs_extra_corners);
  RUN(triangles_and_tetrahedra_cut_by_metis_converge);
  RUN(a_real_mesh_cut_by_metis_converges);
  RUN(near_null_vectors_stand_in_for_components_and_coordinates);
  RUN(a_hinge_names_a_subdomain_that_hangs_on_it);
  RUN(wrong_terms_are_refused);
  return check_end();
}
