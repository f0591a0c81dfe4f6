/* Every scheme gives the steps of its Runge-Kutta method, however the work is cut and dealt out. */
#include "check.h"
#include "tableau.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const schemes[] = {"euler", "cn", "dg1", "dg2"};

static double wave(const double x[3], double t)
{
  return 20 * sin(40 * t + 5 * x[0] * x[1]);
}

static double tide(const double x[3], double t)
{
  return 2 + x[0] * sin(11 * t) - x[1] * x[1] * cos(5 * t);
}

static const Box square = {.cells = {8, 8}, .source = wave, .boundary = tide, .initial = tide};

/* With each set of options, on every way to arrange the ranks in space and time. */
static void check_run_with(Run run, const char *const *options)
{
  double *expected = tableau_solve(&run);
  Box box = *run.box;
  for (; *options; options++)
    for (box.time_ranks = 1; box.time_ranks <= check_ranks(); box.time_ranks++) {
      if (check_ranks() % box.time_ranks) continue;
      BoxHost host;
      CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
      CHECK_OK(box_set_options(&host, "method=stbddc rtol=1e-11 subdomains=4"));
      CHECK_OK(stbddc_solver_set_option(host.solver, "scheme", run.scheme));
      CHECK_OK(box_set_options(&host, *options));
      const double difference = run_difference(&run, &host, expected);
      CHECK_THAT(difference < 1e-8, "%s, %s, %d time ranks: the difference is %g", run.scheme, *options, box.time_ranks,
                 difference);
      box_close(&host);
    }
  free(expected);
}

static void check_schemes(Run run, const char *const *options)
{
  for (int i = 0; i < 4; i++) {
    run.scheme = schemes[i];
    check_run_with(run, options);
  }
}

static void each_scheme_equals_its_tableau(void)
{
  check_schemes((Run){.box = &square, .dt = 0.02, .steps = 11},
                (const char *[]){"slabs=4", "slabs=2 window=5", "method=sequential", "slabs=3 bddc.preset=paper",
                                 "slabs=3 bddc.preset=robust", NULL});
}

static void schemes_take_convection_on_a_whole_ragged_mesh(void)
{
  Box box = square;
  box.triangles = box.whole = box.supg = box.supg_mass = true, box.nu = 0.01, box.beta[0] = 1, box.beta[1] = 0.4;
  check_schemes((Run){.box = &box, .dt = 0.05, .steps = 7}, (const char *[]){"slabs=3", NULL});
}

static void equal_subdomains_share_their_stages(void)
{
  Box box = square;
  box.parts[0] = box.parts[1] = 4, box.no_coordinates = true;
  check_schemes((Run){.box = &box, .dt = 0.02, .steps = 6}, (const char *[]){"slabs=3", NULL});
}

static void theta_runs_from_crank_nicolson_to_euler(void)
{
  check_run_with((Run){.box = &square, .scheme = "cn", .dt = 0.02, .steps = 6},
                 (const char *[]){"scheme=theta theta=0.5", NULL});
  check_run_with((Run){.box = &square, .scheme = "euler", .dt = 0.02, .steps = 6},
                 (const char *[]){"scheme=theta theta=1", NULL});
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(each_scheme_equals_its_tableau);
  RUN(schemes_take_convection_on_a_whole_ragged_mesh);
  RUN(equal_subdomains_share_their_stages);
  RUN(theta_runs_from_crank_nicolson_to_euler);
  return check_end();
}
