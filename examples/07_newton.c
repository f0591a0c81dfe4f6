/* Newton's method, for a host with its own elements, a residual and a Jacobian. The Nagumo equation
 * u_t = u_xx + u^2 (1 - u) has a front that travels to the right at the speed 1 / sqrt(2). */
#include "example.h"

enum { CELLS = 400, STEPS = 40 };
static const double LENGTH = 80, H = 80.0 / CELLS, DT = 0.25;

static double front(int node, double t)
{
  return 1 / (1 + exp((node * H - LENGTH / 2) / sqrt(2) - t / 2));
}

/* All of -u_xx - u^2 (1 - u), with the reaction taken at the nodes. */
static int residual(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  (void)user;
  for (int64_t k = 0; k < count; k++, values += 2) {
    double u[2];
    if (stbddc_query_get_solution(query, 1, &elements[k], 2, u)) return 1;
    for (int i = 0; i < 2; i++) values[i] = (u[i] - u[1 - i]) / H - H / 2 * u[i] * u[i] * (1 - u[i]);
  }
  return 0;
}

static int jacobian(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  (void)user;
  for (int64_t k = 0; k < count; k++, values += 4) {
    double u[2];
    if (stbddc_query_get_solution(query, 1, &elements[k], 2, u)) return 1;
    values[0] = 1 / H - H / 2 * u[0] * (2 - 3 * u[0]);
    values[3] = 1 / H - H / 2 * u[1] * (2 - 3 * u[1]);
    values[1] = values[2] = -1 / H;
  }
  return 0;
}

int main(void)
{
  static int64_t offsets[CELLS + 1], labels[CELLS][2];
  static double mass[CELLS][4], u[CELLS + 1];
  for (int e = 0; e < CELLS; e++) {
    offsets[e + 1] = offsets[e] + 2;
    labels[e][0] = e, labels[e][1] = e + 1;
    mass[e][0] = mass[e][3] = H / 2;
  }
  for (int i = 0; i <= CELLS; i++) u[i] = front(i, 0);

  stbddc_mesh *mesh = NULL;
  stbddc_operator *op = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(stbddc_mesh_create_whole(context, CELLS, offsets, labels[0], 0, &mesh));
  check(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  check(stbddc_operator_set_mass_array(op, 4L * CELLS, mass[0]));
  check(stbddc_operator_set_residual(op, residual, NULL));
  check(stbddc_operator_set_jacobian(op, jacobian, NULL));

  int64_t iterations = 0;
  check(stbddc_solver_create(op, &solver));
  check(stbddc_solver_set_option(solver, "method", "stbddc"));
  check(stbddc_solver_set_option(solver, "scheme", "cn"));
  check(stbddc_solver_set_state(solver, 0, 0.0, CELLS + 1, u));
  check(stbddc_solver_solve(solver, DT, STEPS));
  check(stbddc_solver_get_state(solver, NULL, NULL, CELLS + 1, u));
  check(stbddc_solver_get_integer(solver, "nonlinear_iterations", &iterations));

  double error = 0;
  for (int i = 0; i <= CELLS; i++) error = fmax(error, fabs(u[i] - front(i, STEPS * DT)));
  if (rank == 0) printf("distance from the closed form %.1e, after %d Newton iterations\n", error, (int)iterations);

  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  return end(error < 2e-3);
}
