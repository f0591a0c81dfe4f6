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
  int64_t listed[3]; /* if only a part is read: the elements in the whole file, their corners, and their nodes */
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

/* An element as it is read, with the tag of its entity, or in version 2 of its physical group. */
typedef struct {
  int64_t tag, owner;
  FemType type;
  int64_t nodes[MAX_NODES];
} GmshEntry;

/* Receives the nodes or the elements in place of the file's lists. The section of the other is skipped. */
typedef struct {
  stbddc_status (*node)(void *data, const GmshNode *node);
  stbddc_status (*element)(void *data, const GmshEntry *entry);
  void *data;
} GmshSieve;

typedef struct {
  const char *name;
  const GmshSieve *sieve; /* NULL unless only a part is read */
  int64_t listed_nodes;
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

stbddc_status gmsh_add_element(stbddc_context *context, const GmshEntry *entry, GmshFile *file);

/* The steps from a file to a mesh. Each uses up parts of the file. The first turns the tags in `element_nodes` and
 * `pairs` into the mesh's nodes, -1 for those of no cell, and gives each element's cell, or -1, in `member`; the second
 * adds the facets there. The first leaves only the mesh's nodes in `nodes`. For a part of a file, the mesh must come
 * with the dimension and the order of the file's first cell. */
stbddc_status gmsh_make_cells(GmshFile *file, int order, stbddc_fem_mesh *mesh, int64_t *member);
stbddc_status gmsh_find_facets(const GmshFile *file, stbddc_fem_mesh *mesh, int64_t *member);
stbddc_status gmsh_join_periodic_sides(const GmshFile *file, stbddc_fem_mesh *mesh);
stbddc_status gmsh_make_groups(GmshFile *file, const int64_t *member, stbddc_fem_mesh *mesh);

/* All four. `member` has a place for each element. */
stbddc_status gmsh_interpret(GmshFile *file, int order, stbddc_fem_mesh *mesh, int64_t *member);

/* Parses and interprets, into an empty mesh. */
stbddc_status gmsh_read(FILE *stream, const char *name, int order, stbddc_fem_mesh *mesh);

/* Collective. The body of a public function that makes a mesh from a file. */
typedef stbddc_status GmshReader(FILE *stream, const char *name, int order, stbddc_fem_mesh *mesh);
stbddc_status gmsh_create_mesh(stbddc_context *context, const char *path, int order, GmshReader *read,
                               stbddc_fem_mesh **mesh);

static inline const FemShape *gmsh_shape(const GmshElement *element)
{
  return fem_cell_types[element->type].shape;
}

static inline int gmsh_compare(int64_t a, int64_t b)
{
  return (a > b) - (a < b);
}
