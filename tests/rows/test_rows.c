/* Owned rows from C, counted from 1. The problem is a square grid with diagonal couplings, whose load makes u = (1 + t)
 * x the solution. That is linear in t, so every scheme gives it. STBDDC_THOROUGH=1 fails every allocation. */
#include "../faults/outcome.h"
#include "comm/context.h"

#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 9, SIZE = SIDE * SIDE, NEIGHBOURS = 7, STEPS = 4, SOME = 14 };
static const double DT = 0.25;

typedef struct {
  int stride; /* row r is node r * stride, modulo SIZE */
  bool varies;
  int coarse_ranks;
  const char *method;
} Case;

typedef struct {
  Case c;
  int64_t first, count, fixed_count; /* the first row counts from 1 */
  int64_t offsets[SIZE + 1], rows[SIZE * NEIGHBOURS], columns[SIZE * NEIGHBOURS], fixed[SIZE];
  double mass[SIZE * NEIGHBOURS], stiffness[SIZE * NEIGHBOURS], shape[SIZE], points[SIZE][2];
  stbddc_context *context;
  stbddc_matrix *m, *k;
  stbddc_mesh *mesh;
  stbddc_operator *op;
  stbddc_solver *solver;
} Host;

static double shape(int64_t row)
{
  return sin((double)row);
}

static void add_row(Host *host, int64_t i)
{
  const int node = (int)((host->first + i) * host->c.stride % SIZE);
  int64_t end = host->offsets[i] - 1, diagonal = end++;
  host->rows[diagonal] = host->columns[diagonal] = host->first + i;
  host->mass[diagonal] = 8;
  for (int64_t column = SIZE; column >= 1; column--) {
    const int other = (int)(column * host->c.stride % SIZE);
    const int dx = other % SIDE - node % SIDE, dy = other / SIDE - node / SIDE;
    if (other == node || abs(dx) > 1 || abs(dy) > 1 || dx == -dy) continue;
    host->rows[end] = host->first + i, host->columns[end] = column, host->mass[end] = 1;
    host->stiffness[diagonal] -= host->stiffness[end++] = dx == dy ? 2 : -30;
  }
  host->offsets[i + 1] = end + 1;
  host->shape[i] = shape(host->first + i);
  const int x = node % SIDE, y = node / SIDE;
  host->points[i][0] = x, host->points[i][1] = y;
  if (node < SIDE) host->fixed[host->fixed_count++] = host->first + i;
}

/* On four ranks there are two in time. On three, the second owns nothing. */
static Host *host_create(Case c)
{
  Host *host = calloc(1, sizeof *host);
  int rank, ranks;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, check_ranks() == 4 ? 2 : 1, &host->context));
  CHECK_OK(stbddc_context_get_grid(host->context, &rank, &ranks, NULL, NULL));
  CHECK_OK(stbddc_context_set_coarse_ranks(host->context, MIN(c.coarse_ranks, ranks - 1)));
  host->c = c;
  host->first = rank ? 36 : 1;
  host->count = (rank == ranks - 1 ? SIZE + 1 : 36) - host->first;
  host->offsets[0] = 1;
  for (int64_t i = 0; i < host->count; i++) add_row(host, i);
  return host;
}

static void host_close(Host *host)
{
  stbddc_solver_destroy(&host->solver);
  stbddc_operator_destroy(&host->op);
  stbddc_mesh_destroy(&host->mesh);
  stbddc_matrix_destroy(&host->m);
  stbddc_matrix_destroy(&host->k);
}

static void host_destroy(Host *host)
{
  host_close(host);
  stbddc_context_destroy(&host->context);
  free(host);
}

static double growth(const stbddc_query *query)
{
  double time = 0;
  stbddc_query_get_time(query, &time);
  return 1 + time;
}

static int write_stiffness(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const Host *host = user;
  for (int64_t k = 0; k < length; k++) values[k] = host->stiffness[k] * (host->c.varies ? growth(query) : 1);
  return 0;
}

static int write_load(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const Host *host = user;
  double stiffness[SIZE * NEIGHBOURS] = {0};
  write_stiffness(user, query, host->offsets[length] - 1, stiffness);
  for (int64_t k = 0; k < host->offsets[length] - 1; k++)
    values[host->rows[k] - host->first] += (host->mass[k] + growth(query) * stiffness[k]) * shape(host->columns[k]);
  return 0;
}

