/* Regular grids. The nodes form a lattice with `order` intervals along the edge of a cube. */
#include "kits/fem/mesh/mesh.h"
#include <math.h>
#include <string.h>

typedef struct {
  FemType type;
  int dimension, order;
  int64_t cubes[3], blocks[3], lattice[3]; /* along each axis; 1 beyond the dimension */
  double size[3];
  int64_t first_block, end_block;         /* this rank's, with x fastest */
  int steps[MAX_TEMPLATES][MAX_NODES][3]; /* on the lattice, from the corner of a cube to each node of its cells */
} Box;

/* The cubes, or the lattice points, from `low` up to but without `high`. */
typedef struct {
  int64_t low[3], high[3];
} Range;

#define FOR_EACH_IN(range, at)                                                                                         \
  for ((at)[2] = (range).low[2]; (at)[2] < (range).high[2]; (at)[2]++)                                                 \
    for ((at)[1] = (range).low[1]; (at)[1] < (range).high[1]; (at)[1]++)                                               \
      for ((at)[0] = (range).low[0]; (at)[0] < (range).high[0]; (at)[0]++)

static int64_t range_size(const Range *range)
{
  return (range->high[0] - range->low[0]) * (range->high[1] - range->low[1]) * (range->high[2] - range->low[2]);
}

static int64_t range_index(const Range *range, const int64_t at[3])
{
  int64_t index = 0;
  for (int axis = 2; axis >= 0; axis--)
    index = index * (range->high[axis] - range->low[axis]) + at[axis] - range->low[axis];
  return index;
}

static Range block_cubes(const Box *box, int64_t block)
{
  Range range;
  for (int axis = 0; axis < 3; block /= box->blocks[axis++]) {
    const int64_t place = block % box->blocks[axis];
    range.low[axis] = place * box->cubes[axis] / box->blocks[axis];
    range.high[axis] = (place + 1) * box->cubes[axis] / box->blocks[axis];
  }
  return range;
}

static Range block_points(const Box *box, int64_t block)
{
  Range range = block_cubes(box, block);
  for (int axis = 0; axis < box->dimension; axis++)
    range.low[axis] *= box->order, range.high[axis] = range.high[axis] * box->order + 1;
  return range;
}

/* Kuhn's triangulation has a simplex for each order in which the axes lead from one corner of the cube to the opposite
 * one. A corner is given by a bit for each axis, and the corners by positive orientation. */
static const int kuhn_corners[2][MAX_TEMPLATES][4] = {
    {{0, 1, 3}, {0, 3, 2}}, {{0, 1, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 5, 1, 7}, {0, 3, 2, 7}, {0, 6, 4, 7}}};

static void cut_cube(Box *box, stbddc_fem_mesh *mesh)
{
  const FemCellType *type = &fem_cell_types[box->type];
  const bool simplex = type->shape->family == SIMPLEX;
  mesh->template_count = !simplex ? 1 : box->dimension == 2 ? 2 : 6;
  for (int t = 0; t < mesh->template_count; t++)
    for (int i = 0; i < type->nodes; i++)
      for (int axis = 0; axis < box->dimension; axis++) {
        int halves = 0;
        for (int a = 0; a < 3; a++) {
          const int corner = simplex ? kuhn_corners[box->dimension == 3][t][a + 1] : 1 << a;
          halves += fem_node_position(type->shape, i, a) * (corner >> axis & 1);
        }
        box->steps[t][i][axis] = halves * box->order / 2;
        mesh->templates[t].x[i][axis] = box->size[axis] / (double)box->cubes[axis] * halves / 2;
      }
}

