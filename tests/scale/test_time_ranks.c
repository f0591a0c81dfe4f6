/* The suggested number of time ranks, on more ranks than a test can start. */
#include "check.h"
#include "driver/time_ranks.h"

#include <stddef.h>

/* Each range holds counts with which the faster method came within 25% of the best simulated time. They are from
 * the splits that `scripts/simulate plot` prints, for the problems of doc/scaling.md. */
static void the_suggestion_is_near_the_best_simulated_split(void)
{
  enum { SQUARE = 127 * 127, CUBE = 23 * 23 * 23, STEPS = 256 };
  static const struct {
    int dimension, unknowns, ranks, least, most;
  } runs[] = {{2, SQUARE, 4, 1, 1},      {2, SQUARE, 16, 1, 2},  {2, SQUARE, 64, 4, 4}, {2, SQUARE, 256, 8, 16},
              {2, SQUARE, 1024, 16, 32}, {3, CUBE, 4, 1, 2},     {3, CUBE, 16, 2, 4},   {3, CUBE, 64, 4, 8},
              {3, CUBE, 256, 8, 16},     {3, CUBE, 1024, 16, 16}};
  for (size_t i = 0; i < sizeof runs / sizeof *runs; i++) {
    const int count = choose_time_ranks(runs[i].ranks, runs[i].dimension, runs[i].unknowns, STEPS);
    CHECK(count >= runs[i].least && count <= runs[i].most);
  }
}

static void the_suggestion_divides_the_ranks_and_leaves_none_without_a_step(void)
{
  for (int ranks = 1; ranks <= 200; ranks++)
    for (int64_t steps = 0; steps < 5000; steps = 3 * steps + 1) {
      const int count = choose_time_ranks(ranks, 2, 3000, steps);
      CHECK(count >= 1 && ranks % count == 0 && (count == 1 || count <= steps));
    }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(the_suggestion_is_near_the_best_simulated_split);
  RUN(the_suggestion_divides_the_ranks_and_leaves_none_without_a_step);
  return check_end();
}