static int write_prescribed(void *user, const stbddc_query *query, int64_t length, double *values)
{
  for (int64_t i = 0; i < length; i++) values[i] = growth(query) * shape(((const Host *)user)->fixed[i]);
  return 0;
}

static stbddc_status create_rows(Host *host, int64_t first, const double *values, stbddc_matrix **matrix)
{
  return stbddc_matrix_create_rows(host->context, SIZE, first, host->count, host->offsets, host->columns, values, 1,
                                   matrix);
}

static stbddc_status create_mesh(Host *host)
{
  TRY(create_rows(host, host->first, host->mass, &host->m));
  TRY(create_rows(host, STBDDC_NEXT_ROW, host->stiffness, &host->k));
  return stbddc_mesh_create_from_rows(host->context, host->m, host->k, &host->mesh);
}

static stbddc_status create_solver(Host *host)
{
  double ones[SIZE];
  for (int i = 0; i < SIZE; i++) ones[i] = 1;
  TRY(create_mesh(host));
  TRY(stbddc_mesh_set_dirichlet(host->mesh, host->fixed_count, host->fixed));
  TRY(stbddc_mesh_set_coordinates(host->mesh, 2, host->count, host->points[0]));
  TRY(stbddc_mesh_set_near_null(host->mesh, 1, host->count, host->count ? ones : NULL));
  TRY(stbddc_operator_create(host->mesh, STBDDC_ROW_MAJOR, &host->op));
  TRY(stbddc_operator_set_mass_matrix(host->op, host->m));
  TRY(host->c.varies
          ? stbddc_operator_set_stiffness_entries(host->op, STBDDC_VARIES_IN_TIME, host->offsets[host->count] - 1,
                                                  host->rows, host->columns, write_stiffness, host)
          : stbddc_operator_set_stiffness_matrix(host->op, host->k));
  TRY(stbddc_operator_set_nodal_load(host->op, STBDDC_VARIES_IN_TIME, STBDDC_ADDITIVE, write_load, host));
  TRY(stbddc_operator_set_dirichlet(host->op, STBDDC_VARIES_IN_TIME, write_prescribed, host));
  TRY(stbddc_solver_create(host->op, &host->solver));
  TRY(stbddc_solver_set_option(host->solver, "method", host->c.method));
  TRY(stbddc_solver_set_option(host->solver, "subdomains", "4"));
  TRY(stbddc_solver_set_option(host->solver, "threads", "1"));
  TRY(stbddc_solver_set_option(host->solver, "rtol", "1e-10"));
  return stbddc_solver_set_state(host->solver, 0, 0, host->count, host->count ? host->shape : NULL);
}

static stbddc_status solve(Host *host)
{
  double u[SIZE];
  TRY(create_solver(host));
  TRY(stbddc_solver_solve(host->solver, DT, STEPS));
  CHECK_OK(stbddc_solver_get_state(host->solver, NULL, NULL, host->count, u));
  for (int64_t i = 0; i < host->count; i++) CHECK_CLOSE(u[i], (1 + DT * STEPS) * host->shape[i], 1e-8);
  return STBDDC_OK;
}

static void rows_in_any_order_give_the_solution_also_on_coarse_ranks(void)
{
  const char *methods[] = {"stbddc", "multigrid"};
  for (int k = 0; k < 12; k++) {
    Host *host = host_create((Case){k % 2 ? 31 : 1, k / 2 % 2, k >= 8, methods[k / 4 % 2]});
    CHECK_OK(solve(host));
    CHECK_OK(stbddc_solver_check_callbacks(host->solver, DT));
    host_destroy(host);
  }
}

/* The window's solution is known, so its product with the matrix must be the load. */
static void a_hosts_krylov_solver_gets_the_windows_system(void)
{
  Host *host = host_create((Case){31, .method = "stbddc"});
  stbddc_preconditioner *window = NULL;
  double x[STEPS * SIZE], product[STEPS * SIZE], load[STEPS * SIZE];
  int64_t first, steps;
  CHECK_OK(create_solver(host));
  CHECK_OK(stbddc_preconditioner_create(host->solver, DT, STEPS, &window));
  CHECK_OK(stbddc_solver_get_held_steps(host->solver, &first, &steps));
  const int64_t length = steps * host->count;
  for (int64_t k = 0; k < steps; k++)
    for (int64_t i = 0; i < host->count; i++) x[k * host->count + i] = (1 + DT * (first + k)) * host->shape[i];
  CHECK_OK(stbddc_preconditioner_apply_operator(window, length, x, product));
  CHECK_OK(stbddc_preconditioner_get_load(window, length, load));
  for (int64_t i = 0; i < length; i++) CHECK_CLOSE(product[i], load[i], 1e-10);
  stbddc_preconditioner_destroy(&window);
  host_destroy(host);
}

