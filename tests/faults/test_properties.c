/* Random problems, handed over in random forms and solved with random settings, equal a dense solve.
 * STBDDC_SEEDS=FIRST:COUNT chooses other seeds, as a failure's message shows. */
#include "check.h"
#include "sample.h"
#include "settings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { USUAL_SEEDS = 80 };

static int pick(uint64_t *state, int count)
{
  return (int)(sample_random(state) * count);
}

static void draw_problem(uint64_t *state, Sample *s)
{
  static const int most_cells[] = {30, 6, 3};
  const int dimension = 1 + pick(state, 3);
  s->components = pick(state, 3) ? 1 : 2;
  for (int d = 0; d < dimension; d++) s->cells[d] = 1 + pick(state, most_cells[dimension - 1] + 1 - s->components);
  s->holes = !pick(state, 3);
  s->periodic = !pick(state, 3);
  s->robin = pick(state, 2);
  s->convection = pick(state, 2);
  s->lumped = !pick(state, 3);
  s->insulated = !pick(state, 4);
  s->way = pick(state, 3) ? (Way)pick(state, WAY_COUNT) : BY_CALLBACKS;
  s->constrained = !sample_has_matrices(s) && !pick(state, 3);
  s->variation = s->way == BY_CALLBACKS ? (Variation)pick(state, VARIATION_COUNT) : STEADY_DATA;
}

static void draw_form(uint64_t *state, Sample *s)
{
  s->time_ranks = 1 + pick(state, check_ranks());
  while (check_ranks() % s->time_ranks) s->time_ranks--;
  s->coarse_ranks = !pick(state, 5) && s->time_ranks < check_ranks();
  s->index_base = pick(state, 2);
  s->parts = s->way != BY_CSR && s->way != BY_COO && !pick(state, 4) ? 1 + pick(state, 4) : 0;
  s->whole = !pick(state, 3);
  s->column_major = pick(state, 2);
  s->additive = pick(state, 2);
  s->coordinates = pick(state, 2);
  s->scrambled = pick(state, 2);
  s->scattered = !pick(state, 4);
  s->padded = pick(state, 2);
}

static void check_seed(uint64_t seed)
{
  uint64_t state = seed << 32;
  Sample s = {.seed = seed};
  draw_problem(&state, &s);
  draw_form(&state, &s);
  const int method = pick(&state, LENGTH_OF(METHODS)), scheme = pick(&state, 2) ? 0 : pick(&state, LENGTH_OF(SCHEMES));
  const int iteration = pick(&state, LENGTH_OF(ITERATIONS));
  const int steps = 1 + pick(&state, s.variation ? 8 : 20), subdomains = 1 + pick(&state, 9);
  const int slabs = 1 + pick(&state, 10), window = 1 + pick(&state, 2 * steps), threads = 1 + !pick(&state, 8);
  const double dt = pow(10, (s.variation >= NONLINEAR ? 2 : 4) * sample_random(&state) - 2.5);
  char options[512];
  snprintf(options, sizeof options, "rtol=1e-10 subdomains=%d slabs=%d window=%d threads=%d", subdomains, slabs, window,
           threads);
  append_settings(method, scheme, iteration, options, sizeof options);
  const double difference = sample_compare(&s, MPI_COMM_WORLD, options, dt, steps);
  const bool agrees = difference < 1e-6;
  CHECK_THAT(check_rank() || agrees,
             "STBDDC_SEEDS=%llu:1 on %d ranks differs by %g (%dx%dx%d cells%s%s%s%s%s%s, "
             "way %d, variation %d, %d steps of %g, %s)",
             (unsigned long long)seed, check_ranks(), difference, s.cells[0], s.cells[1], s.cells[2],
             s.components > 1 ? ", components" : "", s.robin ? ", Robin" : "", s.periodic ? ", periodic" : "",
             s.constrained ? ", constraints" : "", s.convection ? ", convection" : "", s.parts ? ", parts" : "", s.way,
             s.variation, steps, dt, options);
}

static void random_problems_equal_a_dense_solve(void)
{
  uint64_t first = 1000 * (uint64_t)check_ranks(), count = USUAL_SEEDS;
  char *chosen = getenv("STBDDC_SEEDS");
  if (chosen) {
    first = strtoull(chosen, &chosen, 10);
    count = *chosen ? strtoull(chosen + 1, NULL, 10) : 1;
  }
  for (uint64_t seed = first; seed < first + count; seed++) check_seed(seed);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(random_problems_equal_a_dense_solve);
  return check_end();
}
