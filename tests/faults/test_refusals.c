/* Malformed meshes, constraints and matrices, and sizes beyond the limits. */
#include "outcome.h"
#include "sample.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define REFUSED(call, expected, words) CHECK_REFUSED(context, call, STBDDC_ERROR_##expected, words)
#define LIST(...) ((const int64_t[]){__VA_ARGS__})
#define REALS(...) ((const double[]){__VA_ARGS__})

static stbddc_context *context;

/* Every rank has the labels 0, 1, 2 and 3 in a row. */
static stbddc_mesh *create_line(void)
{
  stbddc_mesh *mesh = NULL;
  CHECK_OK(stbddc_mesh_create(context, 3, LIST(0, 2, 4, 6), LIST(0, 1, 1, 2, 2, 3), 0, &mesh));
  return mesh;
}

static void malformed_meshes_are_refused(void)
{
  stbddc_mesh *mesh = NULL;
  REFUSED(stbddc_mesh_create(context, 1, LIST(0, 2), LIST(1, 2), 2, &mesh), ARGUMENT, "index base");
  REFUSED(stbddc_mesh_create(context, 1, LIST(0, 2), LIST(1, 2), 1, &mesh), ARGUMENT, "begin with 0");
  REFUSED(stbddc_mesh_create(context, 2, LIST(0, 2, 1), LIST(1, 2), 0, &mesh), ARGUMENT, "element 1");
  REFUSED(stbddc_mesh_create(context, 1, LIST(0, 2), NULL, 0, &mesh), ARGUMENT, "NULL");
  REFUSED(stbddc_mesh_create_whole(context, 1, LIST(0, 2), LIST(5, check_rank()), 0, &mesh), ARGUMENT, "differs");
  mesh = create_line();
  REFUSED(stbddc_mesh_set_numbering(mesh, 3, LIST(3, 1, 0)), ARGUMENT, "label 2");
  REFUSED(stbddc_mesh_set_dirichlet(mesh, 1, LIST(9)), ARGUMENT, "label 9");
  REFUSED(stbddc_mesh_set_coordinates(mesh, 4, 1, REALS(0, 1, 2, 3)), ARGUMENT, "dimension");
  REFUSED(stbddc_mesh_set_coordinates(mesh, 1, 4, REALS(0, 1, INFINITY, 3)), NOT_FINITE, "label 2");
  REFUSED(stbddc_mesh_set_components(mesh, 2, 4, (const int32_t[]){0, 1, 2, 1}), ARGUMENT, "component 2");
  stbddc_mesh_destroy(&mesh);
}

static void malformed_constraints_are_refused_and_change_nothing(void)
{
  stbddc_mesh *mesh = create_line();
  const int64_t *two = LIST(0, 1, 2);
  const double *ones = REALS(1, 1);
  int64_t labels[5];
  REFUSED(stbddc_mesh_set_constraints(mesh, 2, LIST(1, 2), two, LIST(2, 1), ones), ARGUMENT, "cycle");
  REFUSED(stbddc_mesh_set_constraints(mesh, 2, LIST(1, 1), two, LIST(0, 0), ones), ARGUMENT, "twice");
  REFUSED(stbddc_mesh_set_constraints(mesh, 1, LIST(1), LIST(0, 0), LIST(0), ones), ARGUMENT, "no masters");
  REFUSED(stbddc_mesh_set_constraints(mesh, 1, LIST(1), two, LIST(0), REALS(NAN)), NOT_FINITE, "label 1");
  REFUSED(stbddc_mesh_set_constraints(mesh, 1, LIST(8), two, LIST(9), ones), ARGUMENT, "master 9");
  REFUSED(stbddc_mesh_set_constraints(mesh, is_culprit(), LIST(1), two, LIST(0), ones), ARGUMENT, "does not");
  REFUSED(stbddc_mesh_set_constraints(mesh, 1, LIST(1), two, LIST(0), REALS(1 + is_culprit())), ARGUMENT, "differs");
  CHECK_OK(stbddc_mesh_set_constraints(mesh, 1, LIST(1), two, LIST(7), ones));
  REFUSED(stbddc_mesh_set_numbering(mesh, 4, LIST(0, 1, 2, 3)), ARGUMENT, "master");
  CHECK_OK(stbddc_mesh_get_numbering(mesh, 5, labels));
  CHECK(!memcmp(labels, LIST(0, 1, 2, 3, 7), sizeof labels));
  stbddc_mesh_destroy(&mesh);
}

