/* Matches the faces of the cells with each other, for the boundary, and with the file's elements on them. */
#include "kits/fem/gmsh/file.h"
#include "kits/fem/mesh/match.h"

static const FemShape *shape_of(const stbddc_fem_mesh *mesh, int64_t cell)
{
  return fem_cell_types[mesh->types[cell]].shape;
}

static void add_faces(const stbddc_fem_mesh *mesh, FemSets *sets, int64_t *facet_of)
{
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    const FemShape *shape = shape_of(mesh, cell);
    for (int face = 0; face < shape->face_count; face++) {
      facet_of[sets->count] = FACET_STRIDE * cell + face;
      fem_sets_add(sets, shape->faces[face].count, fem_cell_nodes(mesh, cell), shape->faces[face].corners);
    }
  }
}

/* The triangles that another cell could share with half of a quadrilateral face. */
static void add_halves_of_faces(const stbddc_fem_mesh *mesh, FemSets *sets)
{
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    const FemShape *shape = shape_of(mesh, cell);
    for (int face = 0; face < shape->face_count; face++) {
      const int *corners = shape->faces[face].corners;
      for (int i = 0; shape->faces[face].count == 4 && i < 4; i++)
        fem_sets_add(sets, 3, fem_cell_nodes(mesh, cell),
                     (int[]){corners[i], corners[(i + 1) % 4], corners[(i + 2) % 4]});
    }
  }
}

/* Whether the element could be a face; if so, gives its corners. */
static bool could_be_face(const GmshFile *file, const stbddc_fem_mesh *mesh, int64_t e, int32_t *corners)
{
  const GmshElement *element = &file->elements.at[e];
  if (gmsh_shape(element)->dimension != mesh->dimension - 1) return false;
  for (int i = 0; i < gmsh_shape(element)->corners; i++) {
    corners[i] = (int32_t)file->element_nodes.at[element->first_node + i];
    if (corners[i] < 0) return false;
  }
  return true;
}

static stbddc_status refuse_gap(const GmshFile *file, const stbddc_fem_mesh *mesh, int64_t facet)
{
  const double *x = mesh->coordinates[fem_facet_corner(mesh, facet, 0)];
  return FAIL(mesh->handle.context, STBDDC_ERROR_UNSUPPORTED,
              "%.200s: cells of different kinds meet at (%g, %g, %g) without sharing all nodes of a face", file->name,
              x[0], x[1], x[2]);
}

static stbddc_status find_boundary(const GmshFile *file, stbddc_fem_mesh *mesh, const FemSets *sets, int64_t faces,
                                   const int64_t *facet_of)
{
  SCOPED bool *shared = NULL;
  ALLOCATE(mesh->handle.context, shared, faces);
  for (int64_t f = 0; f < faces; f++) {
    const int64_t first = sets->first[f];
    if (first == f) continue;
    shared[f] = shared[first] = true;
    if (mesh->order == 2 && __builtin_popcount(fem_facet_rule(mesh, facet_of[f])->node_mask) !=
                                __builtin_popcount(fem_facet_rule(mesh, facet_of[first])->node_mask))
      return refuse_gap(file, mesh, facet_of[f]);
  }
  for (int64_t f = 0; f < faces; f++)
    if (!shared[f]) APPEND(mesh->handle.context, mesh->boundary, facet_of[f]);
  return STBDDC_OK;
}

stbddc_status gmsh_find_facets(const GmshFile *file, stbddc_fem_mesh *mesh, int64_t *member)
{
  stbddc_context *context = mesh->handle.context;
  int64_t faces = 0, squares = 0, candidates = 0;
  int32_t corners[MAX_FACE_CORNERS];
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    for (int face = 0; face < shape_of(mesh, cell)->face_count; face++)
      faces++, squares += shape_of(mesh, cell)->faces[face].count == 4;
  for (int64_t e = 0; e < file->elements.count; e++) candidates += could_be_face(file, mesh, e, corners);
  const int64_t halves = squares < faces ? 4 * squares : 0;

  SCOPED_BY(fem_sets_free) FemSets sets = {0};
  SCOPED int64_t *facet_of = NULL;
  TRY(fem_sets_create(context, faces + halves + candidates, 1 << (mesh->dimension - 1), &sets));
  ALLOCATE(context, facet_of, faces);
  add_faces(mesh, &sets, facet_of);
  if (halves) add_halves_of_faces(mesh, &sets);
  for (int64_t e = 0; e < file->elements.count; e++)
    if (could_be_face(file, mesh, e, corners))
      fem_sets_add(&sets, gmsh_shape(&file->elements.at[e])->corners, corners, NULL);
  TRY(fem_sets_match(context, mesh->node_count, &sets));

  const int64_t *first = &sets.first[faces];
  for (int64_t h = 0; h < halves; h++, first++)
    if (*first < faces) return refuse_gap(file, mesh, facet_of[*first]);
  for (int64_t e = 0; e < file->elements.count; e++) {
    if (!could_be_face(file, mesh, e, corners)) continue;
    if (*first < faces) member[e] = facet_of[*first];
    first++;
  }
  return find_boundary(file, mesh, &sets, faces, facet_of);
}
