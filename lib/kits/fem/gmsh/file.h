/* What a Gmsh file says, before any of it is interpreted. The format is that of the Gmsh reference manual. */
#pragma once
#include "kits/fem/mesh/mesh.h"
#include <stdio.h>

typedef struct {
  int64_t tag, place; /* the place in the file */
  double x[3];
} GmshNode;

typedef struct {
  int64_t tag, first_node; /* in `element_nodes` */
  FemType type;
} GmshElement;

/* Entities and physical groups are numbered for each dimension apart. */
typedef struct {
  int64_t dimension, tag;
} GmshKey;

/* Consecutive elements of one entity; in version 2, of one physical group. */
typedef struct {
  GmshKey key;
  int64_t first, count;
} GmshRun;

typedef struct {
  GmshKey entity;
  int64_t physical;
} GmshLink;

typedef struct {
  GmshKey group; /* version 2.0 gives no dimension: -1 */
  char *text;
} GmshName;

typedef LIST(GmshRun) GmshRuns;

/* A node and its image under the periodic link with this number. */
typedef struct {
  int64_t link, nodes[2];
} GmshPair;

typedef struct {
  const char *name;
  int version; /* 2 or 4 */
  LIST(GmshNode) nodes;
  LIST(GmshElement) elements;
  FemIndices element_nodes;
  GmshRuns runs;
  LIST(GmshLink) links;
  LIST(GmshName) names;
  LIST(GmshPair) pairs; /* link by link */
} GmshFile;

/* Free the file after a failure too. */
stbddc_status gmsh_parse(stbddc_context *context, FILE *stream, GmshFile *file);
void gmsh_file_free(GmshFile *file);

/* The steps from a file to a mesh. Each uses up parts of the file. The first turns the tags in `element_nodes` and
 * `pairs` into the mesh's nodes, -1 for those of no cell, and gives each element's cell, or -1, in `member`; the second
 * adds the facets there. */
stbddc_status gmsh_make_cells(GmshFile *file, int order, stbddc_fem_mesh *mesh, int64_t *member);
stbddc_status gmsh_find_facets(const GmshFile *file, stbddc_fem_mesh *mesh, int64_t *member);
stbddc_status gmsh_join_periodic_sides(const GmshFile *file, stbddc_fem_mesh *mesh);
stbddc_status gmsh_make_groups(GmshFile *file, const int64_t *member, stbddc_fem_mesh *mesh);

/* All of the above, into an empty mesh. */
stbddc_status gmsh_read(FILE *stream, const char *name, int order, stbddc_fem_mesh *mesh);

static inline const FemShape *gmsh_shape(const GmshElement *element)
{
  return fem_cell_types[element->type].shape;
}

static inline int gmsh_compare(int64_t a, int64_t b)
{
  return (a > b) - (a < b);
}