static stbddc_status read_arguments(stbddc_context *context, int shape, int order, const int64_t *cells,
                                    const double *size, const int64_t *blocks, Box *box)
{
  REQUIRE(context, shape >= STBDDC_FEM_LINE && shape <= STBDDC_FEM_HEXAHEDRON, STBDDC_ERROR_ARGUMENT,
          "%d is no shape of a cell", shape);
  REQUIRE(context, order == 1 || order == 2, STBDDC_ERROR_ARGUMENT, "a box has the order 1 or 2, not %d", order);
  REQUIRE(context, cells, STBDDC_ERROR_ARGUMENT, "the box's numbers of cells are NULL");
  box->type = (FemType)(order == 1 ? shape : shape + LINE3 - LINE2);
  box->dimension = fem_cell_types[box->type].shape->dimension;
  box->order = order;
  double points = 1;
  for (int axis = 0; axis < 3; axis++) {
    const bool used = axis < box->dimension;
    const char name = "xyz"[axis];
    box->cubes[axis] = used ? cells[axis] : 1;
    box->blocks[axis] = used && blocks ? blocks[axis] : 1;
    box->size[axis] = used && size ? size[axis] : 1;
    REQUIRE(context, box->cubes[axis] >= 1, STBDDC_ERROR_ARGUMENT, "the box needs at least one cell along %c", name);
    REQUIRE(context, box->size[axis] >= 1e-30 && box->size[axis] <= 1e30, STBDDC_ERROR_ARGUMENT,
            "the size of the box along %c is %g, and must lie between 1e-30 and 1e30", name, box->size[axis]);
    REQUIRE(context, box->blocks[axis] >= 1 && box->blocks[axis] <= box->cubes[axis], STBDDC_ERROR_ARGUMENT,
            "cannot cut the %lld cells along %c into %lld subdomains", (long long)box->cubes[axis], name,
            (long long)box->blocks[axis]);
    points *= (double)box->cubes[axis] * order + used;
    REQUIRE(context, box->cubes[axis] <= 1000000000 && points <= 1e15, STBDDC_ERROR_LIMIT,
            "the box is beyond the limits of 1e9 cells along an axis and 1e15 nodes");
    box->lattice[axis] = used ? box->cubes[axis] * order + 1 : 1;
  }
  return STBDDC_OK;
}

/* Judges by the fractions of the box that this rank holds and solves, before any loop over cells. The bytes are a
 * little under what the leanest solve was measured to take: a steady one, with equal subdomains. */
static stbddc_status require_room(const Box *box, const stbddc_fem_mesh *mesh, double held, double solved)
{
  const double cells = (double)mesh->total_cells, nodes = (double)mesh->total_nodes;
  enum { BYTES_FOR_CORNER = 24, BYTES_FOR_NODE = 160 };
  const double bytes = BYTES_FOR_CORNER * cells * fem_cell_types[box->type].nodes + BYTES_FOR_NODE * nodes;
  REQUIRE(mesh->handle.context, held * fmax(nodes, cells) <= 1e9, STBDDC_ERROR_LIMIT,
          "a box of %.3g cells and %.3g nodes is beyond the limit of 1e9 on one rank", cells, nodes);
  return stbddc_context_require_memory(mesh->handle.context, (held + solved) / 2 * bytes, "a problem on this box");
}

/* A point belongs to the block of the cube that begins there, or at the far end to the last. */
static bool owns_point(const Box *box, const int64_t at[3])
{
  int64_t block = 0;
  for (int axis = 2; axis >= 0; axis--) {
    const int64_t cube = at[axis] / box->order - (at[axis] == box->cubes[axis] * box->order);
    block = block * box->blocks[axis] + ((cube + 1) * box->blocks[axis] - 1) / box->cubes[axis];
  }
  return block >= box->first_block && block < box->end_block;
}

static Range hull_of_own_points(const Box *box)
{
  if (box->first_block == box->end_block) return (Range){{0}, {0}};
  Range hull = block_points(box, box->first_block);
  for (int64_t block = box->first_block; block < box->end_block; block++) {
    const Range points = block_points(box, block);
    for (int axis = 0; axis < 3; axis++) {
      if (points.low[axis] < hull.low[axis]) hull.low[axis] = points.low[axis];
      if (points.high[axis] > hull.high[axis]) hull.high[axis] = points.high[axis];
    }
  }
  return hull;
}

