/* Usage: failing_mpi CALL OPTIONS
 * A host under MPI_ERRORS_RETURN whose last rank sees the library's communication number CALL fail. With 0 none does.
 * It prints how many there were, and the answer's difference from a dense solve. */
#include "sample.h"

#include <stdio.h>
#include <stdlib.h>

static long calls, failing_call;
static bool is_counting;

static bool fails_now(void)
{
  return is_counting && ++calls == failing_call;
}

int MPI_Allreduce(const void *sent, void *received, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  return comm != MPI_COMM_WORLD && fails_now() ? MPI_ERR_INTERN : PMPI_Allreduce(sent, received, count, type, op, comm);
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm)
{
  return fails_now() ? MPI_ERR_INTERN : PMPI_Bcast(buffer, count, type, root, comm);
}

int MPI_Wait(MPI_Request *request, MPI_Status *status)
{
  return fails_now() ? MPI_ERR_INTERN : PMPI_Wait(request, status);
}

int main(int argc, char **argv)
{
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  failing_call = strtol(argv[1], NULL, 10);
  is_counting = rank == ranks - 1;
  const double difference = sample_compare(&(Sample){.cells = {6, 5}}, MPI_COMM_WORLD, argv[2], 0.1, 4);
  if (is_counting) printf("%ld %g\n", calls, difference);
  MPI_Finalize();
}
