/* The unstructured mesh of the workload mesh2d, for us and for the peer: the unit square in cells x cells quadrangles
 * whose inner nodes are moved at random, each cut along a random diagonal. Node (i, j) has the number
 * i + (cells + 1) j, and cell (i, j) has the triangles 2 (i + cells j) and the next. */
#ifndef STBDDC_BENCH_TRIANGLES_H
#define STBDDC_BENCH_TRIANGLES_H

#include <math.h>
#include <stdint.h>

/* From 0 to 1. */
static inline double triangles_noise(int64_t seed)
{
  uint64_t x = ((uint64_t)seed + 1) * 0x9e3779b97f4a7c15u;
  x = (x ^ (x >> 31)) * 0xd6e8feb86659fd93u;
  return (double)((x ^ (x >> 29)) >> 11) / 0x1p53;
}

static inline void triangles_position(int cells, int64_t node, double x[2])
{
  const int64_t index[2] = {node % (cells + 1), node / (cells + 1)};
  const double reach = index[0] % cells && index[1] % cells ? 0.45 : 0;
  for (int d = 0; d < 2; d++) x[d] = ((double)index[d] + reach * (triangles_noise(2 * node + d) - 0.5)) / cells;
}

static inline void triangles_nodes(int cells, int64_t triangle, int64_t nodes[3])
{
  static const int corners[4][3] = {{0, 1, 3}, {0, 3, 2}, {0, 1, 2}, {1, 3, 2}};
  const int64_t cell = triangle / 2, first = cell + cell / cells;
  const int *own = corners[(triangles_noise(-1 - cell) < 0.5 ? 0 : 2) + triangle % 2];
  for (int a = 0; a < 3; a++) nodes[a] = first + own[a] % 2 + own[a] / 2 * (cells + 1L);
}

/* matrix[3][3] = mass * M + stiffness * K for the corners x. */
static inline void triangles_matrix(const double *const x[3], double mass, double stiffness, double *matrix)
{
  double edge[3][2];
  for (int a = 0; a < 3; a++)
    for (int d = 0; d < 2; d++) edge[a][d] = x[(a + 1) % 3][d] - x[(a + 2) % 3][d];
  const double area = fabs(edge[0][0] * edge[1][1] - edge[0][1] * edge[1][0]) / 2;
  mass *= area / 12;
  stiffness /= 4 * area;
  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++)
      matrix[3 * a + b] = mass * (1 + (a == b)) + stiffness * (edge[a][0] * edge[b][0] + edge[a][1] * edge[b][1]);
}

#endif