/* Gives each point of the hull that this rank has the number of its node. */
static stbddc_status make_nodes(const Box *box, const Range *hull, bool whole, int32_t *node_at, stbddc_fem_mesh *mesh)
{
  stbddc_context *context = mesh->handle.context;
  const Range lattice = {{0}, {box->lattice[0], box->lattice[1], box->lattice[2]}};
  int64_t at[3];
  for (int64_t block = box->first_block; block < box->end_block; block++) {
    const Range points = block_points(box, block);
    FOR_EACH_IN (points, at) node_at[range_index(hull, at)] = 1;
  }
  for (int64_t i = 0; i < range_size(hull); i++) node_at[i] = node_at[i] ? (int32_t)mesh->node_count++ : -1;
  ALLOCATE(context, mesh->coordinates, mesh->node_count);
  if (!whole) ALLOCATE(context, mesh->labels, mesh->node_count);
  if (!whole) ALLOCATE(context, mesh->owned, mesh->node_count);
  FOR_EACH_IN (*hull, at) {
    const int32_t node = node_at[range_index(hull, at)];
    if (node < 0) continue;
    for (int axis = 0; axis < box->dimension; axis++)
      mesh->coordinates[node][axis] = box->size[axis] * ((double)at[axis] / (double)(box->lattice[axis] - 1));
    if (!whole) mesh->labels[node] = range_index(&lattice, at), mesh->owned[node] = owns_point(box, at);
  }
  return STBDDC_OK;
}

static stbddc_status make_sides(stbddc_fem_mesh *mesh)
{
  static const char names[6][5] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
  for (int side = 0; side < 2 * mesh->dimension; side++) {
    const FemGroup group = {.number = side + 1, .dimension = mesh->dimension - 1};
    APPEND(mesh->handle.context, mesh->groups, group);
    ALLOCATE(mesh->handle.context, mesh->groups.at[side].name, sizeof names[side]);
    memcpy(mesh->groups.at[side].name, names[side], sizeof names[side]);
  }
  return STBDDC_OK;
}

/* Adds the faces of a cell in the cube `at` to the sides that they lie on. */
static stbddc_status add_to_sides(const Box *box, const int64_t at[3], int64_t cell, stbddc_fem_mesh *mesh)
{
  const FemShape *shape = fem_cell_types[box->type].shape;
  for (int side = 0; side < 2 * box->dimension; side++) {
    const int axis = side / 2, far = side % 2;
    if (at[axis] != far * (box->cubes[axis] - 1)) continue;
    for (int face = 0; face < shape->face_count; face++) {
      bool on_side = true;
      for (int c = 0; c < shape->faces[face].count; c++)
        on_side =
            on_side && box->steps[cell % mesh->template_count][shape->faces[face].corners[c]][axis] == far * box->order;
      if (!on_side) continue;
      APPEND(mesh->handle.context, mesh->groups.at[side].members, FACET_STRIDE * cell + face);
      APPEND(mesh->handle.context, mesh->boundary, FACET_STRIDE * cell + face);
    }
  }
  return STBDDC_OK;
}

static stbddc_status make_cube(const Box *box, const Range *hull, const int32_t *node_at, const int64_t at[3],
                               int64_t block, stbddc_fem_mesh *mesh)
{
  const int n = fem_cell_types[box->type].nodes;
  for (int t = 0; t < mesh->template_count; t++) {
    const int64_t cell = mesh->cell_count++;
    for (int i = 0; i < n; i++) {
      int64_t point[3];
      for (int axis = 0; axis < 3; axis++) point[axis] = at[axis] * box->order + box->steps[t][i][axis];
      mesh->nodes[cell * n + i] = node_at[range_index(hull, point)];
    }
    mesh->types[cell] = (uint8_t)box->type;
    mesh->offsets[cell + 1] = (cell + 1) * n;
    if (mesh->parts) mesh->parts[cell] = block;
    TRY(add_to_sides(box, at, cell, mesh));
  }
  return STBDDC_OK;
}

