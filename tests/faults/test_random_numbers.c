/* METIS draws from rand(), which another thread of the host may call at any time. Here every rank has a sequence of its
 * own, so any two ranks that cut or order the same graph get different results. */
#include "box.h"
#include "check.h"
#include "sample.h"

#include <math.h>
#include <stdlib.h>

static uint64_t sequence;
static int64_t draws;

/* Takes the place of the C library's, in METIS too. */
int rand(void)
{
  draws++;
  return (int)(sample_random(&sequence) * RAND_MAX);
}

static void check_sample(const Sample *sample, const char *options)
{
  draws = 0;
  CHECK_CLOSE(sample_compare(sample, MPI_COMM_WORLD, options, 0.1, 8), 0, 1e-7);
  CHECK(check_rank() || draws > 0);
}

static void ranks_agree_on_the_partition_of_a_whole_mesh(void)
{
  check_sample(&(Sample){.cells = {13, 12}, .whole = true}, "rtol=1e-10 method=stbddc subdomains=7");
}

static void time_ranks_agree_on_subdomains_and_on_their_groups(void)
{
  check_sample(&(Sample){.cells = {13, 12}, .time_ranks = 2},
               "rtol=1e-10 method=stbddc subdomains=23 slabs=4 bddc.levels=3 bddc.coarsening=4");
  check_sample(&(Sample){.cells = {13, 12}, .time_ranks = 2},
               "rtol=1e-10 method=schwarz subdomains=23 schwarz.levels=3");
}

static double one(const double x[3], double t)
{
  (void)x, (void)t;
  return 1;
}

static int64_t iterations_with_one_large_subdomain(int time_ranks)
{
  const Box box = {.cells = {15, 15, 15}, .nu = 1, .source = one, .whole = true, .time_ranks = time_ranks};
  BoxHost host;
  draws = 0;
  CHECK_OK(box_open(&box, time_ranks > 1 ? MPI_COMM_WORLD : MPI_COMM_SELF, &host));
  CHECK_OK(box_set_options(&host, "method=stbddc subdomains=1 slabs=8"));
  CHECK_OK(stbddc_solver_solve(host.solver, 1e-4, 320));
  const int64_t iterations = box_integer(&host, "iterations");
  CHECK(check_rank() || draws > 0);
  box_close(&host);
  return iterations;
}

/* Only a large subdomain is ordered by dissection. The values at the time interfaces travel in that order. */
static void time_ranks_agree_on_the_orderings(void)
{
  CHECK(llabs(iterations_with_one_large_subdomain(check_ranks()) - iterations_with_one_large_subdomain(1)) <= 1);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  sequence = (uint64_t)check_rank() << 32;
  RUN(ranks_agree_on_the_partition_of_a_whole_mesh);
  RUN(time_ranks_agree_on_subdomains_and_on_their_groups);
  RUN(time_ranks_agree_on_the_orderings);
  return check_end();
}