static void malformed_matrices_are_refused(void)
{
  stbddc_matrix *matrix = NULL, *small = NULL;
  stbddc_mesh *mesh = NULL;
  stbddc_operator *op = NULL;
  REFUSED(stbddc_matrix_create_csr(context, 2, LIST(0, 2, 1), LIST(0, 1), REALS(1, 1), 0, &matrix), ARGUMENT, "fall");
  REFUSED(stbddc_matrix_create_csr(context, 1, LIST(0, 1), LIST(0), REALS(1), 1, &matrix), ARGUMENT, "index base");
  REFUSED(stbddc_matrix_create_coo(context, 2, 1, LIST(0), LIST(2), REALS(1), 0, &matrix), ARGUMENT, "(0,2)");
  REFUSED(stbddc_matrix_create_coo(context, 2, 1, LIST(2), LIST(1), REALS(NAN), 1, &matrix), NOT_FINITE, "(2,1)");
  CHECK_OK(stbddc_matrix_create_coo(context, 4, 1, LIST(0), LIST(3), REALS(1 + is_culprit()), 0, &matrix));
  CHECK_OK(stbddc_matrix_create_coo(context, 3, 0, NULL, NULL, NULL, 0, &small));
  REFUSED(stbddc_mesh_create_whole_from_matrices(context, NULL, NULL, &mesh), ARGUMENT, "both NULL");
  REFUSED(stbddc_mesh_create_whole_from_matrices(context, small, matrix, &mesh), ARGUMENT, "3 rows");
  REFUSED(stbddc_mesh_create_from_matrices(context, NULL, matrix, 2, LIST(4, 5), &mesh), ARGUMENT, "2 labels");
  for (int whole = 0; whole < 2; whole++) {
    if (whole) CHECK_OK(stbddc_mesh_create_whole_from_matrices(context, matrix, NULL, &mesh));
    else mesh = create_line();
    CHECK_OK(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
    REFUSED(stbddc_operator_set_mass_matrix(op, small), ARGUMENT, "3 rows");
    REFUSED(stbddc_operator_set_mass_matrix(op, matrix), ARGUMENT, whole ? "differs" : "(0,3)");
    stbddc_operator_destroy(&op);
    stbddc_mesh_destroy(&mesh);
  }
  stbddc_matrix_destroy(&matrix);
  stbddc_matrix_destroy(&small);
}

/* The arrays are far shorter than they are said to be, so the refusal must come before they are read. */
static void sizes_past_the_limits_are_refused_unread(void)
{
  const int64_t huge = INT64_C(1) << 40, *one = LIST(0);
  stbddc_mesh *mesh = NULL;
  stbddc_matrix *matrix = NULL;
  REFUSED(stbddc_mesh_create(context, huge, one, one, 0, &mesh), LIMIT, "limit");
  REFUSED(stbddc_mesh_create(context, 1, LIST(0, 40001), one, 0, &mesh), LIMIT, "40000");
  REFUSED(stbddc_matrix_create_csr(context, huge, one, one, REALS(1), 0, &matrix), LIMIT, "rows");
  REFUSED(stbddc_matrix_create_csr(context, 1, LIST(0, huge), one, REALS(1), 0, &matrix), LIMIT, "entries");
  mesh = create_line();
  REFUSED(stbddc_mesh_set_numbering(mesh, huge, one), LIMIT, "limit");
  REFUSED(stbddc_mesh_set_dirichlet(mesh, huge, one), LIMIT, "limit");
  REFUSED(stbddc_mesh_set_constraints(mesh, huge, one, one, one, REALS(1)), LIMIT, "limit");
  REFUSED(stbddc_mesh_set_constraints(mesh, 1, one, LIST(0, huge), one, REALS(1)), LIMIT, "masters");
  stbddc_mesh_destroy(&mesh);
}

#ifndef __SANITIZE_ADDRESS__
/* Limits the address space of one rank to what it has now, and so many megabytes. */
static void leave_room(long megabytes)
{
  char pages[32] = "";
  FILE *file = fopen("/proc/self/statm", "r");
  if (!CHECK(file)) return;
  CHECK(fgets(pages, sizeof pages, file));
  fclose(file);
  struct rlimit limit;
  getrlimit(RLIMIT_AS, &limit);
  limit.rlim_cur = strtol(pages, NULL, 10) * sysconf(_SC_PAGESIZE) + (megabytes << 20);
  if (is_culprit()) CHECK(!setrlimit(RLIMIT_AS, &limit));
}
#endif

/* Runs first, since OpenMP and OpenBLAS keep what they have once taken. The one would exit here, and the other hang. */
static void no_room_for_threads_or_blas_buffers_is_an_error(void)
{
#ifdef __SANITIZE_ADDRESS__
  check_skip("AddressSanitizer needs more address space");
#else
  struct rlimit before;
  getrlimit(RLIMIT_AS, &before);
  SampleHost *host = sample_create(&(Sample){.cells = {8, 8}}, MPI_COMM_WORLD, "rtol=1e-10 subdomains=8 threads=40");
  leave_room(40);
  CHECK_REFUSED(host->context, stbddc_solver_solve(host->solver, 1, 6), STBDDC_ERROR_MEMORY, "\"threads\"");
  CHECK_OK(stbddc_solver_set_option(host->solver, "threads", "1"));
  CHECK_REFUSED(host->context, stbddc_solver_solve(host->solver, 1, 6), STBDDC_ERROR_MEMORY, "raise the limit");
  leave_room(200);
  CHECK_CLOSE(sample_difference(host, 1, 6), 0, 1e-7);
  setrlimit(RLIMIT_AS, &before);
  sample_end(host);
#endif
}

static void what_cannot_fit_in_a_gigabyte_is_refused_before_the_memory_is_taken(void)
{
#ifdef __SANITIZE_ADDRESS__
  check_skip("AddressSanitizer needs more address space");
#else
  enum { SIZE = 30000 };
  struct rlimit before;
  getrlimit(RLIMIT_DATA, &before);
  CHECK(!setrlimit(RLIMIT_DATA, &(struct rlimit){1L << 30, before.rlim_max}));
  SampleHost *host = sample_create(&(Sample){.cells = {12, 12}}, MPI_COMM_WORLD, "method=stbddc window=100000000");
  CHECK_REFUSED(host->context, stbddc_solver_solve(host->solver, 1, 100000000), STBDDC_ERROR_MEMORY, "shorter window");
  CHECK_OK(stbddc_solver_set_option(host->solver, "rtol", "1e-10"));
  CHECK_CLOSE(sample_difference(host, 1, 3), 0, 1e-7);
  sample_close(host);

  static int64_t labels[SIZE];
  for (int i = 0; i < SIZE; i++) labels[i] = i;
  CHECK_OK(stbddc_mesh_create_whole(host->context, 1, LIST(0, SIZE), labels, 0, &host->mesh));
  CHECK_OK(stbddc_operator_create(host->mesh, STBDDC_ROW_MAJOR, &host->op));
  CHECK_OK(stbddc_solver_create(host->op, &host->solver));
  CHECK_REFUSED(host->context, stbddc_solver_solve(host->solver, 1, 1), STBDDC_ERROR_MEMORY, "memory");
  CHECK_REFUSED(host->context, stbddc_operator_set_mass_array(host->op, 1, REALS(1)), STBDDC_ERROR_MEMORY, "memory");
  sample_end(host);

  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  CHECK_THAT(usage.ru_maxrss < 200000, "the process took %ld kB", usage.ru_maxrss);
  setrlimit(RLIMIT_DATA, &before);
#endif
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  stbddc_context_create(MPI_COMM_WORLD, 1, &context);
  RUN(no_room_for_threads_or_blas_buffers_is_an_error);
  RUN(malformed_meshes_are_refused);
  RUN(malformed_constraints_are_refused_and_change_nothing);
  RUN(malformed_matrices_are_refused);
  RUN(sizes_past_the_limits_are_refused_unread);
  RUN(what_cannot_fit_in_a_gigabyte_is_refused_before_the_memory_is_taken);
  stbddc_context_destroy(&context);
  return check_end();
}
