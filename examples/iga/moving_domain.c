/* Heat in a quarter of a ring whose outer wall swings out and back, solved for all times at once. The inner wall is
 * hot at its middle, and the straight ones are cold. The ring is a NURBS, so its circles are exact.
 *
 *   cc moving_domain.c $(pkg-config --cflags --libs stbddc) -o ring && mpirun -n 2 ./ring [PICTURE.svg]
 */
#include "../example.h"

#include <stbddc_iga.h>

enum { ACROSS = 10, AROUND = 16, NODES = (ACROSS + 1) * (AROUND + 1), FRAMES = 5 };

/* Linear across the ring, a rational quadratic around it, and quadratic in time. */
static stbddc_iga_map *create_ring(void)
{
  const int32_t degrees[] = {1, 2, 2};
  const int64_t knot_counts[] = {4, 6, 6};
  const double knots[] = {0, 0, 1, 1, /* around */ 0, 0, 0, 1, 1, 1, /* time */ 0, 0, 0, 1, 1, 1};
  const double outer_radius[] = {1.5, 4.5, 1.5};
  double points[3][3][2][2], weights[3][3][2];
  for (int time = 0; time < 3; time++) {
    for (int around = 0; around < 3; around++) {
      for (int across = 0; across < 2; across++) {
        const double radius = across ? outer_radius[time] : 1;
        points[time][around][across][0] = around < 2 ? radius : 0;
        points[time][around][across][1] = around > 0 ? radius : 0;
        weights[time][around][across] = around == 1 ? sqrt(0.5) : 1;
      }
    }
  }
  stbddc_iga_map *map;
  check(stbddc_iga_map_create(context, 2, degrees, knot_counts, knots, 18, (double *)points, (double *)weights, &map));
  return map;
}

/* This solves Laplace's equation and is 0 on both axes. So it solves the heat equation too,
 * however the wall moves, and the example can check itself. */
static int temperature(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  (void)user, (void)time;
  for (int64_t i = 0; i < count; i++) {
    const double x = points[i * dimension], y = points[i * dimension + 1];
    values[i] = 2 * x * y / pow(x * x + y * y, 2);
  }
  return 0;
}

static void draw_frame(FILE *file, int frame, double time, double points[NODES][2], const double u[NODES])
{
  fprintf(file, "<g transform=\"translate(%d 160)\">\n<text y=\"20\">t = %g</text>\n", 10 + 170 * frame, time);
  for (int cell = 0; cell < ACROSS * AROUND; cell++) {
    const int first = cell + cell / ACROSS, corners[] = {first, first + 1, first + ACROSS + 2, first + ACROSS + 1};
    double heat = 0;
    fprintf(file, "<path d=\"M");
    for (int i = 0; i < 4; i++) {
      heat += u[corners[i]] / 4;
      fprintf(file, " %.1f %.1f", 50 * points[corners[i]][0], -50 * points[corners[i]][1]);
    }
    heat = fmin(fmax(heat, 0), 1);
    fprintf(file, "z\" fill=\"#%02x%02x%02x\"/>\n", (int)(40 + 215 * sqrt(heat)), (int)(30 + 200 * heat * heat),
            (int)(120 - 90 * heat));
  }
  fprintf(file, "</g>\n");
}

/* Evaluation is collective, so every rank takes part; only one has a file. */
static void draw(stbddc_iga_map *map, stbddc_iga *iga, FILE *file)
{
  double parameters[NODES][2], points[NODES][2], u[NODES];
  for (int i = 0; i < NODES; i++) {
    const div_t place = div(i, ACROSS + 1);
    parameters[i][0] = (double)place.rem / ACROSS;
    parameters[i][1] = (double)place.quot / AROUND;
  }
  if (file)
    fprintf(file, "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"790\" height=\"190\" font-family=\"sans-serif\">\n"
                  "<rect width=\"790\" height=\"190\" fill=\"white\"/>\n");
  for (int frame = 0; frame < FRAMES; frame++) {
    const double time = frame / (FRAMES - 1.0);
    check(stbddc_iga_map_evaluate(map, time, NODES, (double *)parameters, (double *)points));
    check(stbddc_iga_evaluate(iga, time, STBDDC_IGA_PARAMETERS, NODES, (double *)parameters, u, NULL));
    if (file) draw_frame(file, frame, time, points, u);
  }
  if (file) fprintf(file, "</svg>\n");
}

int main(int argc, char **argv)
{
  begin();
  stbddc_iga_map *map = create_ring();
  stbddc_iga *iga;
  check(stbddc_iga_create(map, 3, (int64_t[]){12, 12, 12}, &iga));
  check(stbddc_iga_set_initial(iga, temperature, NULL));
  check(stbddc_iga_set_dirichlet(iga, temperature, NULL));
  check(stbddc_iga_solve(iga));

  double error;
  int64_t unknowns, iterations;
  check(stbddc_iga_compute_errors(iga, temperature, NULL, NULL, &error, NULL));
  check(stbddc_iga_get_integer(iga, "unknowns", &unknowns));
  check(stbddc_iga_get_integer(iga, "iterations", &iterations));
  if (rank == 0)
    printf("%d unknowns, %d iterations; distance from the closed form: %.1e\n", (int)unknowns, (int)iterations, error);

  int failed = !(error < 1e-4);
  if (argc > 1) {
    FILE *file = rank == 0 ? fopen(argv[1], "w") : NULL;
    draw(map, iga, file);
    if (rank == 0 && (!file || fclose(file))) perror(argv[1]), failed = 1;
  }

  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
  return end(!failed);
}
