/* Random problems, handed over in random forms and solved with random settings, equal a dense solve.
 * STBDDC_SEEDS=FIRST:COUNT chooses other seeds, as a failure's message shows. */
#include "check.h"
#include "sample.h"
#include "settings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Among fewer problems than ENOUGH_FOR_A_RATE, chance alone can put the failures above 5%. One rank solves that many.
 */
enum { USUAL_SEEDS = 80, ENOUGH_FOR_A_RATE = 600 };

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

/* A problem with its steps and options. */
typedef struct {
  Sample sample;
  int steps;
  double dt;
  char options[512];
} Trial;

static Trial draw_trial(uint64_t seed, uint64_t *state, const char *tolerance)
{
  Trial trial = {.sample.seed = seed};
  const Sample *s = &trial.sample;
  *state = seed << 32;
  draw_problem(state, &trial.sample);
  draw_form(state, &trial.sample);
  const int method = pick(state, LENGTH_OF(METHODS)), scheme = pick(state, 2) ? 0 : pick(state, LENGTH_OF(SCHEMES));
  const int iteration = pick(state, LENGTH_OF(ITERATIONS));
  trial.steps = 1 + pick(state, s->variation ? 8 : 20);
  const int subdomains = 1 + pick(state, 9), slabs = 1 + pick(state, 10), window = 1 + pick(state, 2 * trial.steps);
  const int threads = 1 + !pick(state, 8);
  trial.dt = pow(10, (s->variation >= NONLINEAR ? 2 : 4) * sample_random(state) - 2.5);
  snprintf(trial.options, sizeof trial.options, "%s subdomains=%d slabs=%d window=%d threads=%d", tolerance, subdomains,
           slabs, window, threads);
  append_settings(method, scheme, iteration, trial.options, sizeof trial.options);
  return trial;
}

static void check_trial(const Trial *trial, bool agrees, double difference)
{
  const Sample *s = &trial->sample;
  const BadScaling *b = &s->scaling;
  CHECK_THAT(check_rank() || agrees,
             "STBDDC_SEEDS=%llu:1 on %d ranks differs by %g (%dx%dx%d cells%s%s%s%s%s%s%s, way %d, variation %d, "
             "decades %.0f %.0f %.0f %.0f, %.0f %.0f %.0f %.0f, %d steps of %g, %s)",
             (unsigned long long)s->seed, check_ranks(), difference, s->cells[0], s->cells[1], s->cells[2],
             s->components > 1 ? ", components" : "", s->robin ? ", Robin" : "", s->insulated ? ", insulated" : "",
             s->periodic ? ", periodic" : "", s->constrained ? ", constraints" : "",
             s->convection ? ", convection" : "", s->parts ? ", parts" : "", s->way, s->variation, b->contrast,
             b->capacity, b->grading, b->penalty, b->rows, b->equations, b->units, b->offset, trial->steps, trial->dt,
             trial->options);
}

static void choose_seeds(uint64_t usual, uint64_t *first, uint64_t *count)
{
  char *chosen = getenv("STBDDC_SEEDS");
  *first = chosen ? strtoull(chosen, &chosen, 10) : 1000 * (uint64_t)check_ranks();
  *count = !chosen ? usual : *chosen ? strtoull(chosen + 1, NULL, 10) : 1;
}

static void random_problems_equal_a_dense_solve(void)
{
  uint64_t first, count, state;
  choose_seeds(USUAL_SEEDS, &first, &count);
  for (uint64_t seed = first; seed < first + count; seed++) {
    const Trial trial = draw_trial(seed, &state, "rtol=1e-10");
    const double difference = sample_compare(&trial.sample, MPI_COMM_WORLD, trial.options, trial.dt, trial.steps);
    check_trial(&trial, difference < 1e-6, difference);
  }
}

static double draw_decades(uint64_t *state, double most)
{
  const double decades = most * sample_random(state);
  return pick(state, 3) ? 0 : decades;
}

