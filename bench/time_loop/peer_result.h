/* How the PETSc programs of this folder end. */
#pragma once
#include <petscvec.h>

/* Prints one line of JSON, and writes u as plain doubles to the file of the option -save. */
static PetscErrorCode report(double seconds, PetscInt steps, PetscInt iterations, Vec u)
{
  char path[PETSC_MAX_PATH_LEN];
  VecScatter scatter;
  Vec whole;
  PetscInt length;
  const PetscScalar *values;
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"total_s\":%.4f,\"steps\":%d,\"iterations\":%d}\n", seconds, (int)steps,
                        (int)iterations));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-save", path, sizeof path, NULL));
  PetscCall(VecScatterCreateToZero(u, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, u, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, u, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetSize(whole, &length));
  PetscCall(VecGetArrayRead(whole, &values));
  FILE *file = length ? fopen(path, "wb") : NULL;
  PetscCheck(!length || (file && fwrite(values, sizeof *values, length, file) == (size_t)length && !fclose(file)),
             PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "cannot write %s", path);
  PetscFunctionReturn(0);
}
