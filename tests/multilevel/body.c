#include "body.h"

#include "check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void keep_line(void *user, const char *line)
{
  Body *body = user;
  int level;
  long long unknowns;
  const size_t used = strlen(body->log);
  snprintf(body->log + used, sizeof body->log - used, "%s\n", line);
  if (sscanf(line, "level %d: %lld", &level, &unknowns) == 2) body->unknowns[level] = unknowns;
}

static void set_terms(const BodyPlan *plan, Body *body)
{
  if (!plan->elastic) {
    CHECK_OK(stbddc_fem_problem_create(body->mesh, &body->problem));
    CHECK_OK(stbddc_fem_problem_set_value(body->problem, STBDDC_FEM_SOURCE, NULL, 1));
    if (!plan->loose) CHECK_OK(stbddc_fem_problem_set_value(body->problem, STBDDC_FEM_DIRICHLET, plan->held, 0));
    return;
  }
  const double lambda = 1, mu = 0.1;
  int64_t dimension = 0;
  CHECK_OK(stbddc_fem_mesh_get_integer(body->mesh, "dimension", &dimension));
  CHECK_OK(stbddc_fem_elasticity_create(body->mesh, &body->elasticity));
  stbddc_fem_elasticity *solid = body->elasticity;
  CHECK_OK(stbddc_fem_elasticity_set_value(solid, STBDDC_FEM_YOUNG, NULL, mu * (3 * lambda + 2 * mu) / (lambda + mu)));
  CHECK_OK(stbddc_fem_elasticity_set_value(solid, STBDDC_FEM_POISSON, NULL, lambda / (2 * (lambda + mu))));
  for (int axis = 0; axis < dimension; axis++) {
    CHECK_OK(stbddc_fem_elasticity_set_value(solid, STBDDC_FEM_FORCE_X + axis, NULL, 1));
    if (!plan->loose) CHECK_OK(stbddc_fem_elasticity_set_value(solid, STBDDC_FEM_DISPLACEMENT_X + axis, plan->held, 0));
  }
}

void body_open(const BodyPlan *plan, Body *body)
{
  *body = (Body){0};
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &body->context));
  CHECK_OK(stbddc_context_set_coarse_ranks(body->context, plan->coarse_ranks));
  CHECK_OK(stbddc_context_set_log(body->context, keep_line, body));
  if (plan->file) CHECK_OK(stbddc_fem_mesh_read_gmsh(body->context, plan->file, 0, &body->mesh));
  else
    CHECK_OK(stbddc_fem_mesh_create_box(body->context, plan->shape ? plan->shape : STBDDC_FEM_HEXAHEDRON,
                                        plan->order ? plan->order : 1, plan->cells, plan->size[0] ? plan->size : NULL,
                                        plan->blocks[0] ? plan->blocks : NULL, &body->mesh));
  set_terms(plan, body);
}

void body_close(Body *body)
{
  free(body->u);
  stbddc_solver_destroy(&body->solver);
  stbddc_fem_elasticity_destroy(&body->elasticity);
  stbddc_fem_problem_destroy(&body->problem);
  stbddc_fem_mesh_destroy(&body->mesh);
  stbddc_context_destroy(&body->context);
}

stbddc_status body_solve(Body *body, const char *options)
{
  if (!body->solver) {
    CHECK_OK(body->problem ? stbddc_fem_problem_create_solver(body->problem, &body->solver, NULL)
                           : stbddc_fem_elasticity_create_solver(body->elasticity, &body->solver, NULL));
    CHECK_OK(stbddc_solver_get_length(body->solver, &body->length));
    body->u = calloc(body->length + 1, sizeof *body->u);
  }
  char key[64], value[64];
  CHECK_OK(stbddc_solver_set_option(body->solver, "method", "stbddc"));
  for (int used = 0; sscanf(options, " %63[^=]=%63s%n", key, value, &used) == 2; options += used)
    CHECK_OK(stbddc_solver_set_option(body->solver, key, value));
  CHECK_OK(stbddc_solver_set_state(body->solver, 0, 0, body->length, NULL));
  body->log[0] = 0;
  const stbddc_status status = stbddc_solver_solve_steady(body->solver);
  if (status) stbddc_context_get_message(body->context, body->message, sizeof body->message);
  else CHECK_OK(stbddc_solver_get_state(body->solver, NULL, NULL, body->length, body->u));
  return status;
}

int64_t body_integer(const Body *body, const char *key)
{
  int64_t value = -1;
  CHECK_OK(stbddc_solver_get_integer(body->solver, key, &value));
  return value;
}

enum { LANCZOS_STEPS = 24 };

/* Eigenvalue number `index` of a tridiagonal matrix, by bisection on the signs of its pivots. */
static double eigenvalue(int size, const double *diagonal, const double *squares, int index)
{
  double low = 0, high = 1e12;
  for (int step = 0; step < 80; step++) {
    const double middle = (low + high) / 2;
    double pivot = 1;
    int below = 0;
    for (int i = 0; i < size; i++) {
      pivot = diagonal[i] - middle - squares[i] / pivot;
      below += pivot < 0;
    }
    *(below > index ? &high : &low) = middle;
  }
  return low;
}

/* The coefficients of conjugate gradients are those of Lanczos. The start is rough, and equal where ranks meet. */
void body_eigenvalues(const Body *body, double *least, double *greatest)
{
  const int64_t n = body->length;
  int64_t nodes = 0;
  stbddc_preconditioner *b = NULL;
  CHECK_OK(stbddc_preconditioner_create(body->solver, 0, 1, &b));
  CHECK_OK(stbddc_fem_mesh_get_integer(body->mesh, "length", &nodes));
  double *r = calloc(7 * n + 1, sizeof *r), *z = r + n, *p = z + n, *q = p + n, *points = q + n;
  CHECK_OK(stbddc_fem_mesh_get_coordinates(body->mesh, nodes, points));
  for (int64_t i = 0; i < n; i++) {
    const double *x = points + 3 * (i / (n / nodes));
    r[i] = fmod(1e4 * sin(12.9 * x[0] + 78.2 * x[1] + 37.7 * x[2] + (double)(i % (n / nodes))), 1);
  }
  double diagonal[LANCZOS_STEPS], squares[LANCZOS_STEPS], first = 0, rho_before = 1, alpha = 1;
  int size = 0;
  for (double rho, curvature; size < LANCZOS_STEPS; size++) {
    CHECK_OK(stbddc_preconditioner_apply(b, n, r, z));
    CHECK_OK(stbddc_preconditioner_dot(b, n, r, z, &rho));
    if (!size) first = rho;
    if (!(rho > 1e-18 * first)) break;
    const double beta = size ? rho / rho_before : 0;
    for (int64_t i = 0; i < n; i++) p[i] = z[i] + beta * p[i];
    CHECK_OK(stbddc_preconditioner_apply_operator(b, n, p, q));
    CHECK_OK(stbddc_preconditioner_dot(b, n, p, q, &curvature));
    squares[size] = beta / (alpha * alpha);
    diagonal[size] = curvature / rho + beta / alpha;
    alpha = rho / curvature;
    rho_before = rho;
    for (int64_t i = 0; i < n; i++) r[i] -= alpha * q[i];
  }
  *least = eigenvalue(size, diagonal, squares, 0);
  *greatest = eigenvalue(size, diagonal, squares, size - 1);
  free(r);
  stbddc_preconditioner_destroy(&b);
}