/* Cells come block by block, so that equal blocks are equal in every respect. */
static stbddc_status make_own_part(const Box *box, bool whole, bool with_parts, stbddc_fem_mesh *mesh)
{
  stbddc_context *context = mesh->handle.context;
  const Range hull = hull_of_own_points(box);
  SCOPED int32_t *node_at = NULL;
  ALLOCATE(context, node_at, range_size(&hull));
  TRY(make_nodes(box, &hull, whole, node_at, mesh));
  TRY(make_sides(mesh));

  int64_t cells = 0, at[3];
  for (int64_t block = box->first_block; block < box->end_block; block++) {
    const Range cubes = block_cubes(box, block);
    cells += range_size(&cubes) * mesh->template_count;
  }
  ALLOCATE(context, mesh->types, cells);
  ALLOCATE(context, mesh->offsets, cells + 1);
  ALLOCATE(context, mesh->nodes, cells * fem_cell_types[box->type].nodes);
  if (with_parts) ALLOCATE(context, mesh->parts, cells);
  for (int64_t block = box->first_block; block < box->end_block; block++) {
    const Range cubes = block_cubes(box, block);
    FOR_EACH_IN (cubes, at) TRY(make_cube(box, &hull, node_at, at, block, mesh));
  }
  return STBDDC_OK;
}

static stbddc_status build(Box *box, bool whole, bool with_parts, stbddc_fem_mesh *mesh)
{
  int rank, ranks, coarse_ranks;
  TRY(stbddc_context_get_grid(mesh->handle.context, &rank, &ranks, NULL, NULL));
  TRY(stbddc_context_get_coarse_ranks(mesh->handle.context, &coarse_ranks));
  whole = whole || !with_parts || ranks == 1;
  ranks -= coarse_ranks;
  const int64_t blocks = box->blocks[0] * box->blocks[1] * box->blocks[2], each = blocks / ranks, rest = blocks % ranks;
  box->first_block = whole || rank >= ranks ? 0 : rank * each + (rank < rest ? rank : rest);
  box->end_block = whole ? blocks : rank >= ranks ? 0 : box->first_block + each + (rank < rest);

  cut_cube(box, mesh);
  mesh->dimension = box->dimension;
  mesh->order = box->order;
  memcpy(mesh->lattice, box->lattice, sizeof mesh->lattice);
  mesh->total_cells = box->cubes[0] * box->cubes[1] * box->cubes[2] * mesh->template_count;
  mesh->total_nodes = box->lattice[0] * box->lattice[1] * box->lattice[2];
  const double held = (double)(box->end_block - box->first_block) / (double)blocks;
  TRY(require_room(box, mesh, held, whole ? 1.0 / ranks : held));
  TRY(fem_mesh_use_type(mesh, box->type));
  return make_own_part(box, whole, with_parts, mesh);
}

static stbddc_status create(stbddc_context *context, int shape, int order, const int64_t *cells, const double *size,
                            const int64_t *blocks, bool whole, stbddc_fem_mesh **result)
{
  Box box = {0};
  stbddc_fem_mesh *mesh = NULL;
  stbddc_status status = fem_mesh_create(context, &mesh);
  if (!status) status = read_arguments(context, shape, order, cells, size, blocks, &box);
  if (!status) status = build(&box, whole, blocks, mesh);
  return fem_hand_over(context, status, mesh, result);
}

stbddc_status stbddc_fem_mesh_create_box(stbddc_context *context, int shape, int order, const int64_t *cells,
                                         const double *size, const int64_t *blocks, stbddc_fem_mesh **mesh)
{
  return create(context, shape, order, cells, size, blocks, false, mesh);
}

stbddc_status stbddc_fem_mesh_create_box_whole(stbddc_context *context, int shape, int order, const int64_t *cells,
                                               const double *size, const int64_t *blocks, stbddc_fem_mesh **mesh)
{
  return create(context, shape, order, cells, size, blocks, true, mesh);
}
