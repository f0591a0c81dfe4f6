/* An unstructured workload, as the PETSc programs read it. */
#pragma once
#include <petscmat.h>

typedef struct {
  Mat mass, stiffness; /* on the free DOFs */
  Vec nodal[4];        /* the weights of the load, and the coordinates x, y, z scaled to the unit box */
} PeerCase;

/* The file of the option -case holds these in order, in PETSc's binary format. */
static PetscErrorCode read_case(PeerCase *given)
{
  char path[PETSC_MAX_PATH_LEN];
  PetscViewer file;
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", path, sizeof path, NULL));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &file));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &given->mass));
  PetscCall(MatLoad(given->mass, file));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &given->stiffness));
  PetscCall(MatLoad(given->stiffness, file));
  for (int i = 0; i < 4; i++) {
    PetscCall(MatCreateVecs(given->mass, &given->nodal[i], NULL));
    PetscCall(VecLoad(given->nodal[i], file));
  }
  PetscCall(PetscViewerDestroy(&file));
  PetscFunctionReturn(0);
}

/* The weights times a Gaussian, whose centre lies at this angle of its orbit. */
static PetscErrorCode fill_load(const PeerCase *given, double angle, Vec load)
{
  const double cx = 0.5 + 0.25 * cos(angle), cy = 0.5 + 0.25 * sin(angle);
  const PetscScalar *v[4];
  PetscScalar *f;
  PetscInt n;
  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(load, &n));
  PetscCall(VecGetArray(load, &f));
  for (int i = 0; i < 4; i++) PetscCall(VecGetArrayRead(given->nodal[i], &v[i]));
  for (PetscInt i = 0; i < n; i++) {
    const double x = v[1][i] - cx, y = v[2][i] - cy, z = v[3][i] - 0.5;
    f[i] = v[0][i] * exp(-50 * (x * x + y * y + z * z));
  }
  for (int i = 0; i < 4; i++) PetscCall(VecRestoreArrayRead(given->nodal[i], &v[i]));
  PetscCall(VecRestoreArray(load, &f));
  PetscFunctionReturn(0);
}
