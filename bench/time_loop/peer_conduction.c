/* PETSc steps the problem of conduction.h.
 *
 *   mpirun -n 2 peer-conduction -case BODY -save RESULT [-picard] [-degree D] [-tolerance T] [any SNES option]
 *
 * Each step starts from the polynomial of degree D through the steps before it, and stops at a residual of T times its
 * right-hand side. With -picard the matrix is K(u) in place of the Jacobian. Reading the file is not timed. */
#include "conduction.h"
#include "peer_result.h"

#include <petscsnes.h>

enum { MOST_DEGREE = 5 };

/* A rank has the cells whose least node it owns, so its ghosts are the nodes that follow its own. */
typedef struct {
  Body body;
  PetscInt first_node, end_node;
  int64_t first_cell, end_cell;
  PetscBool picard;
  Mat mass;            /* over dt, with unit rows where u is held */
  PetscScalar *values; /* of the cells' matrices and then of a diagonal, which PETSc sums fastest as one list */
  Vec u, residual;
} Host;

static int64_t least_node(const Body *body, int64_t cell)
{
  const int64_t *nodes = body->cells[cell];
  return PetscMin(PetscMin(nodes[0], nodes[1]), PetscMin(nodes[2], nodes[3]));
}

static PetscErrorCode divide(Host *host)
{
  const Body *body = &host->body;
  PetscInt own = PETSC_DECIDE, all = (PetscInt)body->node_count, end, *ghosts;
  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &all));
  PetscCallMPI(MPI_Scan(&own, &host->end_node, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  host->first_node = (end = host->end_node) - own;
  for (; host->end_cell < body->cell_count && least_node(body, host->end_cell) < host->end_node; host->end_cell++) {
    host->first_cell += least_node(body, host->end_cell) < host->first_node;
    for (int i = 0; i < 4; i++) end = PetscMax(end, (PetscInt)body->cells[host->end_cell][i] + 1);
  }
  PetscCall(PetscMalloc1(end - host->end_node, &ghosts));
  for (PetscInt i = host->end_node; i < end; i++) ghosts[i - host->end_node] = i;
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, own, all, end - host->end_node, ghosts, &host->u));
  PetscCall(VecDuplicate(host->u, &host->residual));
  PetscFunctionReturn(0);
}

/* Makes the matrix for the corrections, and the mass matrix on its pattern. */
static PetscErrorCode create_matrices(Host *host, Mat *matrix)
{
  const Body *body = &host->body;
  const PetscInt own = host->end_node - host->first_node, count = 16 * (host->end_cell - host->first_cell) + own;
  PetscInt *rows, *columns, at = 0;
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(count, &rows, count, &columns));
  PetscCall(PetscMalloc1(count, &host->values));
  for (int64_t cell = host->first_cell; cell < host->end_cell; cell++) {
    cell_mass(body, cell, host->values + at);
    for (int i = 0; i < 16; i++, at++) {
      const int64_t row = body->cells[cell][i / 4], column = body->cells[cell][i % 4];
      rows[at] = body->weights[row] > 0 && body->weights[column] > 0 ? row : -1;
      columns[at] = column;
    }
  }
  for (PetscInt i = host->first_node; i < host->end_node; i++, at++)
    rows[at] = columns[at] = i, host->values[at] = body->weights[i] > 0 ? 0 : DT;
  PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
  PetscCall(MatSetSizes(*matrix, own, own, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSetPreallocationCOO(*matrix, count, rows, columns));
  PetscCall(PetscFree2(rows, columns));
  PetscCall(MatSetValuesCOO(*matrix, host->values, INSERT_VALUES));
  PetscCall(MatDuplicate(*matrix, MAT_COPY_VALUES, &host->mass));
  PetscCall(MatScale(host->mass, 1 / DT));
  PetscCall(PetscArrayzero(host->values + count - own, own));
  PetscFunctionReturn(0);
}

