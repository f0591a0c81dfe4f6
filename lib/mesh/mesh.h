/* The mesh as the library sees it: elements as lists of DOFs, with optional facts about the DOFs.
 *
 * A "mesh DOF" numbers the distinct labels of this rank in ascending order. An "entry" is a place in the host's nodal
 * vectors. A mesh of owned rows numbers its DOFs as OwnedRows says. */
#pragma once
#include "base/index_map.h"
#include "comm/context.h"
#include "linalg/ownership.h"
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

/* The host's ranks each own some consecutive rows of the assembled matrices. Each row has a rank that works on it,
 * usually its owner, and a coupling belongs to the lower of its two workers. The mesh DOFs of a rank are:
 *
 *     0              worked                              held                              dof_count
 *     | rows that it works on | their neighbours on higher ranks | its own rows that it does not hold |
 *
 * Only the held DOFs are in the graph, the elements and the matrices, which have the assembled values. Inside the
 * library a nodal vector goes on after the host's entries, with the "copies": the held rows that other ranks own. So
 * `entry_of` and `dof_of_entry` are each other's inverse. */
typedef struct {
  Ownership own;
  int32_t worked, held;
  int32_t *degrees;     /* [held]: the neighbours on all ranks */
  int32_t fixed_copies; /* they follow the host's own in `dirichlet_dofs` */
  Sparse shares;        /* once there are elements: this rank's part of those that have an entry between shared DOFs */
  ExchangePlan plan;    /* from the host's entries to the copies */
  Exchange exchange;
  double *nodal; /* [dof_count]: work space */
} OwnedRows;

/* See mesh/idle.h. */
typedef struct {
  bool *is_idle;     /* [dof_count] */
  ExchangePlan plan; /* of all the DOFs that ranks share */
  Exchange exchange;
} IdleDofs;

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
  IdleDofs *idle;               /* NULL unless some rank has one */
  OwnedRows *rows;              /* may be NULL */
};

/* Collective, as the public functions. mesh_create leaves a handle to release in *mesh even if it fails. */
stbddc_status mesh_create(stbddc_context *context, bool whole, int64_t element_count, const int64_t *offsets,
                          const int64_t *labels, int index_base, stbddc_mesh **mesh);
stbddc_status mesh_set_numbering(stbddc_mesh *mesh, int64_t length, const int64_t *labels);

/* Gives a mesh from matrices its elements, unless it has them. For owned rows it is collective. */
stbddc_status mesh_find_elements(stbddc_mesh *mesh);

/* The same for a call in which the host speaks of elements, which one with owned rows cannot. */
stbddc_status mesh_require_elements(stbddc_mesh *mesh);

/* The first DOFs, which are all that elements can have. */
static inline int32_t mesh_held_dofs(const stbddc_mesh *mesh)
{
  return mesh->rows ? mesh->rows->held : mesh->dof_count;
}

/* The length of a nodal vector with its copies, and of `dirichlet_dofs` with theirs. */
static inline int32_t mesh_nodal_room(const stbddc_mesh *mesh)
{
  return mesh->rows ? mesh->dof_count : mesh->entry_count;
}

static inline int32_t mesh_fixed_count(const stbddc_mesh *mesh)
{
  return mesh->dirichlet_count + (mesh->rows ? mesh->rows->fixed_copies : 0);
}

/* Of owned rows: whether another rank holds a held DOF too. */
static inline bool mesh_is_shared_row(const stbddc_mesh *mesh, int32_t dof)
{
  return dof >= mesh->rows->worked || mesh->rows->degrees[dof] > mesh->graph.start[dof + 1] - mesh->graph.start[dof];
}

/* Of owned rows: whether this rank is the one that an entry between held DOFs belongs to. */
static inline bool mesh_answers_for(const stbddc_mesh *mesh, int32_t row, int32_t column)
{
  return MIN(row, column) < mesh->rows->worked;
}

/* Collective. The sum of a count over the ranks that each hold a part of the mesh. */
static inline int64_t mesh_sum(const stbddc_mesh *mesh, int64_t count)
{
  return mesh->whole ? count : comm_sum_integer(handle_grid(mesh)->space, count);
}

/* Collective. The DOFs of all ranks. Those that several ranks' elements have count more than once. */
static inline int64_t mesh_all_dofs(const stbddc_mesh *mesh)
{
  return mesh->rows ? mesh->rows->own.total : mesh_sum(mesh, mesh->dof_count);
}

/* Collective. Whether the mesh has three dimensions, as its coordinates or else its couplings show. */
stbddc_status mesh_is_solid(const stbddc_mesh *mesh, bool *is_solid);

/* Collective. Fails unless the ranks that hold copies of the elements have the same. */
stbddc_status mesh_require_same_elements(const stbddc_mesh *mesh);

/* Whether anything stands on the numbers of its DOFs and entries. */
bool mesh_is_described(const stbddc_mesh *mesh);

void mesh_free_members(void *mesh);
void mesh_release(stbddc_mesh *mesh);
void idle_dofs_destroy(IdleDofs **idle);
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

/* The DOF with this label, or -1. Of owned rows only the rank's own are found. */
int32_t mesh_find_label(const stbddc_mesh *mesh, int64_t label);

/* Fails unless `vector` can be a nodal vector; `what` names it. */
stbddc_status mesh_check_nodal(const stbddc_mesh *mesh, int64_t length, const void *vector, const char *what);

/* Copies a consistent nodal vector with `width` values in each entry to the mesh DOFs. Refuses NaN and infinity.
 * NULL stands for zeros. For owned rows it is collective in space, and needs a checkpoint before it. */
stbddc_status mesh_read_nodal(const stbddc_mesh *mesh, int width, const double *nodal, const char *what,
                              double *by_dof);

/* The other way, for a width of 1. */
void mesh_write_nodal(const stbddc_mesh *mesh, const double *by_dof, double *nodal);

/* Collective. Fails unless the ranks that share a DOF have the same value for it, to about eight digits. */
stbddc_status mesh_require_consistent(const stbddc_mesh *mesh, const double *by_dof, const char *what);
