/* stbddc for a host that uses PETSc 3.18 or later: solves M u' + K u + r(t, u) = f from its Mat and Vec.
 *
 * All of it is in this header, so the library itself does not depend on PETSc. Every function is collective, and
 * returns PETSc's error code, with the library's message. doc/hosts.md has an example.
 */
#ifndef STBDDC_PETSC_H
#define STBDDC_PETSC_H

#include <petscmat.h>
#include <stbddc.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "stbddc needs a PETSc with real numbers in double precision"
#endif

/* The ranks of the matrices call these together, for times in any order. Vectors to be filled come zeroed. */
typedef PetscErrorCode (*stbddc_petsc_vector_fn)(PetscReal time, Vec values, void *user);
typedef PetscErrorCode (*stbddc_petsc_residual_fn)(PetscReal time, Vec u, Vec r, void *user);
typedef PetscErrorCode (*stbddc_petsc_jacobian_fn)(PetscReal time, Vec u, Mat jacobian, void *user);
typedef PetscErrorCode (*stbddc_petsc_step_fn)(PetscInt step, PetscReal time, Vec u, void *user);

typedef struct {
  /* For whatever else stbddc.h offers. Their nodal vectors are the local parts of a Vec. */
  stbddc_context *context;
  stbddc_operator *op;
  stbddc_solver *solver;

  /* The rest is private. */
  MPI_Comm comm;
  PetscInt first, count, fixed_count;
  int64_t *fixed;
  Vec input, output;
  Mat jacobian_matrix;
  stbddc_petsc_vector_fn load, dirichlet;
  stbddc_petsc_residual_fn residual;
  stbddc_petsc_jacobian_fn jacobian;
  stbddc_petsc_step_fn receiver;
  void *load_user, *dirichlet_user, *residual_user, *jacobian_user, *receiver_user;
} stbddc_petsc;

/* Turns the status of a function of stbddc.h into PETSc's error. */
static inline PetscErrorCode stbddc_petsc_check(const stbddc_petsc *host, stbddc_status status)
{
  char message[512];
  PetscFunctionBeginUser;
  stbddc_context_get_message(host->context, message, sizeof message);
  PetscCheck(!status, host->comm, PETSC_ERR_LIB, "stbddc: %s", message);
  PetscFunctionReturn(0);
}

/* ---- Private ---- */

typedef struct {
  int64_t *offsets, *columns;
  double *values;
} stbddc_petsc_rows_;

