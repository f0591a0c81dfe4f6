/* Two fields of u' + K u + u^3 = f in a symmetric block matrix, whose exact solution is u = (1 + t) x at node x. It is
 * linear in t, so every scheme gives it. */
#include <stbddc_petsc.h>

enum { NODES = 12, FIELDS = 2, SIZE = NODES * FIELDS };

static Mat stiffness;
static Vec nodes;
static PetscInt steps_seen;

static PetscErrorCode exact(PetscReal time, Vec u, void *user)
{
  return VecAXPBY(u, 1 + time, 0, nodes);
}

static PetscErrorCode cube(PetscReal time, Vec u, Vec r, void *user)
{
  return VecPointwiseMult(r, u, u) || VecPointwiseMult(r, r, u);
}

static PetscErrorCode load(PetscReal time, Vec f, void *work)
{
  return exact(time, work, NULL) || cube(time, work, f, NULL) || MatMultAdd(stiffness, work, f, f) ||
         VecAXPY(f, 1, nodes);
}

static PetscErrorCode derivative(PetscReal time, Vec u, Mat jacobian, void *work)
{
  return MatCopy(stiffness, jacobian, SAME_NONZERO_PATTERN) || VecPointwiseMult(work, u, u) || VecScale(work, 3) ||
         MatDiagonalSet(jacobian, work, ADD_VALUES);
}

static PetscErrorCode compare(PetscInt step, PetscReal time, Vec u, void *work)
{
  PetscReal error;
  PetscCall(exact(time, work, NULL) || VecAXPY(work, -1, u) || VecNorm(work, NORM_INFINITY, &error));
  PetscCheck(error < 1e-7, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "the error at time %g is %g", time, error);
  steps_seen++;
  return 0;
}

static PetscErrorCode assemble(Mat *a)
{
  PetscInt first, end;
  PetscCall(MatCreateSBAIJ(PETSC_COMM_WORLD, FIELDS, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 2, NULL, 1, NULL, a));
  PetscCall(MatCreateVecs(*a, &nodes, NULL) || MatGetOwnershipRange(*a, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(VecSetValue(nodes, i, (double)i / SIZE, INSERT_VALUES) || MatSetValue(*a, i, i, 20, INSERT_VALUES));
    if (i + FIELDS < SIZE) PetscCall(MatSetValue(*a, i, i + FIELDS, -10, INSERT_VALUES));
  }
  return MatAssemblyBegin(*a, MAT_FINAL_ASSEMBLY) || MatAssemblyEnd(*a, MAT_FINAL_ASSEMBLY) ||
         VecAssemblyBegin(nodes) || VecAssemblyEnd(nodes);
}

int main(int argc, char **argv)
{
  Mat mass, jacobian;
  Vec u, work;
  IS held;
  MatNullSpace near_null;
  PetscInt first;
  stbddc_petsc *host;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(assemble(&stiffness) || MatDuplicate(stiffness, MAT_COPY_VALUES, &jacobian));
  PetscCall(MatDuplicate(stiffness, MAT_DO_NOT_COPY_VALUES, &mass) || MatShift(mass, 1));
  PetscCall(VecDuplicate(nodes, &u) || VecDuplicate(nodes, &work) || VecGetOwnershipRange(u, &first, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 1, first + 1, 1, &held));
  PetscCall(VecCopy(nodes, u) || VecNormalize(u, NULL));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &u, &near_null));
  PetscCall(MatSetNearNullSpace(stiffness, near_null) || VecDuplicate(nodes, &u));

  PetscCall(stbddc_petsc_create(PETSC_COMM_WORLD, mass, stiffness, held, &host));
  PetscCall(stbddc_petsc_check(host, stbddc_solver_set_option(host->solver, "rtol", "1e-10")));
  PetscCall(MatScale(stiffness, 2) || stbddc_petsc_set_matrices(host, NULL, stiffness));
  /* A steady state stays, with its own Dirichlet values. */
  PetscCall(exact(1, u, NULL) || MatMult(stiffness, u, work) || stbddc_petsc_set_load(host, work));
  PetscCall(stbddc_petsc_solve(host, 0, 0.1, 3, u) || compare(3, 1, u, work));

  PetscCall(stbddc_petsc_set_load_function(host, load, work) || stbddc_petsc_set_dirichlet_function(host, exact, NULL));
  PetscCall(stbddc_petsc_set_residual(host, cube, NULL) || stbddc_petsc_set_jacobian(host, jacobian, derivative, work));
  PetscCall(stbddc_petsc_set_output(host, compare, work));
  PetscCall(stbddc_petsc_solve(host, 1, 0.1, 5, u) || compare(5, 1.5, u, work));
  PetscCheck(steps_seen == 7, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "%d steps were compared", (int)steps_seen);
  PetscCall(stbddc_petsc_solve_until(host, 1.5, 2, u) || compare(0, 2, u, work));
  PetscCall(stbddc_petsc_destroy(&host));
  return PetscFinalize();
}
