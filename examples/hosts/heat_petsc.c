/* PETSc as the host: a plain program for the heat equation on a square, whose time loop stbddc replaces.
 *
 *     cc heat_petsc.c $(pkg-config --cflags --libs stbddc PETSc)
 *     mpirun -n 4 ./a.out [-groups 2] [-stbddc_method stbddc] [-stbddc_log] [-help]
 *
 * Each group of ranks assembles the whole problem, and the groups share the steps.
 */
#include <petscksp.h>
#include <stbddc_petsc.h>

enum { CELLS = 40, SIDE = CELLS + 1, STEPS = 24 };
static const PetscReal DT = 0.01, H = 1.0 / CELLS;

/* A matrix of bilinear elements: `mass` times M, plus `stiffness` times K. */
static PetscErrorCode assemble(MPI_Comm comm, PetscReal mass, PetscReal stiffness, Mat *a)
{
  const PetscReal m[2] = {H / 3, H / 6}, k[2] = {1 / H, -1 / H};
  PetscScalar element[4][4];
  PetscInt first, end;
  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++)
    for (int j = 0; j < 4; j++) {
      const int x = (i ^ j) & 1, y = (i ^ j) >> 1;
      element[i][j] = mass * m[x] * m[y] + stiffness * (k[x] * m[y] + m[x] * k[y]);
    }
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, SIDE * SIDE, SIDE * SIDE, 9, NULL, 9, NULL, a));
  PetscCall(MatGetOwnershipRange(*a, &first, &end));
  for (PetscInt node = first; node < end; node++) {
    const PetscInt nodes[4] = {node, node + 1, node + SIDE, node + SIDE + 1};
    if (node % SIDE < CELLS && node / SIDE < CELLS)
      PetscCall(MatSetValues(*a, 4, nodes, 4, nodes, element[0], ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*a, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*a, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* The source is a wave that travels along x. */
static PetscErrorCode load(PetscReal time, Vec f, void *mass)
{
  Vec source;
  PetscScalar *values;
  PetscInt first, end;
  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(f, &source));
  PetscCall(VecGetOwnershipRange(source, &first, &end));
  PetscCall(VecGetArray(source, &values));
  for (PetscInt node = first; node < end; node++) values[node - first] = 9 * sin(20 * time + 3 * H * (node % SIDE));
  PetscCall(VecRestoreArray(source, &values));
  PetscCall(MatMult((Mat)mass, source, f));
  PetscCall(VecDestroy(&source));
  PetscFunctionReturn(0);
}

static PetscErrorCode own_time_loop(MPI_Comm comm, Mat mass, IS held, Vec u)
{
  Mat step;
  Vec right;
  KSP ksp;
  PetscFunctionBeginUser;
  PetscCall(assemble(comm, 1, DT, &step));
  PetscCall(MatZeroRowsIS(step, held, 1, NULL, NULL));
  PetscCall(VecDuplicate(u, &right));
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPSetOperators(ksp, step, step));
  PetscCall(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  for (int k = 1; k <= STEPS; k++) {
    PetscCall(load(k * DT, right, mass));
    PetscCall(VecScale(right, DT));
    PetscCall(MatMultAdd(mass, u, right, right));
    PetscCall(VecISSet(right, held, 1));
    PetscCall(KSPSolve(ksp, right, u));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&right));
  PetscCall(MatDestroy(&step));
  PetscFunctionReturn(0);
}

static PetscErrorCode with_stbddc(Mat mass, Mat stiffness, IS held, Vec u)
{
  stbddc_petsc *host;
  PetscFunctionBeginUser;
  PetscCall(stbddc_petsc_create(PETSC_COMM_WORLD, mass, stiffness, held, &host));
  PetscCall(stbddc_petsc_set_load_function(host, load, mass));
  PetscCall(stbddc_petsc_set_from_options(host));
  PetscCall(stbddc_petsc_solve(host, 0, DT, STEPS, u));
  PetscCall(stbddc_petsc_destroy(&host));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt groups = 1, first, end;
  PetscMPIInt rank, ranks;
  MPI_Comm comm;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-groups", &groups, NULL));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, (int)(rank * groups / ranks), rank, &comm));

  Mat mass, stiffness;
  IS held; /* the edge y = 0, where u stays 1 */
  Vec u, expected;
  PetscCall(assemble(comm, 1, 0, &mass));
  PetscCall(assemble(comm, 0, 1, &stiffness));
  PetscCall(MatGetOwnershipRange(mass, &first, &end));
  PetscCall(ISCreateStride(comm, PetscMax(0, PetscMin(end, SIDE) - first), first, 1, &held));
  PetscCall(MatCreateVecs(mass, &u, &expected));
  PetscCall(VecSet(u, 1));
  PetscCall(VecSet(expected, 1));

  PetscCall(with_stbddc(mass, stiffness, held, u));
  PetscCall(own_time_loop(comm, mass, held, expected));

  PetscReal difference;
  PetscCall(VecAXPY(expected, -1, u));
  PetscCall(VecNorm(expected, NORM_INFINITY, &difference));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "difference from the time loop %.1e\n", difference));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&expected));
  PetscCall(ISDestroy(&held));
  PetscCall(MatDestroy(&mass));
  PetscCall(MatDestroy(&stiffness));
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscCall(PetscFinalize());
  return difference < 1e-4 ? EXIT_SUCCESS : EXIT_FAILURE;
}
