/* The problem and the element routines that conduction.c and peer_conduction.c share:
 *
 *     u_t - div((1 + u) grad u) = f,   u = 0 at first and on the boundary,
 *
 * on linear tetrahedra with backward Euler. The load is that of the workload "block", made so strong that the
 * conductivity more than doubles. Like most hosts' routines, these find the geometry anew in each call. */
#pragma once
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { STEPS = 64 };
static const double DT = 1e-3, LOAD = 2000;

/* The nodes come in reverse Cuthill-McKee order, and the cells in the order of their least nodes. */
typedef struct {
  int64_t node_count, cell_count;
  double (*points)[3], (*unit_box)[3];
  double *weights; /* of the load; 0 at the nodes that are held */
  int64_t (*cells)[4];
} Body;

static inline void *read_array(FILE *file, int64_t count, size_t size)
{
  void *array = malloc(count * size);
  if (array && fread(array, size, count, file) == (size_t)count) return array;
  fprintf(stderr, "the file of the body is too short, or does not fit in memory\n");
  exit(1);
}

static inline Body body_read(const char *path)
{
  Body body;
  FILE *file = fopen(path, "rb");
  if (!file) perror(path), exit(1);
  int64_t *counts = read_array(file, 2, sizeof *counts);
  body.node_count = counts[0], body.cell_count = counts[1];
  body.points = read_array(file, body.node_count, sizeof *body.points);
  body.unit_box = read_array(file, body.node_count, sizeof *body.unit_box);
  body.weights = read_array(file, body.node_count, sizeof *body.weights);
  body.cells = read_array(file, body.cell_count, sizeof *body.cells);
  free(counts);
  fclose(file);
  return body;
}

static inline void body_free(Body *body)
{
  free(body->points), free(body->unit_box), free(body->weights), free(body->cells);
}

static inline void body_load(const Body *body, double time, int64_t first, int64_t count, double *load)
{
  const double angle = 2 * M_PI * time / (STEPS * DT), cx = 0.5 + 0.25 * cos(angle), cy = 0.5 + 0.25 * sin(angle);
  for (int64_t i = 0; i < count; i++) {
    const double *at = body->unit_box[first + i], x = at[0] - cx, y = at[1] - cy, z = at[2] - 0.5;
    load[i] = LOAD * body->weights[first + i] * exp(-50 * (x * x + y * y + z * z));
  }
}

/* Returns the volume. gradients[i] is that of basis function i, times six volumes, up to a common sign. */
static inline double cell_geometry(const Body *body, int64_t cell, double gradients[4][3])
{
  double edges[3][3];
  for (int i = 0; i < 3; i++)
    for (int x = 0; x < 3; x++)
      edges[i][x] = body->points[body->cells[cell][i + 1]][x] - body->points[body->cells[cell][0]][x];
  for (int i = 0; i < 3; i++) {
    const double *a = edges[(i + 1) % 3], *b = edges[(i + 2) % 3];
    for (int x = 0; x < 3; x++) gradients[i + 1][x] = a[(x + 1) % 3] * b[(x + 2) % 3] - a[(x + 2) % 3] * b[(x + 1) % 3];
  }
  for (int x = 0; x < 3; x++) gradients[0][x] = -gradients[1][x] - gradients[2][x] - gradients[3][x];
  return fabs(edges[0][0] * gradients[1][0] + edges[0][1] * gradients[1][1] + edges[0][2] * gradients[1][2]) / 6;
}

static inline double dot(const double a[3], const double b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double conductivity(const double u[4])
{
  return 1 + (u[0] + u[1] + u[2] + u[3]) / 4;
}

static inline void cell_mass(const Body *body, int64_t cell, double mass[16])
{
  double gradients[4][3];
  const double volume = cell_geometry(body, cell, gradients);
  for (int i = 0; i < 16; i++) mass[i] = volume / (i % 5 ? 20 : 10);
}

/* K(u) u. */
static inline void cell_residual(const Body *body, int64_t cell, const double u[4], double residual[4])
{
  double g[4][3], slope[3];
  const double factor = conductivity(u) / (36 * cell_geometry(body, cell, g));
  for (int x = 0; x < 3; x++) slope[x] = u[0] * g[0][x] + u[1] * g[1][x] + u[2] * g[2][x] + u[3] * g[3][x];
  for (int i = 0; i < 4; i++) residual[i] = factor * dot(g[i], slope);
}

/* K(u), or the derivative of K(u) u. */
static inline void cell_matrix(const Body *body, int64_t cell, const double u[4], bool is_jacobian, double matrix[16])
{
  double g[4][3];
  const double factor = 1 / (36 * cell_geometry(body, cell, g)), k = conductivity(u);
  for (int i = 0; i < 4; i++) {
    double row[4], flux = 0;
    for (int j = 0; j < 4; j++) flux += (row[j] = factor * dot(g[i], g[j])) * u[j];
    for (int j = 0; j < 4; j++) matrix[4 * i + j] = k * row[j] + (is_jacobian ? flux / 4 : 0);
  }
}
