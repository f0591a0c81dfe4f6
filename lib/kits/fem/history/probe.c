#include "kits/fem/history/probe.h"
#include <math.h>
#include <string.h>

/* A point counts as in a cell up to this part of the cell's size, so that one on the boundary can be typed. */
static const double NEARNESS = 1e-4;

/* The diagonal of the box around a cell's nodes; 0 if the target is too far from that box even for a curved cell. */
static double size_if_near(int count, const FemNodes *nodes, const double target[3])
{
  double low[3] = {0}, high[3] = {0}, extent[3];
  for (int c = 0; c < 3; c++) {
    for (int i = 1; i < count; i++) {
      if (nodes->x[i][c] < low[c]) low[c] = nodes->x[i][c];
      if (nodes->x[i][c] > high[c]) high[c] = nodes->x[i][c];
    }
    extent[c] = high[c] - low[c];
  }
  const double size = sqrt(fem_dot(extent, extent));
  for (int c = 0; c < 3; c++) {
    const double margin = extent[c] / 4 + NEARNESS * size;
    if (target[c] < low[c] - margin || target[c] > high[c] + margin) return 0;
  }
  return size;
}

static stbddc_status refuse_point(const stbddc_fem_mesh *mesh, const char *name, const double point[3])
{
  const double *nearest = mesh->coordinates[0];
  double least = HUGE_VAL;
  for (int64_t node = 0; node < mesh->node_count; node++) {
    const double *x = mesh->coordinates[node],
                 distance = hypot(hypot(x[0] - point[0], x[1] - point[1]), x[2] - point[2]);
    if (distance < least) least = distance, nearest = x;
  }
  return FAIL(mesh->handle.context, STBDDC_ERROR_ARGUMENT,
              "the probe \"%.100s\" at (%.9g, %.9g, %.9g) is outside the mesh; the nearest node is %.3g away, at "
              "(%.9g, %.9g, %.9g)",
              name, point[0], point[1], point[2], least, nearest[0], nearest[1], nearest[2]);
}

stbddc_status fem_probe_create(const stbddc_fem_mesh *mesh, const char *name, const double point[3], FemProbe *probe)
{
  SCOPED FemRule *rule = NULL;
  ALLOCATE(mesh->handle.context, rule, 1);
  double least = NEARNESS;
  probe->count = 0;
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    const FemElement *element = fem_cell_element(mesh, cell);
    const double *origin = mesh->coordinates[fem_cell_nodes(mesh, cell)[0]];
    const double target[3] = {point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]};
    FemNodes room;
    const FemNodes *nodes = fem_cell_shape(mesh, cell, &room);
    const double size = size_if_near(element->type->nodes, nodes, target);
    const double distance = size > 0 ? fem_cell_locate(element, nodes, target, rule) / size : HUGE_VAL;
    if (!(distance < least)) continue;
    least = distance;
    probe->count = rule->nodes, probe->nodes = fem_cell_nodes(mesh, cell);
    memcpy(probe->weights, rule->value, (size_t)rule->nodes * sizeof *rule->value);
  }
  return probe->count ? STBDDC_OK : refuse_point(mesh, name, point);
}

double fem_probe_read(const FemProbe *probe, const double *u)
{
  double sum = 0;
  for (int i = 0; i < probe->count; i++) sum += probe->weights[i] * u[probe->nodes[i]];
  return sum;
}
