/* Iteration counts for two fields in a rotating flow, with anisotropic diffusion or coupled to each other. */
#include "box.h"
#include "check.h"

#include <stdlib.h>

enum { NODES = 3, FIELDS = 2, SIZE = NODES * FIELDS, STEPS = 16, CELLS = 32 };

/* Entry [a][b] weighs field b in the equation of field a. */
typedef struct {
  double diffusion[FIELDS][FIELDS], convection[FIELDS][FIELDS], reaction[FIELDS][FIELDS];
  double dilation; /* weighs (u_x + v_y)^2, as in elasticity */
  double fibres;   /* weighs a diffusion of each field along the diagonal */
} Coupling;

typedef struct {
  int64_t elements, *offsets, *labels;
  double (*mass)[SIZE][SIZE], (*stiffness)[SIZE][SIZE], (*load)[SIZE];
} Pair;

static void rotate(const double x[3], double beta[3])
{
  beta[0] = 2 * (0.5 - x[1]);
  beta[1] = 2 * (x[0] - 0.5);
}

static void write_element(Box box, const Coupling *c, int64_t e, const Pair *pair)
{
  BoxElement still, flowing, along[FIELDS];
  box_element(&box, e, 0, &still);
  for (int d = 0; d < FIELDS; d++) {
    Box drifting = box;
    drifting.beta[d] = 1;
    box_element(&drifting, e, 0, &along[d]);
  }
  box.flow = rotate;
  box_element(&box, e, 0, &flowing);
  /* Convection along an axis is a shape function's slope times the load, which is a third of the area. */
  const double area = NODES * still.load[0];
  double slope[SIZE];
  for (int i = 0; i < SIZE; i++)
    slope[i] = (along[i % FIELDS].stiffness[i / FIELDS] - still.stiffness[i / FIELDS]) / still.load[0];
  pair->offsets[e + 1] = (e + 1) * SIZE;
  for (int i = 0; i < SIZE; i++) {
    pair->labels[e * SIZE + i] = still.nodes[i / FIELDS] * FIELDS + i % FIELDS;
    pair->load[e][i] = (1 + i % FIELDS) * still.load[i / FIELDS];
    for (int j = 0; j < SIZE; j++) {
      const int a = i % FIELDS, b = j % FIELDS, p = i / FIELDS * NODES + j / FIELDS;
      pair->mass[e][i][j] = (a == b) * still.mass[p];
      const double along_fibres = (slope[i - a] + slope[i - a + 1]) * (slope[j - b] + slope[j - b + 1]);
      pair->stiffness[e][i][j] = c->diffusion[a][b] * still.stiffness[p] + c->reaction[a][b] * still.mass[p] +
                                 c->convection[a][b] * (flowing.stiffness[p] - still.stiffness[p]) +
                                 area * (c->dilation * slope[i] * slope[j] + (a == b) * c->fibres * along_fibres);
    }
  }
}

static void describe_dofs(const Box *box, stbddc_mesh *mesh)
{
  const int64_t length = FIELDS * box_node_count(box);
  int64_t *fixed = calloc(length, sizeof *fixed), count = 0;
  int32_t *components = calloc(length, sizeof *components);
  for (int64_t i = 0; i < length; i++) {
    components[i] = (int32_t)(i % FIELDS);
    if (box_is_fixed(box, i / FIELDS)) fixed[count++] = i;
  }
  CHECK_OK(stbddc_mesh_set_components(mesh, FIELDS, length, components));
  CHECK_OK(stbddc_mesh_set_dirichlet(mesh, count, fixed));
  free(fixed);
  free(components);
}