/* Another type of matrix may store only a triangle, or give no rows, so it is converted. */
static inline PetscErrorCode stbddc_petsc_read_rows_(Mat given, stbddc_petsc_rows_ *rows)
{
  Mat plain = given;
  PetscBool is_plain;
  PetscInt first, end, length;
  const PetscInt *columns;
  const PetscScalar *values;
  MatInfo info;
  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)given, &is_plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (!is_plain) PetscCall(MatConvert(given, MATAIJ, MAT_INITIAL_MATRIX, &plain));
  PetscCall(MatGetOwnershipRange(plain, &first, &end));
  PetscCall(MatGetInfo(plain, MAT_LOCAL, &info));
  PetscCall(PetscMalloc3(end - first + 1, &rows->offsets, (size_t)info.nz_used, &rows->columns, (size_t)info.nz_used,
                         &rows->values));
  int64_t count = rows->offsets[0] = 0;
  for (PetscInt row = first; row < end; rows->offsets[++row - first] = count) {
    PetscCall(MatGetRow(plain, row, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++, count++) rows->columns[count] = columns[k], rows->values[count] = values[k];
    PetscCall(MatRestoreRow(plain, row, &length, &columns, &values));
  }
  if (!is_plain) PetscCall(MatDestroy(&plain));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_copy_matrix_(const stbddc_petsc *host, Mat given, stbddc_matrix **matrix)
{
  stbddc_petsc_rows_ rows;
  PetscInt first, end, size;
  PetscFunctionBeginUser;
  if (!given) PetscFunctionReturn(0);
  PetscCall(MatGetOwnershipRange(given, &first, &end));
  PetscCall(MatGetSize(given, NULL, &size));
  PetscCall(stbddc_petsc_read_rows_(given, &rows));
  const stbddc_status status = stbddc_matrix_create_rows(host->context, size, first, end - first, rows.offsets,
                                                         rows.columns, rows.values, 0, matrix);
  PetscCall(PetscFree3(rows.offsets, rows.columns, rows.values));
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

/* Destroys the copies, which may be NULL. */
static inline PetscErrorCode stbddc_petsc_hand_over_(stbddc_petsc *host, stbddc_matrix *mass, stbddc_matrix *stiffness)
{
  PetscFunctionBeginUser;
  stbddc_status status = mass ? stbddc_operator_set_mass_matrix(host->op, mass) : 0;
  stbddc_matrix_destroy(&mass);
  if (stiffness && !status) status = stbddc_operator_set_stiffness_matrix(host->op, stiffness);
  stbddc_matrix_destroy(&stiffness);
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

/* The groups of ranks that share the matrices are the time ranks, in the order of their first ranks. */
static inline PetscErrorCode stbddc_petsc_create_context_(MPI_Comm all, stbddc_petsc *host)
{
  int rank, time_rank;
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(host->comm, &rank));
  const int is_first = rank == 0;
  PetscCallMPI(MPI_Scan(&is_first, &time_rank, 1, MPI_INT, MPI_SUM, all));
  PetscCallMPI(MPI_Bcast(&time_rank, 1, MPI_INT, 0, host->comm));
  PetscCall(stbddc_petsc_check(host, stbddc_context_create_split(all, time_rank - 1, &host->context)));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_fix_rows_(stbddc_petsc *host, IS dirichlet, stbddc_mesh *mesh)
{
  const PetscInt *rows;
  PetscFunctionBeginUser;
  if (!dirichlet) PetscFunctionReturn(0);
  PetscCall(ISGetLocalSize(dirichlet, &host->fixed_count));
  PetscCall(PetscMalloc1(host->fixed_count, &host->fixed));
  PetscCall(ISGetIndices(dirichlet, &rows));
  for (PetscInt i = 0; i < host->fixed_count; i++) host->fixed[i] = rows[i];
  PetscCall(ISRestoreIndices(dirichlet, &rows));
  PetscCall(stbddc_petsc_check(host, stbddc_mesh_set_dirichlet(mesh, host->fixed_count, host->fixed)));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_read_vector_(const stbddc_petsc *host, Vec vector, double *values)
{
  const PetscScalar *array;
  PetscInt count;
  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(vector, &count));
  PetscCheck(count == host->count, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "stbddc: a vector has %" PetscInt_FMT " rows on this rank, but the matrices have %" PetscInt_FMT, count,
             host->count);
  PetscCall(VecGetArrayRead(vector, &array));
  PetscCall(PetscArraycpy(values, array, count));
  PetscCall(VecRestoreArrayRead(vector, &array));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_describe_fields_(const stbddc_petsc *host, Mat matrix, stbddc_mesh *mesh)
{
  PetscInt fields, count = 0;
  MatNullSpace near_null;
  PetscBool has_constant = PETSC_FALSE;
  const Vec *vectors = NULL;
  int32_t *components;
  double *values;
  PetscFunctionBeginUser;
  PetscCall(MatGetBlockSize(matrix, &fields));
  PetscCall(MatGetNearNullSpace(matrix, &near_null));
  if (near_null) PetscCall(MatNullSpaceGetVecs(near_null, &has_constant, &count, &vectors));
  const int all = (int)count + (has_constant ? 1 : 0);
  PetscCall(PetscMalloc2(host->count, &components, (size_t)all * host->count, &values));
  for (PetscInt i = 0; i < host->count; i++) components[i] = (int32_t)(i % fields);
  for (PetscInt v = 0; v < count; v++)
    PetscCall(stbddc_petsc_read_vector_(host, vectors[v], values + (size_t)v * host->count));
  for (PetscInt i = 0; has_constant && i < host->count; i++) values[(size_t)count * host->count + i] = 1;
  stbddc_status status = fields > 1 ? stbddc_mesh_set_components(mesh, (int)fields, host->count, components) : 0;
  if (count && !status) status = stbddc_mesh_set_near_null(mesh, all, host->count, values);
  PetscCall(PetscFree2(components, values));
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_read_fixed_(const stbddc_petsc *host, Vec vector, double *values)
{
  const PetscScalar *array;
  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(vector, &array));
  for (PetscInt i = 0; i < host->fixed_count; i++) values[i] = array[host->fixed[i] - host->first];
  PetscCall(VecRestoreArrayRead(vector, &array));
  PetscFunctionReturn(0);
}

/* Puts the iterate into `input`. */
static inline PetscErrorCode stbddc_petsc_read_iterate_(const stbddc_petsc *host, const stbddc_query *query)
{
  PetscScalar *array;
  PetscFunctionBeginUser;
  PetscCall(VecGetArray(host->input, &array));
  const stbddc_status status = stbddc_query_get_nodal_solution(query, host->count, array);
  PetscCall(VecRestoreArray(host->input, &array));
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

static inline double stbddc_petsc_time_(const stbddc_query *query)
{
  double time = 0;
  stbddc_query_get_time(query, &time);
  return time;
}

/* The callbacks return 1 for any of PETSc's errors, whose codes would mean something else to the library. */
static inline int stbddc_petsc_load_(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_petsc *host = (const stbddc_petsc *)user;
  (void)length;
  return VecZeroEntries(host->output) || host->load(stbddc_petsc_time_(query), host->output, host->load_user) ||
         stbddc_petsc_read_vector_(host, host->output, values);
}

static inline int stbddc_petsc_dirichlet_(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_petsc *host = (const stbddc_petsc *)user;
  (void)length;
  return VecZeroEntries(host->output) ||
         host->dirichlet(stbddc_petsc_time_(query), host->output, host->dirichlet_user) ||
         stbddc_petsc_read_fixed_(host, host->output, values);
}

static inline int stbddc_petsc_residual_(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_petsc *host = (const stbddc_petsc *)user;
  (void)length;
  return stbddc_petsc_read_iterate_(host, query) || VecZeroEntries(host->output) ||
         host->residual(stbddc_petsc_time_(query), host->input, host->output, host->residual_user) ||
         stbddc_petsc_read_vector_(host, host->output, values);
}

static inline int stbddc_petsc_jacobian_(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_petsc *host = (const stbddc_petsc *)user;
  stbddc_petsc_rows_ rows;
  if (stbddc_petsc_read_iterate_(host, query) ||
      host->jacobian(stbddc_petsc_time_(query), host->input, host->jacobian_matrix, host->jacobian_user) ||
      stbddc_petsc_read_rows_(host->jacobian_matrix, &rows))
    return 1;
  const int has_changed = rows.offsets[host->count] != length;
  if (has_changed) stbddc_query_set_message(query, "the Jacobian's pattern has changed since it was set");
  for (int64_t k = 0; !has_changed && k < length; k++) values[k] = rows.values[k];
  return PetscFree3(rows.offsets, rows.columns, rows.values) || has_changed;
}

static inline int stbddc_petsc_step_(void *user, int64_t step, double time, int64_t length, const double *u)
{
  const stbddc_petsc *host = (const stbddc_petsc *)user;
  PetscScalar *array;
  return VecGetArray(host->input, &array) || PetscArraycpy(array, u, length) || VecRestoreArray(host->input, &array) ||
         host->receiver((PetscInt)step, time, host->input, host->receiver_user);
}

static inline void stbddc_petsc_log_(void *user, const char *line)
{
  (void)user;
  (void)PetscPrintf(PETSC_COMM_SELF, "stbddc: %s\n", line);
}

static inline PetscErrorCode stbddc_petsc_begin_(stbddc_petsc *host, PetscReal start, Vec u)
{
  double *state, *fixed;
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(host->count, &state, host->fixed_count, &fixed));
  PetscCall(stbddc_petsc_read_vector_(host, u, state));
  PetscCall(stbddc_petsc_read_fixed_(host, u, fixed));
  stbddc_status status = stbddc_solver_set_state(host->solver, 0, start, host->count, state);
  if (!host->dirichlet && !status) status = stbddc_operator_set_dirichlet_array(host->op, host->fixed_count, fixed);
  PetscCall(PetscFree2(state, fixed));
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_end_(stbddc_petsc *host, stbddc_status status, Vec u)
{
  PetscScalar *array;
  PetscFunctionBeginUser;
  PetscCall(VecGetArray(u, &array));
  stbddc_solver_get_state(host->solver, NULL, NULL, host->count, array);
  PetscCall(VecRestoreArray(u, &array));
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

/* ---- The interface ---- */

/* M and K are assembled, with no boundary condition applied, and are copied. Either may be NULL. `dirichlet`, which may
 * be NULL, has the global numbers of this rank's own prescribed rows. A block size above 1 gives the fields of a
 * system, and a near null space is used too.
 *
 * `all` is usually the matrices' communicator. If it is larger, it consists of groups that each hold the same matrices
 * on a communicator of their own, and the groups share the steps between them. */
static inline PetscErrorCode stbddc_petsc_create(MPI_Comm all, Mat mass, Mat stiffness, IS dirichlet,
                                                 stbddc_petsc **result)
{
  Mat model = stiffness ? stiffness : mass;
  stbddc_matrix *m = NULL, *k = NULL;
  stbddc_mesh *mesh = NULL;
  PetscFunctionBeginUser;
  PetscCheck(model, all, PETSC_ERR_ARG_NULL, "stbddc: the mass and stiffness matrices are both NULL");
  PetscCall(PetscNew(result));
  stbddc_petsc *host = *result;
  PetscCall(MatCreateVecs(model, NULL, &host->output));
  PetscCall(VecDuplicate(host->output, &host->input));
  PetscCall(PetscObjectGetComm((PetscObject)host->output, &host->comm));
  PetscCall(VecGetOwnershipRange(host->output, &host->first, NULL));
  PetscCall(VecGetLocalSize(host->output, &host->count));
  PetscCall(stbddc_petsc_create_context_(all, host));
  PetscCall(stbddc_petsc_copy_matrix_(host, mass, &m));
  PetscCall(stbddc_petsc_copy_matrix_(host, stiffness, &k));
  PetscCall(stbddc_petsc_check(host, stbddc_mesh_create_from_rows(host->context, m, k, &mesh)));
  PetscCall(stbddc_petsc_fix_rows_(host, dirichlet, mesh));
  PetscCall(stbddc_petsc_describe_fields_(host, model, mesh));
  PetscCall(stbddc_petsc_check(host, stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &host->op)));
  stbddc_mesh_destroy(&mesh);
  PetscCall(stbddc_petsc_hand_over_(host, m, k));
  PetscCall(stbddc_petsc_check(host, stbddc_solver_create(host->op, &host->solver)));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_destroy(stbddc_petsc **host)
{
  PetscFunctionBeginUser;
  if (!*host) PetscFunctionReturn(0);
  stbddc_solver_destroy(&(*host)->solver);
  stbddc_operator_destroy(&(*host)->op);
  stbddc_context_destroy(&(*host)->context);
  PetscCall(VecDestroy(&(*host)->input));
  PetscCall(VecDestroy(&(*host)->output));
  PetscCall(MatDestroy(&(*host)->jacobian_matrix));
  PetscCall(PetscFree((*host)->fixed));
  PetscCall(PetscFree(*host));
  PetscFunctionReturn(0);
}

/* Takes each option KEY from PETSc's -stbddc_KEY, which -help lists. -stbddc_log prints what the library does. */
static inline PetscErrorCode stbddc_petsc_set_from_options(stbddc_petsc *host)
{
  enum { PREFIX = sizeof "-stbddc_" - 1, TEXT = 512 };
  char name[TEXT] = "-stbddc_", value[TEXT], help[TEXT], *key = name + PREFIX, **unused, **values;
  PetscBool is_set, logs = PETSC_FALSE;
  PetscInt unused_count;
  stbddc_status status = 0;
  int count = 0;
  PetscFunctionBeginUser;
  stbddc_get_option_count(&count);
  PetscOptionsBegin(host->comm, NULL, "stbddc", NULL);
  PetscCall(PetscOptionsBool("-stbddc_log", "Print what the library chooses and does", NULL, logs, &logs, NULL));
  for (int i = 0; i < count && !status; i++) {
    stbddc_get_option_text(i, "key", key, TEXT - PREFIX);
    stbddc_get_option_text(i, "help", help, TEXT);
    stbddc_solver_get_option(host->solver, key, value, TEXT);
    PetscCall(PetscOptionsString(name, help, NULL, value, value, TEXT, &is_set));
    if (is_set) status = stbddc_solver_set_option(host->solver, key, value);
  }
  PetscOptionsEnd();
  /* PETSc would mention a mistyped key only as the program ends. */
  PetscCall(PetscOptionsLeftGet(NULL, &unused_count, &unused, &values));
  for (PetscInt i = 0; i < unused_count && !status; i++)
    if (!strncmp(unused[i], name + 1, PREFIX - 1))
      status = stbddc_solver_set_option(host->solver, unused[i] + PREFIX - 1, values[i] ? values[i] : "");
  PetscCall(PetscOptionsLeftRestore(NULL, &unused_count, &unused, &values));
  if (logs) stbddc_context_set_log(host->context, stbddc_petsc_log_, NULL);
  PetscCall(stbddc_petsc_check(host, stbddc_context_agree(host->context, status)));
  PetscFunctionReturn(0);
}

/* New values within the first matrices' pattern. NULL leaves a matrix as it is. */
static inline PetscErrorCode stbddc_petsc_set_matrices(stbddc_petsc *host, Mat mass, Mat stiffness)
{
  stbddc_matrix *m = NULL, *k = NULL;
  PetscFunctionBeginUser;
  PetscCall(stbddc_petsc_copy_matrix_(host, mass, &m));
  PetscCall(stbddc_petsc_copy_matrix_(host, stiffness, &k));
  PetscCall(stbddc_petsc_hand_over_(host, m, k));
  PetscFunctionReturn(0);
}

/* A constant f, which is copied. Without this call or the next, f is zero. */
static inline PetscErrorCode stbddc_petsc_set_load(stbddc_petsc *host, Vec load)
{
  const PetscScalar *array;
  PetscInt count;
  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(load, &count));
  PetscCall(VecGetArrayRead(load, &array));
  const stbddc_status status = stbddc_operator_set_nodal_load_array(host->op, STBDDC_CONSISTENT, count, array);
  PetscCall(VecRestoreArrayRead(load, &array));
  PetscCall(stbddc_petsc_check(host, status));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode stbddc_petsc_set_load_function(stbddc_petsc *host, stbddc_petsc_vector_fn fn, void *user)
{
  host->load = fn;
  host->load_user = user;
  return stbddc_petsc_check(host, stbddc_operator_set_nodal_load(host->op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT,
                                                                 fn ? stbddc_petsc_load_ : NULL, host));
}

/* `fn` fills a vector, of which the Dirichlet rows are read. Without it they keep their values in the initial state. */
static inline PetscErrorCode stbddc_petsc_set_dirichlet_function(stbddc_petsc *host, stbddc_petsc_vector_fn fn,
                                                                 void *user)
{
  host->dirichlet = fn;
  host->dirichlet_user = user;
  return stbddc_petsc_check(
      host, stbddc_operator_set_dirichlet(host->op, STBDDC_VARIES_IN_TIME, fn ? stbddc_petsc_dirichlet_ : NULL, host));
}

/* The nonlinear term r. */
static inline PetscErrorCode stbddc_petsc_set_residual(stbddc_petsc *host, stbddc_petsc_residual_fn fn, void *user)
{
  host->residual = fn;
  host->residual_user = user;
  return stbddc_petsc_check(
      host, stbddc_operator_set_nodal_residual(host->op, STBDDC_CONSISTENT, fn ? stbddc_petsc_residual_ : NULL, host));
}

/* `fn` assembles the derivative of K u + r - f in `jacobian`. That must have been assembled already, with its final
 * pattern, which lies within that of M and K. */
static inline PetscErrorCode stbddc_petsc_set_jacobian(stbddc_petsc *host, Mat jacobian, stbddc_petsc_jacobian_fn fn,
                                                       void *user)
{
  stbddc_petsc_rows_ rows;
  PetscInt first, end;
  int64_t *row_of;
  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(jacobian, &first, &end));
  PetscCheck(first == host->first && end - first == host->count, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "stbddc: this rank owns other rows of the Jacobian than of M and K");
  PetscCall(stbddc_petsc_read_rows_(jacobian, &rows));
  PetscCall(PetscMalloc1(rows.offsets[host->count], &row_of));
  for (PetscInt i = 0; i < host->count; i++)
    for (int64_t k = rows.offsets[i]; k < rows.offsets[i + 1]; k++) row_of[k] = first + i;
  const stbddc_status status = stbddc_operator_set_jacobian_entries(
      host->op, rows.offsets[host->count], row_of, rows.columns, fn ? stbddc_petsc_jacobian_ : NULL, host);
  PetscCall(PetscFree3(rows.offsets, rows.columns, rows.values));
  PetscCall(PetscFree(row_of));
  PetscCall(stbddc_petsc_check(host, status));
  PetscCall(PetscObjectReference((PetscObject)jacobian));
  PetscCall(MatDestroy(&host->jacobian_matrix));
  host->jacobian_matrix = jacobian;
  host->jacobian = fn;
  host->jacobian_user = user;
  PetscFunctionReturn(0);
}

/* `fn` receives each step in time order, on the first group of ranks. The data may depend on what it has seen. */
static inline PetscErrorCode stbddc_petsc_set_output(stbddc_petsc *host, stbddc_petsc_step_fn fn, void *user)
{
  host->receiver = fn;
  host->receiver_user = user;
  return stbddc_petsc_check(
      host, stbddc_solver_set_output(host->solver, STBDDC_WITH_FEEDBACK, fn ? stbddc_petsc_step_ : NULL, host));
}

/* Advances u from the time `start` by `steps` steps of size dt. After a failure it is the last step that converged. */
static inline PetscErrorCode stbddc_petsc_solve(stbddc_petsc *host, PetscReal start, PetscReal dt, PetscInt steps,
                                                Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(stbddc_petsc_begin_(host, start, u));
  PetscCall(stbddc_petsc_end_(host, stbddc_solver_solve(host->solver, dt, steps), u));
  PetscFunctionReturn(0);
}

/* The same by steps whose size follows their error, as the options time.rtol and time.atol ask. */
static inline PetscErrorCode stbddc_petsc_solve_until(stbddc_petsc *host, PetscReal start, PetscReal end, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(stbddc_petsc_begin_(host, start, u));
  PetscCall(stbddc_petsc_end_(host, stbddc_solver_solve_until(host->solver, end, 0), u));
  PetscFunctionReturn(0);
}

#endif