/* Contrast, grading and long steps all make the mass small against the stiffness. Together they get 12 decades, since
 * beyond that the dense solve is in doubt too. */
static void scale_badly(uint64_t *state, Trial *trial)
{
  Sample *s = &trial->sample;
  BadScaling *b = &s->scaling;
  b->contrast = draw_decades(state, 12);
  b->capacity = b->contrast ? draw_decades(state, 4) : 0;
  b->grading = draw_decades(state, (12 - b->contrast) / 2);
  if (s->variation < NONLINEAR) b->slowness = draw_decades(state, fmax(0, 10 - b->contrast - 2 * b->grading));
  trial->dt *= pow(10, b->slowness);
  b->penalty = s->robin ? draw_decades(state, 30) : 0;
  b->rows = draw_decades(state, 12);
  b->equations = draw_decades(state, 12);
  b->units = draw_decades(state, 12);
  b->offset = draw_decades(state, 9);
  s->constrained &= !(b->rows || b->equations || b->units || b->offset);
}

/* Returns whether it was solved. */
static bool is_right_or_refused(const Trial *trial, const char *more_options)
{
  char options[1024];
  double error = 0;
  snprintf(options, sizeof options, "%s %s", trial->options, more_options);
  SampleHost *host = sample_create(&trial->sample, MPI_COMM_WORLD, options);
  const stbddc_status status = sample_error(host, trial->dt, trial->steps, &error);
  sample_end(host);
  check_trial(trial, status ? status == STBDDC_NOT_CONVERGED || status == STBDDC_ERROR_SINGULAR : error <= 1e-4, error);
  return !status;
}

/* Each is solved with the settings that it draws, and again by space-time BDDC with its defaults. */
static void badly_scaled_problems_are_right_or_refused_and_bddc_solves_95_percent(void)
{
  uint64_t first, count, state, solved_as_drawn = 0, solved_by_bddc = 0;
  choose_seeds(check_ranks() == 1 ? ENOUGH_FOR_A_RATE : USUAL_SEEDS, &first, &count);
  for (uint64_t seed = first; seed < first + count; seed++) {
    Trial trial = draw_trial(seed, &state, "rtol_norm=scaled");
    scale_badly(&state, &trial);
    solved_as_drawn += is_right_or_refused(&trial, "");
    char *scheme = strstr(trial.options, " scheme="), *method = strstr(trial.options, " method=");
    scheme[1 + strcspn(scheme + 1, " ")] = 0;
    memmove(method, scheme, strlen(scheme) + 1);
    solved_by_bddc += is_right_or_refused(&trial, "method=stbddc");
  }
  if (!check_rank())
    printf("# of %llu, %llu were solved as drawn and %llu by BDDC\n", (unsigned long long)count,
           (unsigned long long)solved_as_drawn, (unsigned long long)solved_by_bddc);
  CHECK(count < ENOUGH_FOR_A_RATE || 100 * solved_by_bddc >= 95 * count);
}

/* Two components with a contrast of 1e12 in a flow, where the estimate of the error is thirty times too small. */
static void a_preconditioned_operator_that_is_far_from_normal_hides_no_error(void)
{
  uint64_t state;
  Trial trial = draw_trial(104591, &state, "rtol_norm=scaled");
  scale_badly(&state, &trial);
  /* The method is named here, since the one that is drawn changes with the list. */
  strcpy(trial.options, "subdomains=9 slabs=1 window=11 threads=1 factors=slab nonlinear.method=picard method=stbddc "
                        "bddc.preset=robust");
  if (check_ranks() == 1) CHECK(is_right_or_refused(&trial, ""));
  else check_skip("the seed gives this problem on one rank");
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(random_problems_equal_a_dense_solve);
  RUN(badly_scaled_problems_are_right_or_refused_and_bddc_solves_95_percent);
  RUN(a_preconditioned_operator_that_is_far_from_normal_hides_no_error);
  return check_end();
}
