/* Hanging nodes, Neumann and Robin sides, periodicity and components, against closed forms. The mesh is the unit square
 * with bilinear rectangles, whose nodes lie on a lattice and are labelled by their place in it. */
#include "check.h"
#include "sample.h"

#include <math.h>

enum { N = 16, STEPS = 9, MOST = 2 * (N + 1) * (N + 1) };
static const double H = 1.0 / N, DT = 0.02, ROBIN = 2.5, EXCHANGE = 4;

/* A square of this width, or with a side set, its side at x = 1 (1) or y = 1 (2). */
typedef struct {
  int x, y, width, side;
} Piece;

typedef struct {
  int components;
  bool periodic, refined, flux_sides;
  double (*exact)(double x, double y, int component, double t);

  int count;
  Piece pieces[MOST];
  int64_t length, labels[MOST], fixed_count, fixed[MOST];
} Plate;

static double linear(double x, double y, int component, double t)
{
  return 1 + x + 2 * y + 3 * t + component;
}

/* What a step of backward Euler leaves of cos(2 pi x) cos(4 pi y), which is an eigenvector of M and K. */
static double decay(double reaction)
{
  double rate = reaction;
  for (int k = 1; k <= 2; k++) rate += 6 / (H * H) * (1 - cos(2 * M_PI * k * H)) / (2 + cos(2 * M_PI * k * H));
  return 1 / (1 + DT * rate);
}

static double wave(double x, double y, int component, double t)
{
  return 1 + component + cos(2 * M_PI * x + 1) * cos(4 * M_PI * y + 2) * pow(decay(0), t / DT);
}

/* The sum of two fields that exchange heat only diffuses, and their difference also decays. */
static double exchanging(double x, double y, int component, double t)
{
  const double difference = (component ? -1 : 1) * pow(decay(2 * EXCHANGE), t / DT);
  return 1 + cos(2 * M_PI * x + 1) * cos(4 * M_PI * y + 2) * (pow(decay(0), t / DT) + difference);
}

static int64_t label_at(const Plate *plate, int x, int y, int component)
{
  const int period = plate->periodic ? N : N + 1;
  return (y % period * (N + 1) + x % period) * plate->components + component;
}

static double exact_at(const Plate *plate, int64_t label, double t)
{
  const int64_t node = label / plate->components, x = node % (N + 1), y = node / (N + 1);
  return plate->exact(H * (double)x, H * (double)y, (int)(label % plate->components), t);
}

static int size_of(const Plate *plate, Piece p)
{
  return (p.side ? 2 : 4) * plate->components;
}

static int64_t label_in(const Plate *plate, Piece p, int place)
{
  const int node = place / plate->components, dx = p.side == 1 ? 1 : node % 2, dy = p.side == 1 ? node : node / 2;
  return label_at(plate, p.x + p.width * dx, p.y + p.width * (p.side == 2 ? 1 : dy), place % plate->components);
}

/* Entry (i, j) of M, or of K. The side at x = 1 has a Robin condition. */
static double entry(const Plate *plate, Piece p, bool mass, int i, int j)
{
  const int a = i / plate->components, b = j / plate->components;
  const double same = i % plate->components == j % plate->components, h = H * p.width;
  const double mx = h / (a % 2 == b % 2 ? 3 : 6), my = h / (a / 2 == b / 2 ? 3 : 6);
  const double kx = (a % 2 == b % 2 ? 1 : -1) / h, ky = (a / 2 == b / 2 ? 1 : -1) / h;
  if (p.side) return mass || p.side == 2 ? 0 : same * ROBIN * mx;
  if (mass) return same * mx * my;
  return same * (kx * my + mx * ky) + (plate->exact == exchanging ? (2 * same - 1) * EXCHANGE * mx * my : 0);
}

/* For the linear solution: u_t = 3, u_x + ROBIN u = g at x = 1, and u_y = 2 at y = 1. */
static int load(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  const Plate *plate = user;
  double t;
  stbddc_query_get_time(query, &t);
  for (int64_t k = 0; k < count; k++) {
    const Piece p = plate->pieces[elements[k]];
    for (int i = 0; i < size_of(plate, p); i++, values++) {
      *values = p.side ? p.side * H * p.width / 2 : 3 * pow(H * p.width, 2) / 4;
      for (int j = 0; p.side && j < size_of(plate, p); j++)
        *values += entry(plate, p, false, i, j) * exact_at(plate, label_in(plate, p, j), t);
    }
  }
  return 0;
}

