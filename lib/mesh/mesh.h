/* The mesh as the library sees it: elements as lists of DOFs, with optional facts about the DOFs.
 *
 * A "mesh DOF" numbers the distinct labels of this rank in ascending order. An "entry" is a place in the host's nodal
 * vectors. */
#pragma once
#include "base/index_map.h"
#include "comm/context.h"
#include "linalg/sparse.h"

/* An element's matrix must be indexable in 32 bits. */
enum { MAX_ELEMENT_SIZE = 40000 };

enum { MAX_NEAR_NULL = 32 };

/* The value at one label takes `weight` times the value at a label of the next coarser level. */
typedef struct {
  int64_t fine, coarse;
  double weight;
} Interpolant;

/* This rank's part of a prolongation that the host gave. They form a list from fine to coarse. */
typedef struct Prolongation {
  int32_t count;
  Interpolant *entries;
  struct Prolongation *coarser;
} Prolongation;

/* Linear constraints, as for hanging nodes. They are eliminated: in the mesh's elements the masters take the place of
 * the constrained labels, and what the host writes for an element passes through the same map. */
typedef struct {
  IndexMap labels;  /* the constrained ones, which are no mesh DOFs */
  Sparse masters;   /* constrained labels x mesh DOFs, with chains resolved and columns in any order */
  double *listers;  /* for each constrained label, the ranks in space that list it */
  int32_t *offsets; /* [element_count + 1]: of the elements as the host gave them */
  Sparse places;    /* the host's places x the places in the same element of the mesh */
} MeshConstraints;

struct stbddc_mesh {
  Handle handle;
  bool whole;      /* every rank has all elements */
  bool frozen;     /* a partition or an operator stands on it */
  bool fragmented; /* its elements come from a matrix's pattern, and may be parts of the true ones */
  int index_base;

  /* For a mesh from matrices: which DOFs they couple, without the diagonal. Its elements are found only when something
   * needs them, by mesh_find_elements. */
  Sparse graph;
  bool has_elements;

  int32_t element_count;
  int32_t *offsets;      /* [element_count + 1] */
  int32_t *element_dofs; /* [offsets[element_count]] */

  int32_t dof_count;
  int64_t *labels;   /* [dof_count], ascending */
  int32_t *entry_of; /* [dof_count]: the first entry with that label */

  bool has_numbering; /* of the host's own */
  int32_t entry_count;
  int64_t *entry_labels; /* [entry_count] */
  int32_t *dof_of_entry; /* [entry_count], or -1 */

  int32_t dirichlet_count;
  int32_t *dirichlet_dofs; /* in the host's order; -1 for a label in none of this rank's elements */

  int dimension;       /* 0 without coordinates */
  double *coordinates; /* [dof_count][dimension] */
  int component_count;
  int32_t *components; /* [dof_count], or NULL for one component */
  int near_null_count;
  double *near_null; /* [dof_count][near_null_count], or NULL */

  MeshConstraints *constraints; /* may be NULL */
  Prolongation *prolongations;  /* may be NULL */
};

/* Collective, as the public functions. mesh_create leaves a handle to release in *mesh even if it fails. */
stbddc_status mesh_create(stbddc_context *context, bool whole, int64_t element_count, const int64_t *offsets,
                          const int64_t *labels, int index_base, stbddc_mesh **mesh);
stbddc_status mesh_set_numbering(stbddc_mesh *mesh, int64_t length, const int64_t *labels);

/* Gives a mesh from matrices its elements, unless it has them. */
stbddc_status mesh_find_elements(stbddc_mesh *mesh);

/* Collective. The sum of a count over the ranks that each hold a part of the mesh. */
static inline int64_t mesh_sum(const stbddc_mesh *mesh, int64_t count)
{
  return mesh->whole ? count : comm_sum_integer(handle_grid(mesh)->space, count);
}

/* Collective. Whether the mesh has three dimensions, as its coordinates or else its couplings show. */
stbddc_status mesh_is_solid(const stbddc_mesh *mesh, bool *is_solid);

/* Collective. Fails unless the ranks that hold copies of the elements have the same. */
stbddc_status mesh_require_same_elements(const stbddc_mesh *mesh);

/* Whether anything stands on the numbers of its DOFs and entries. */
bool mesh_is_described(const stbddc_mesh *mesh);

void mesh_free_members(void *mesh);
void mesh_release(stbddc_mesh *mesh);
void prolongations_free(Prolongation **list);

static inline int32_t mesh_element_size(const stbddc_mesh *mesh, int32_t element)
{
  return mesh->offsets[element + 1] - mesh->offsets[element];
}

/* The size of an element as the host gave it, before constraints; and the values in its matrix, or else its vector. */
static inline int32_t mesh_given_size(const stbddc_mesh *mesh, int32_t element)
{
  const int32_t *offsets = mesh->constraints ? mesh->constraints->offsets : mesh->offsets;
  return offsets[element + 1] - offsets[element];
}

static inline int64_t mesh_given_values(const stbddc_mesh *mesh, int32_t element, bool matrix)
{
  const int64_t size = mesh_given_size(mesh, element);
  return matrix ? size * size : size;
}

/* Whether nodal vectors list the mesh DOFs in their own order. */
bool mesh_entries_are_dofs(const stbddc_mesh *mesh);

/* The DOF with this label, or -1. */
int32_t mesh_find_label(const stbddc_mesh *mesh, int64_t label);

/* Fails unless `vector` can be a nodal vector; `what` names it. */
stbddc_status mesh_check_nodal(const stbddc_mesh *mesh, int64_t length, const void *vector, const char *what);

/* Copies a consistent nodal vector with `width` values in each entry to the mesh DOFs. Refuses NaN and infinity. */
stbddc_status mesh_read_nodal(const stbddc_mesh *mesh, int width, const double *nodal, const char *what,
                              double *by_dof);

/* The other way, for a width of 1. */
void mesh_write_nodal(const stbddc_mesh *mesh, const double *by_dof, double *nodal);

/* Collective. Fails unless the ranks that share a DOF have the same value for it, to about eight digits. */
stbddc_status mesh_require_consistent(const stbddc_mesh *mesh, const double *by_dof, const char *what);
