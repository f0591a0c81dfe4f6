/* PETSc's TS integrates a workload of bench/workloads with steps of its own choice.
 *
 *   mpirun -n 2 peer-adaptive -case FILE -ts_max_time T -save RESULT [-keep FACTOR] [any TS option]
 *
 * The preconditioner is kept until the step size has changed by that factor. Reading the file is not timed. */
#include "../workloads/peer_case.h"
#include "peer_result.h"

#include <petscts.h>

typedef struct {
  PeerCase given;
  Vec load;
  PetscReal end, load_time, shift, factored_shift, keep;
} Host;

static PetscErrorCode find_residual(TS ts, PetscReal time, Vec u, Vec rate, Vec residual, void *user)
{
  Host *host = user;
  PetscFunctionBeginUser;
  if (time != host->load_time) PetscCall(fill_load(&host->given, 2 * PETSC_PI * time / host->end, host->load));
  host->load_time = time;
  PetscCall(MatMult(host->given.mass, rate, residual));
  PetscCall(MatMultAdd(host->given.stiffness, u, residual, residual));
  PetscCall(VecAXPY(residual, -1, host->load));
  PetscFunctionReturn(0);
}

static PetscErrorCode find_matrix(TS ts, PetscReal time, Vec u, Vec rate, PetscReal shift, Mat matrix, Mat same,
                                  void *user)
{
  Host *host = user;
  SNES snes;
  PetscFunctionBeginUser;
  if (PetscAbs(shift - host->shift) <= 1e-12 * shift) PetscFunctionReturn(0);
  PetscCall(MatCopy(host->given.stiffness, matrix, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(matrix, host->shift = shift, host->given.mass, SAME_NONZERO_PATTERN));
  const PetscBool keeps = shift < host->keep * host->factored_shift && host->factored_shift < host->keep * shift;
  if (!keeps) host->factored_shift = shift;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESSetLagPreconditioner(snes, keeps ? -1 : 1));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Host host = {.load_time = -1, .keep = 2};
  PetscInt steps, iterations;
  Mat matrix;
  Vec u;
  TS ts;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-ts_max_time", &host.end, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-keep", &host.keep, NULL));
  PetscCall(read_case(&host.given));
  MPI_Barrier(PETSC_COMM_WORLD);
  const double start = MPI_Wtime();
  PetscCall(MatDuplicate(host.given.mass, MAT_DO_NOT_COPY_VALUES, &matrix));
  PetscCall(MatCreateVecs(matrix, &u, &host.load));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetEquationType(ts, TS_EQ_IMPLICIT));
  PetscCall(TSSetIFunction(ts, NULL, find_residual, &host));
  PetscCall(TSSetIJacobian(ts, matrix, matrix, find_matrix, &host));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  const double seconds = MPI_Wtime() - start;
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(report(seconds, steps, iterations, u));
  return PetscFinalize();
}