static int prescribed(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const Plate *plate = user;
  double t;
  stbddc_query_get_time(query, &t);
  for (int64_t i = 0; i < length; i++) values[i] = exact_at(plate, plate->fixed[i], t);
  return 0;
}

/* Refined, the squares have width 1 up to x = 1/4, 2 up to x = 1/2, and then 4. */
static int width_at(const Plate *plate, int x)
{
  return !plate->refined || x < N / 4 ? 1 : x < N / 2 ? 2 : 4;
}

/* Ranks get strips with ragged edges, so that some have a hanging node and no element at one of its masters. */
static void list_pieces(Plate *plate)
{
  for (int x = 0; x < N; x += width_at(plate, x))
    for (int y = 0, width = width_at(plate, x); y < N; y += width) {
      if ((y + 1) % N * check_ranks() / N != check_rank()) continue;
      plate->pieces[plate->count++] = (Piece){x, y, width, 0};
      if (plate->flux_sides && x + width == N) plate->pieces[plate->count++] = (Piece){x, y, width, 1};
      if (plate->flux_sides && y + width == N) plate->pieces[plate->count++] = (Piece){x, y, width, 2};
    }
}

static void constrain_hanging_nodes(Plate *plate, stbddc_mesh *mesh)
{
  int64_t labels[MOST], offsets[MOST] = {0}, masters[MOST], count = 0;
  double weights[MOST];
  CHECK_OK(stbddc_mesh_get_length(mesh, &plate->length));
  CHECK_OK(stbddc_mesh_get_numbering(mesh, plate->length, plate->labels));
  for (int64_t i = 0; i < plate->length; i++) {
    const int node = (int)plate->labels[i] / plate->components, x = node % (N + 1), y = node / (N + 1);
    const int half = width_at(plate, x) / 2;
    if (y % width_at(plate, x) == 0) continue;
    for (int k = 0; k < 2; k++) {
      masters[2 * count + k] = label_at(plate, x, k ? y + half : y - half, (int)plate->labels[i] % plate->components);
      weights[2 * count + k] = 0.5;
    }
    labels[count++] = plate->labels[i];
    offsets[count] = 2 * count;
  }
  CHECK_OK(stbddc_mesh_set_constraints(mesh, count, labels, offsets, masters, weights));
}

static stbddc_mesh *create_mesh(stbddc_context *context, Plate *plate)
{
  int64_t offsets[MOST] = {0}, labels[4 * MOST];
  int32_t components[MOST];
  stbddc_mesh *mesh = NULL;
  list_pieces(plate);
  for (int e = 0, count = 0; e < plate->count; offsets[++e] = count)
    for (int i = 0; i < size_of(plate, plate->pieces[e]); i++) labels[count++] = label_in(plate, plate->pieces[e], i);
  CHECK_OK(stbddc_mesh_create(context, plate->count, offsets, labels, 0, &mesh));
  if (plate->refined) constrain_hanging_nodes(plate, mesh);
  CHECK_OK(stbddc_mesh_get_length(mesh, &plate->length));
  CHECK_OK(stbddc_mesh_get_numbering(mesh, plate->length, plate->labels));
  for (int64_t i = 0; i < plate->length; i++) {
    const int64_t node = plate->labels[i] / plate->components, x = node % (N + 1), y = node / (N + 1);
    components[i] = (int32_t)(plate->labels[i] % plate->components);
    if (!plate->periodic && (!x || !y || (!plate->flux_sides && (x == N || y == N))))
      plate->fixed[plate->fixed_count++] = plate->labels[i];
  }
  CHECK_OK(stbddc_mesh_set_components(mesh, plate->components, plate->length, components));
  CHECK_OK(stbddc_mesh_set_dirichlet(mesh, plate->fixed_count, plate->fixed));
  return mesh;
}

