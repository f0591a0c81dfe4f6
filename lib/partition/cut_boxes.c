#include "partition/cut.h"

/* Centres are compared in this many steps across the mesh. */
static const double RESOLUTION = 1e9;

static double centre(const ElementLists *mesh, int32_t e, int axis)
{
  double sum = 0;
  for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++)
    sum += mesh->coordinates[(int64_t)mesh->dofs[i] * mesh->dimension + axis];
  return sum / (mesh->offsets[e + 1] - mesh->offsets[e]);
}

/* Numbers the layers along an axis, for every so many elements. The count is 0 if the coordinates would overflow. */
static stbddc_status find_layers(Runtime *rt, const ElementLists *mesh, int axis, int32_t stride, int32_t *layer,
                                 int32_t *count)
{
  const int32_t n = mesh->element_count / stride;
  double low = INFINITY, high = -INFINITY;
  for (int64_t d = 0; d < mesh->dof_count; d++) {
    low = MIN(low, mesh->coordinates[d * mesh->dimension + axis]);
    high = MAX(high, mesh->coordinates[d * mesh->dimension + axis]);
  }
  const double scale = high > low ? RESOLUTION / (high - low) : 0;
  *count = 0;
  if (!isfinite(scale) || !isfinite(MAX_ELEMENT_SIZE * high - MAX_ELEMENT_SIZE * low)) return STBDDC_OK;

  SCOPED int64_t *position = NULL, *distinct = NULL;
  SCOPED int32_t *layer_of = NULL;
  int32_t distinct_count;
  ALLOCATE(rt, position, n);
  for (int32_t e = 0; e < n; e++) position[e] = (int64_t)((centre(mesh, e * stride, axis) - low) * scale + 0.5);
  TRY(number_ascending(rt, n, position, layer, &distinct, &distinct_count));
  ALLOCATE(rt, layer_of, distinct_count);
  for (int32_t i = 0; i < distinct_count; i++) {
    /* Rounding may give one layer two neighbouring positions. */
    *count += !i || distinct[i] > distinct[i - 1] + 1;
    layer_of[i] = *count - 1;
  }
  for (int32_t e = 0; e < n; e++) layer[e] = layer_of[layer[e]];
  return STBDDC_OK;
}

/* The product of the layers along the axes, as far as it is needed to tell that it passes the number of elements. */
static stbddc_status count_sites(Runtime *rt, const ElementLists *mesh, int dimension, int32_t stride, int32_t *layer,
                                 int32_t *layers, int64_t *sites)
{
  *sites = 1;
  for (int64_t axis = 0; axis < dimension && *sites && *sites <= mesh->element_count; *sites *= layers[axis++])
    TRY(find_layers(rt, mesh, (int)axis, stride, layer + axis * (mesh->element_count / stride), &layers[axis]));
  return STBDDC_OK;
}

/* Boxes along each axis, about `part_count` in all and as near to cubes as possible. The short axes choose first, so
 * that the long ones can make up for their rounding. */
static void count_boxes(int dimension, const int32_t *layers, int32_t part_count, int32_t *boxes)
{
  double cells = 1, wanted = part_count;
  for (int axis = 0; axis < dimension; axis++) cells *= layers[axis], boxes[axis] = 0;
  for (int left = dimension; left > 0; left--) {
    int axis = -1;
    for (int a = 0; a < dimension; a++)
      if (!boxes[a] && (axis < 0 || layers[a] < layers[axis])) axis = a;
    const double edge = pow(cells / wanted, 1.0 / left);
    boxes[axis] = (int32_t)MAX(1, MIN(layers[axis], round(layers[axis] / edge)));
    cells /= layers[axis];
    wanted /= boxes[axis];
  }
}

/* The thicker boxes come first, so that few kinds of box arise. */
static int32_t box_of_layer(int32_t layer, int32_t layers, int32_t boxes)
{
  const int32_t thin = layers / boxes, thick_count = layers % boxes, in_thick = thick_count * (thin + 1);
  return layer < in_thick ? layer / (thin + 1) : thick_count + (layer - in_thick) / thin;
}

stbddc_status cut_into_boxes(Runtime *rt, const ElementLists *mesh, int32_t part_count, int32_t *part, bool *is_lattice)
{
  const int64_t n = mesh->element_count;
  const int dimension = MIN(mesh->dimension, 3);
  *is_lattice = false;
  if (dimension < 1 || !n) return STBDDC_OK;
  SCOPED int32_t *layer = NULL;
  ALLOCATE(rt, layer, n * dimension);
  int32_t layers[3] = {1, 1, 1}, boxes[3] = {1, 1, 1};
  /* A sample shows most meshes to have too many layers. */
  int64_t sites;
  TRY(count_sites(rt, mesh, dimension, (int32_t)(1 + sqrt((double)n) / 4), layer, layers, &sites));
  if (sites && sites <= n) TRY(count_sites(rt, mesh, dimension, 1, layer, layers, &sites));
  if (sites != n) return STBDDC_OK;

  count_boxes(dimension, layers, part_count, boxes);
  for (int64_t e = 0; e < n; e++) {
    part[e] = 0;
    for (int axis = dimension - 1; axis >= 0; axis--)
      part[e] = part[e] * boxes[axis] + box_of_layer(layer[axis * n + e], layers[axis], boxes[axis]);
  }
  *is_lattice = true;
  return STBDDC_OK;
}