static void wrong_rows_name_the_rank_and_the_row(void)
{
  Host *host = host_create((Case){.stride = 1});
  const bool is_last = check_rank() == check_ranks() - 1;
  stbddc_context *context = host->context;
  stbddc_matrix *square = NULL;
  char words[64];
  const int last_first = check_ranks() == 1 ? 1 : 36, wrong = STBDDC_ERROR_ARGUMENT;
  for (int shift = -1; shift <= 1; shift += 2) {
    snprintf(words, sizeof words, "%s: rank %d begins with row %d", shift < 0 ? "overlap" : "leave a gap",
             check_ranks() - 1, last_first + shift);
    CHECK_REFUSED(context, create_rows(host, host->first + is_last * shift, host->mass, &host->m), wrong, words);
  }
  host->columns[0] += is_last * SIZE;
  snprintf(words, sizeof words, "row %d, on rank %d, has column %d", last_first, check_ranks() - 1, last_first + SIZE);
  CHECK_REFUSED(context, create_mesh(host), wrong, words);
  CHECK_REFUSED(context,
                stbddc_matrix_create_csr(context, host->count, host->offsets, host->columns, host->mass, 1, &square),
                wrong, "call stbddc_matrix_create_rows");
  host->columns[0] -= is_last * SIZE;

  CHECK_OK(create_mesh(host));
  stbddc_mesh *other = NULL;
  CHECK_REFUSED(context, stbddc_mesh_create_whole_from_matrices(context, host->m, NULL, &other), wrong,
                "stbddc_mesh_create_from_rows");
  CHECK_REFUSED(context, stbddc_mesh_set_dirichlet(host->mesh, 1, (int64_t[]){SIZE + 1}), wrong,
                "rank 0 lists the Dirichlet row 82");
  CHECK_REFUSED(context, stbddc_mesh_set_numbering(host->mesh, 0, NULL), STBDDC_ERROR_UNSUPPORTED, "no numbering");
  CHECK_OK(stbddc_operator_create(host->mesh, STBDDC_ROW_MAJOR, &host->op));
  CHECK_REFUSED(context, stbddc_operator_set_load_array(host->op, 0, NULL), STBDDC_ERROR_UNSUPPORTED, "by elements");
  CHECK_REFUSED(context,
                stbddc_operator_set_jacobian_entries(host->op, !check_rank(), (int64_t[]){1}, (int64_t[]){50},
                                                     write_stiffness, host),
                wrong, "row 1, on rank 0, has an entry");
  host_destroy(host);
}

static void a_failed_allocation_is_reported_everywhere_and_leaks_nothing(void)
{
  const Case cases[] = {
      {31, false, .method = "stbddc"}, {31, true, .method = "stbddc"}, {1, true, .method = "multigrid"}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    Host *host = host_create(cases[k]);
    Runtime *rt = &host->context->rt;
    const int culprit = k % 2 ? check_ranks() - 1 : 0;
    rt->allocations_until_failure = INT64_MAX;
    CHECK_OK(solve(host));
    host_close(host);
    int64_t count = INT64_MAX - rt->allocations_until_failure;
    MPI_Bcast(&count, 1, MPI_INT64_T, culprit, MPI_COMM_WORLD);
    for (int64_t number = 1; number <= count; number += getenv("STBDDC_THOROUGH") ? 1 : 1 + count / SOME) {
      rt->allocations_until_failure = check_rank() == culprit ? number : 0;
      CHECK_REFUSED(host->context, solve(host), STBDDC_ERROR_MEMORY, "memory");
      host_close(host);
      CHECK_THAT(!rt->bytes, "failure %lld leaves %lld bytes", (long long)number, (long long)rt->bytes);
    }
    host_destroy(host);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(rows_in_any_order_give_the_solution_also_on_coarse_ranks);
  RUN(a_hosts_krylov_solver_gets_the_windows_system);
  RUN(wrong_rows_name_the_rank_and_the_row);
  RUN(a_failed_allocation_is_reported_everywhere_and_leaks_nothing);
  return check_end();
}