/* Fills host->values with the cells' matrices at x, or else host->residual with their residuals. */
static PetscErrorCode ask_cells(const Host *host, Vec x, bool for_matrix)
{
  Vec local_u, local_residual;
  const PetscScalar *u;
  PetscScalar *residual;
  PetscFunctionBeginUser;
  PetscCall(VecCopy(x, host->u));
  PetscCall(VecGhostUpdateBegin(host->u, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostUpdateEnd(host->u, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostGetLocalForm(host->u, &local_u));
  PetscCall(VecGhostGetLocalForm(host->residual, &local_residual));
  PetscCall(VecSet(local_residual, 0));
  PetscCall(VecGetArrayRead(local_u, &u));
  PetscCall(VecGetArray(local_residual, &residual));
  for (int64_t cell = host->first_cell; cell < host->end_cell; cell++) {
    const int64_t *nodes = host->body.cells[cell];
    double own[4], values[4];
    for (int i = 0; i < 4; i++) own[i] = u[nodes[i] - host->first_node];
    if (for_matrix) {
      cell_matrix(&host->body, cell, own, !host->picard, host->values + 16 * (cell - host->first_cell));
    } else {
      cell_residual(&host->body, cell, own, values);
      for (int i = 0; i < 4; i++) residual[nodes[i] - host->first_node] += values[i];
    }
  }
  PetscCall(VecRestoreArray(local_residual, &residual));
  PetscCall(VecRestoreArrayRead(local_u, &u));
  PetscCall(VecGhostRestoreLocalForm(host->residual, &local_residual));
  PetscCall(VecGhostRestoreLocalForm(host->u, &local_u));
  PetscFunctionReturn(0);
}

static PetscErrorCode find_residual(SNES snes, Vec x, Vec result, void *user)
{
  const Host *host = user;
  PetscScalar *residual;
  PetscFunctionBeginUser;
  PetscCall(ask_cells(host, x, false));
  PetscCall(VecGhostUpdateBegin(host->residual, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecGhostUpdateEnd(host->residual, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecGetArray(host->residual, &residual));
  for (PetscInt i = host->first_node; i < host->end_node; i++)
    if (host->body.weights[i] == 0) residual[i - host->first_node] = 0;
  PetscCall(VecRestoreArray(host->residual, &residual));
  PetscCall(MatMultAdd(host->mass, x, host->residual, result));
  PetscFunctionReturn(0);
}

static PetscErrorCode find_matrix(SNES snes, Vec x, Mat matrix, Mat same, void *user)
{
  const Host *host = user;
  PetscFunctionBeginUser;
  PetscCall(MatCopy(host->mass, matrix, SAME_NONZERO_PATTERN));
  PetscCall(ask_cells(host, x, true));
  PetscCall(MatSetValuesCOO(matrix, host->values, ADD_VALUES));
  PetscFunctionReturn(0);
}

/* past[0] is the latest step. */
static PetscErrorCode extrapolate(PetscInt degree, Vec *past, Vec u)
{
  PetscScalar weights[MOST_DEGREE + 1] = {degree + 1};
  PetscFunctionBeginUser;
  for (PetscInt i = 1; i <= degree; i++) weights[i] = -weights[i - 1] * (degree + 1 - i) / (i + 1);
  PetscCall(VecSet(u, 0));
  PetscCall(VecMAXPY(u, degree + 1, weights, past));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  char path[PETSC_MAX_PATH_LEN];
  Host host = {0};
  PetscInt degree = 3, iterations = 0, its;
  PetscReal tolerance = 1e-6, size;
  PetscScalar *load;
  Vec u, right, *past;
  Mat matrix;
  SNES snes;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", path, sizeof path, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-picard", &host.picard));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-degree", &degree, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  host.body = body_read(path);
  MPI_Barrier(PETSC_COMM_WORLD);
  const double start = MPI_Wtime();
  PetscCall(divide(&host));
  PetscCall(create_matrices(&host, &matrix));
  PetscCall(MatCreateVecs(matrix, &u, &right));
  PetscCall(VecDuplicateVecs(u, MOST_DEGREE + 1, &past));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetFunction(snes, NULL, find_residual, &host));
  PetscCall(SNESSetJacobian(snes, matrix, matrix, find_matrix, &host));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));
  for (PetscInt step = 1; step <= STEPS; step++) {
    PetscCall(VecGetArray(right, &load));
    body_load(&host.body, step * DT, host.first_node, host.end_node - host.first_node, load);
    PetscCall(VecRestoreArray(right, &load));
    PetscCall(MatMultAdd(host.mass, past[0], right, right));
    PetscCall(VecNorm(right, NORM_2, &size));
    PetscCall(SNESSetTolerances(snes, tolerance * size, 0, 0, 200, PETSC_DEFAULT));
    PetscCall(extrapolate(PetscMin(PetscMin(degree, MOST_DEGREE), step - 1), past, u));
    PetscCall(SNESSolve(snes, right, u));
    PetscCall(SNESGetIterationNumber(snes, &its));
    iterations += its;
    Vec oldest = past[MOST_DEGREE];
    for (int i = MOST_DEGREE; i > 0; i--) past[i] = past[i - 1];
    PetscCall(VecCopy(u, past[0] = oldest));
  }
  PetscCall(report(MPI_Wtime() - start, STEPS, iterations, u));
  return PetscFinalize();
}