static void set_matrix(const Plate *plate, stbddc_operator *op, bool mass)
{
  static double values[32 * MOST];
  int64_t length = 0;
  for (int e = 0; e < plate->count; e++)
    for (int size = size_of(plate, plate->pieces[e]), p = 0; p < size * size; p++)
      values[length++] = entry(plate, plate->pieces[e], mass, p / size, p % size);
  CHECK_OK((mass ? stbddc_operator_set_mass_array : stbddc_operator_set_stiffness_array)(op, length, values));
}

static int compare(void *user, int64_t step, double time, int64_t length, const double *u)
{
  const Plate *plate = user;
  (void)step;
  for (int64_t i = 0; i < length; i++) CHECK_CLOSE(u[i], exact_at(plate, plate->labels[i], time), 1e-9);
  return 0;
}

static void check_plate(Plate plate)
{
  stbddc_context *context = NULL;
  stbddc_operator *op = NULL;
  stbddc_solver *solver = NULL;
  double u[MOST], time = 0;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  stbddc_mesh *mesh = create_mesh(context, &plate);
  CHECK_OK(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  set_matrix(&plate, op, true);
  set_matrix(&plate, op, false);
  CHECK_OK(stbddc_operator_set_load(op, STBDDC_VARIES_IN_TIME, plate.exact == linear ? load : NULL, &plate));
  CHECK_OK(stbddc_operator_set_dirichlet(op, STBDDC_VARIES_IN_TIME, prescribed, &plate));
  CHECK_OK(stbddc_solver_create(op, &solver));
  const char *const options[][2] = {{"method", "stbddc"}, {"rtol", "1e-12"}, {"subdomains", "6"}, {"slabs", "3"}};
  for (int i = 0; i < 4; i++) CHECK_OK(stbddc_solver_set_option(solver, options[i][0], options[i][1]));
  for (int64_t i = 0; i < plate.length; i++) u[i] = exact_at(&plate, plate.labels[i], 0);
  CHECK_OK(stbddc_solver_set_state(solver, 0, 0, plate.length, u));
  CHECK_OK(stbddc_solver_set_output(solver, STBDDC_WHERE_HELD, compare, &plate));
  CHECK_OK(stbddc_solver_solve(solver, DT, STEPS));
  CHECK_OK(stbddc_solver_get_state(solver, NULL, &time, plate.length, u));
  compare(&plate, STEPS, STEPS * DT, plate.length, u);
  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
}

static void a_linear_solution_is_exact_across_hanging_nodes(void)
{
  check_plate((Plate){.components = 1, .refined = true, .exact = linear});
  check_plate((Plate){.components = 2, .refined = true, .flux_sides = true, .exact = linear});
}

static void a_linear_solution_is_exact_with_neumann_and_robin_sides(void)
{
  check_plate((Plate){.components = 1, .flux_sides = true, .exact = linear});
}

static void a_periodic_wave_decays_at_its_discrete_rate(void)
{
  check_plate((Plate){.components = 1, .periodic = true, .exact = wave});
}

static void two_fields_exchange_heat_at_their_discrete_rate(void)
{
  check_plate((Plate){.components = 2, .periodic = true, .exact = exchanging});
}

static void chains_of_constraints_equal_a_dense_solve(void)
{
  for (int form = 0; form < 8; form++) {
    const Sample sample = {.seed = form,
                           .cells = {6, 5},
                           .constrained = true,
                           .convection = true,
                           .column_major = form & 1,
                           .additive = form & 2,
                           .whole = form & 4,
                           .scrambled = true};
    CHECK_CLOSE(sample_compare(&sample, MPI_COMM_WORLD, "rtol=1e-11 subdomains=4 slabs=2", 0.1, 6), 0, 1e-8);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_linear_solution_is_exact_across_hanging_nodes);
  RUN(a_linear_solution_is_exact_with_neumann_and_robin_sides);
  RUN(a_periodic_wave_decays_at_its_discrete_rate);
  RUN(two_fields_exchange_heat_at_their_discrete_rate);
  RUN(chains_of_constraints_equal_a_dense_solve);
  return check_end();
}
