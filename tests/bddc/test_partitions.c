/* Partitions that no sensible partitioner would make still give the right answer. */
#include "check.h"
#include "stepping.h"

#include <math.h>

enum { CELLS = 10 };

static double wave(const double x[3], double t)
{
  return sin(40 * t) + x[0] * x[1];
}

static int64_t checkerboard(int64_t element)
{
  return (element % CELLS / 2 + element / CELLS / 2) % 2;
}

static int64_t scattered(int64_t element)
{
  return element * element % 7;
}

static int64_t island(int64_t element)
{
  return element % CELLS / 3 == 1 && element / CELLS / 3 == 1;
}

static int64_t strips(int64_t element)
{
  return element / CELLS;
}

static void check_partition(int64_t (*part_of)(int64_t))
{
  static const char *const presets[] = {"bddc.preset=fast", "bddc.preset=robust", "bddc.preset=paper"};
  static const double steps[] = {1e-12, 0.01, 1e12};
  /* All pairs but the last: the published constraints do not hold the single steps, which huge ones need. */
  for (int i = 0; i < 8; i++) {
    const Box box = {.cells = {CELLS, CELLS}, .source = wave, .boundary = wave, .initial = wave};
    BoxHost host;
    stbddc_partition *partition;
    int64_t parts[CELLS * CELLS];
    CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
    for (int64_t e = 0; e < host.element_count; e++) parts[e] = part_of(host.elements[e]);
    CHECK_OK(stbddc_partition_create_from_parts(host.mesh, host.element_count, parts, &partition));
    CHECK_OK(stbddc_solver_set_partition(host.solver, partition));
    CHECK_OK(box_set_options(&host, "method=stbddc slabs=3 rtol=1e-10"));
    CHECK_OK(box_set_options(&host, presets[i / 3]));
    const double difference = stepping_difference(&host, steps[i % 3], 11);
    CHECK_THAT(difference < 1e-7, "%s, dt = %g: the difference is %g", presets[i / 3], steps[i % 3], difference);
    stbddc_partition_destroy(&partition);
    box_close(&host);
  }
}

static void parts_that_touch_only_at_corners_agree(void)
{
  check_partition(checkerboard);
}

static void scattered_parts_with_no_interior_agree(void)
{
  check_partition(scattered);
}

static void a_part_inside_another_agrees(void)
{
  check_partition(island);
}

static void parts_one_element_thick_agree(void)
{
  check_partition(strips);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(parts_that_touch_only_at_corners_agree);
  RUN(scattered_parts_with_no_interior_agree);
  RUN(a_part_inside_another_agrees);
  RUN(parts_one_element_thick_agree);
  return check_end();
}