/* Of one window on 32 subdomains, or a huge number if the solve fails. */
static int64_t count(const Coupling *coupling, double dt)
{
  const Box box = {.cells = {CELLS, CELLS}, .triangles = true};
  const int64_t n = box_element_count(&box);
  const Pair pair = {n,
                     calloc(n + 1, sizeof *pair.offsets),
                     calloc(n * SIZE, sizeof *pair.labels),
                     calloc(n, sizeof *pair.mass),
                     calloc(n, sizeof *pair.stiffness),
                     calloc(n, sizeof *pair.load)};
  for (int64_t e = 0; e < n; e++) write_element(box, coupling, e, &pair);
  BoxHost host = {0};
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &host.context));
  CHECK_OK(stbddc_mesh_create_whole(host.context, n, pair.offsets, pair.labels, 0, &host.mesh));
  describe_dofs(&box, host.mesh);
  CHECK_OK(stbddc_operator_create(host.mesh, STBDDC_ROW_MAJOR, &host.op));
  CHECK_OK(stbddc_operator_set_mass_array(host.op, n * SIZE * SIZE, **pair.mass));
  CHECK_OK(stbddc_operator_set_stiffness_array(host.op, n * SIZE * SIZE, **pair.stiffness));
  CHECK_OK(stbddc_operator_set_load_array(host.op, n * SIZE, *pair.load));
  CHECK_OK(stbddc_solver_create(host.op, &host.solver));
  CHECK_OK(box_set_options(&host, "method=stbddc subdomains=32 slabs=4 window=16 max_iterations=100"));
  const int64_t iterations = stbddc_solver_solve(host.solver, dt, STEPS) ? 9999 : box_integer(&host, "iterations");
  box_close(&host);
  free(pair.offsets), free(pair.labels), free(pair.mass), free(pair.stiffness), free(pair.load);
  return iterations;
}

static const double STEP_SIZES[] = {0.05, 5};

/* The greater count of the two step sizes. */
static int64_t most_iterations(Coupling coupling)
{
  const int64_t first = count(&coupling, STEP_SIZES[0]), second = count(&coupling, STEP_SIZES[1]);
  return first > second ? first : second;
}

/* Without a flow K is symmetric, and the subdomains keep the matrices that they were given. */
static int64_t compare_with_slow_flow(Coupling still)
{
  Coupling flowing = still;
  flowing.convection[0][0] = flowing.convection[1][1] = 1;
  for (int k = 0; k < 2; k++) {
    const int without = (int)count(&still, STEP_SIZES[k]), with = (int)count(&flowing, STEP_SIZES[k]);
    CHECK_THAT(with <= without + 3, "%d iterations for %d", with, without);
  }
  return most_iterations(still);
}

static void a_slow_flow_costs_little_beside_plain_or_anisotropic_diffusion(void)
{
  CHECK_ITERATIONS(compare_with_slow_flow((Coupling){.diffusion = {{1, 0}, {0, 1}}}), 11);
  CHECK_ITERATIONS(compare_with_slow_flow((Coupling){.diffusion = {{1, 0}, {0, 1}}, .fibres = 100}), 16);
}

static void a_slow_flow_costs_little_beside_diffusion_that_couples_the_fields(void)
{
  CHECK_ITERATIONS(compare_with_slow_flow((Coupling){.diffusion = {{1, 0.9}, {0.9, 1}}}), 11);
  CHECK_ITERATIONS(compare_with_slow_flow((Coupling){.diffusion = {{1, 0}, {0, 1}}, .dilation = 10}), 23);
}

static void diffusion_that_couples_one_way_is_no_obstacle(void)
{
  CHECK_ITERATIONS(most_iterations((Coupling){.diffusion = {{1, 1.5}, {0, 1}}}), 11);
}

static void fast_convection_from_one_field_into_the_other_is_no_obstacle(void)
{
  CHECK_ITERATIONS(most_iterations((Coupling){.diffusion = {{3e-3, 0}, {0, 3e-3}}, .convection = {{0, 1}, {1, 0}}}),
                   28);
}

static void a_reaction_in_a_fast_flow_is_no_obstacle(void)
{
  CHECK_ITERATIONS(most_iterations((Coupling){.diffusion = {{0.01, 0}, {0, 0.01}},
                                              .convection = {{1, 0}, {0, 1}},
                                              .reaction = {{10, -10}, {-10, 10}}}),
                   12);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_slow_flow_costs_little_beside_plain_or_anisotropic_diffusion);
  RUN(a_slow_flow_costs_little_beside_diffusion_that_couples_the_fields);
  RUN(diffusion_that_couples_one_way_is_no_obstacle);
  RUN(fast_convection_from_one_field_into_the_other_is_no_obstacle);
  RUN(a_reaction_in_a_fast_flow_is_no_obstacle);
  return check_end();
}
