/* Nodes, cells and named groups, as this rank holds them. */
#pragma once
#include "kits/fem/element/geometry.h"

enum { GROUP_NAME_SIZE = 256, MAX_TEMPLATES = 6 };

/* A facet is one face of one cell, with the number FACET_STRIDE * cell + face. */
enum { FACET_STRIDE = 8 };

typedef struct {
  char *name; /* NULL if it has only its number */
  int64_t number;
  int dimension;
  FemIndices members; /* cells; facets if the dimension is one less than theirs; else nodes */
  int64_t strays;     /* its elements that lie on no cell */

  /* Only in a part of a file's mesh */
  int64_t listed; /* the members that the whole file lists */
  FemIndices rim; /* this rank's nodes on the cells or facets that other ranks have */
} FemGroup;

struct stbddc_fem_mesh {
  FemHandle handle;
  int dimension, order;
  int64_t node_count, cell_count, total_nodes, total_cells;
  double (*coordinates)[3];
  uint8_t *types;   /* the FemType of each cell */
  int64_t *offsets; /* of each cell in `nodes`, and the end */
  int32_t *nodes;
  FemElement *elements[TYPE_COUNT]; /* of the types that occur */
  FemIndices boundary;              /* facets */
  LIST(FemGroup) groups;
  bool has_lost_groups; /* the file names groups, but puts no element into one */
  int32_t *masters;     /* for each node, the lowest one with the same value; NULL unless the mesh is periodic */

  /* On a box, a cell is a shifted copy of templates[cell % template_count]. Its matrices come from the template, since
   * differences of coordinates would round differently in every cell, and equal subdomains could share nothing. */
  int template_count;
  FemNodes templates[MAX_TEMPLATES];
  int64_t lattice[3]; /* the nodes along each axis */
  int64_t *parts;     /* the subdomain of each cell, or NULL */

  /* Both NULL if every rank holds the whole mesh */
  int64_t *labels; /* of each node's unknown in the whole mesh */
  bool *owned;     /* true on one of the ranks that share a node */

  /* 0 unless this is a part of a file's mesh */
  int axes;                       /* of the whole */
  int64_t listings, own_listings; /* how often the file lists any cell, and one of this rank's */
};

/* An empty mesh. Release it after a failure too. */
stbddc_status fem_mesh_create(stbddc_context *context, stbddc_fem_mesh **mesh);

/* Tabulates the element of a cell type, unless that is done. */
stbddc_status fem_mesh_use_type(stbddc_fem_mesh *mesh, FemType type);

static inline const FemElement *fem_cell_element(const stbddc_fem_mesh *mesh, int64_t cell)
{
  return mesh->elements[mesh->types[cell]];
}

static inline const int32_t *fem_cell_nodes(const stbddc_fem_mesh *mesh, int64_t cell)
{
  return &mesh->nodes[mesh->offsets[cell]];
}

/* The node that stands for this one and its periodic copies. */
static inline int64_t fem_node_master(const stbddc_fem_mesh *mesh, int64_t node)
{
  return mesh->masters ? mesh->masters[node] : node;
}

/* The number of a node's unknown in the whole mesh. */
static inline int64_t fem_node_label(const stbddc_fem_mesh *mesh, int64_t node)
{
  return mesh->labels ? mesh->labels[node] : fem_node_master(mesh, node);
}

static inline const FemFace *fem_facet_face(const stbddc_fem_mesh *mesh, int64_t facet)
{
  return &fem_cell_types[mesh->types[facet / FACET_STRIDE]].shape->faces[facet % FACET_STRIDE];
}

/* The node at a corner of a facet. */
static inline int32_t fem_facet_corner(const stbddc_fem_mesh *mesh, int64_t facet, int corner)
{
  return fem_cell_nodes(mesh, facet / FACET_STRIDE)[fem_facet_face(mesh, facet)->corners[corner]];
}

static inline const FemRule *fem_facet_rule(const stbddc_fem_mesh *mesh, int64_t facet)
{
  return &fem_cell_element(mesh, facet / FACET_STRIDE)->faces[facet % FACET_STRIDE];
}

/* The cell's nodes relative to its first: a template, or `room` filled in. */
const FemNodes *fem_cell_shape(const stbddc_fem_mesh *mesh, int64_t cell, FemNodes *room);

/* The number of axes up to the last along which the mesh extends. */
int fem_mesh_axes(const stbddc_fem_mesh *mesh);

/* The same for a mesh with these extents. */
int fem_axes_of_extent(int dimension, const double extent[3]);

/* Fails unless `values` is a nodal vector. */
stbddc_status fem_require_nodal(const stbddc_fem_mesh *mesh, int64_t length, const double *values);

/* ---- Groups ---- */

typedef enum { ON_CELLS = 1, ON_FACETS = 2, ON_NODES = 4 } FemPlace;

FemPlace fem_group_place(const stbddc_fem_mesh *mesh, const FemGroup *group);

/* Appends the indices of the groups with this name, or else this number, that lie in one of the `places`. Gmsh numbers
 * each dimension apart, so facets come before nodes, and nodes before cells. `purpose` serves the message. */
stbddc_status fem_find_groups(const stbddc_fem_mesh *mesh, const char *name, int places, const char *purpose,
                              FemIndices *found);

/* Writes `mark` at the nodes of a cell, a facet or a node. */
void fem_mark_nodes(const stbddc_fem_mesh *mesh, FemPlace place, int64_t member, int32_t mark, int32_t *marks);

/* Sets the bits of these facets in `faces`, which has a bit for each face of each cell. */
void fem_mark_facets(const FemIndices *facets, uint8_t *faces);
