/* The stbddc program: starts MPI, runs a command, and reports its failure once. */
#include "cli/arguments.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] = "Usage: stbddc COMMAND [FLAGS], alone or under mpirun\n"
                            "Solves time-dependent finite element problems in parallel across space and time.\n"
                            "\n"
                            "  solve       convection, diffusion and reaction on a box or a Gmsh mesh\n"
                            "  iga         problems on splines\n"
                            "  --version   the version of the library\n"
                            "\n"
                            "Try:  stbddc solve --box 100x100 --dt 0.001 --steps 64 --source 1\n"
                            "\"stbddc COMMAND --help\" lists the flags of a command.\n";

static void print_version(void)
{
  int major, minor, patch;
  stbddc_get_version(&major, &minor, &patch);
  printf("stbddc %d.%d.%d\n", major, minor, patch);
}

static int run_command(Program *program, int argc, char **argv)
{
  if (argc < 1) return REFUSE(program, "a command is needed: solve or iga; see stbddc --help");
  if (!strcmp(argv[0], "solve")) return solve_command(program, argc - 1, argv + 1);
  if (!strcmp(argv[0], "iga")) return iga_command(program, argc - 1, argv + 1);
  const bool help = arguments_ask_for_help(1, argv) || !strcmp(argv[0], "help");
  if (!help && strcmp(argv[0], "--version") != 0)
    return REFUSE(program, "unknown command \"%s\"; the commands are solve and iga", argv[0]);
  if (program->rank) return EXIT_SOLVED;
  if (help) fputs(usage, stdout);
  else print_version();
  return EXIT_SOLVED;
}

/* Without a launcher, Open MPI starts a daemon and probes for networks, which takes longer than a small solve. */
static void spare_a_lone_process(void)
{
  static const char *const of_launchers[] = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"};
  for (int i = 0; i < COUNT_OF(of_launchers); i++)
    if (getenv(of_launchers[i])) return;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  /* All such processes would share one temporary folder, and one that ends would remove it under one that starts. */
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
}

int main(int argc, char **argv)
{
  spare_a_lone_process();
  Program program = {0};
  int provided;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &program.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &program.ranks);
  /* A limit on file size then fails the write, as a full disk does, and is reported. */
  signal(SIGXFSZ, SIG_IGN);

  int status = run_command(&program, argc - 1, argv + 1);
  if ((fflush(stdout) || ferror(stdout)) && !status)
    status = GIVE_UP(&program, "cannot write to standard output: %s", strerror(errno));
  status = program_agree(&program, status);
  if (status && program.rank == 0) fprintf(stderr, "stbddc: %s\n", program.message);

  stbddc_context_destroy(&program.context);
  MPI_Finalize();
  return status;
}
