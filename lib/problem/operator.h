/* The public operator: the host's callbacks for M, K, f and the prescribed values. */
#pragma once
#include "mesh/mesh.h"

/* The values of a term that the host gave as an array or as a sparse matrix. */
typedef struct {
  int index_base;
  int64_t *start; /* [element_count + 1], or NULL for a vector */
  double *values;
  int64_t length;

  Sparse matrix;      /* over the mesh DOFs, in place of the above */
  bool exceeds_graph; /* it couples DOFs that only the mesh's elements join */
  int32_t *places;    /* [length]: where a callback's `values` go in it, or -1; may be NULL */

  /* Of owned rows, and else NULL */
  struct RowTransfer *transfer; /* for a callback; `places` then sort its values by rows, into `sorted` */
  double *sorted;
  double *totals; /* see find_row_totals */
} Stored;

void stored_destroy(Stored **stored);

/* One term of the equation. It has one of the callbacks, or a stored matrix, or is zero. A stored matrix with a
 * callback holds the values that were last asked for; see problem/entries.h. */
typedef struct {
  const char *name;
  int dependence;
  stbddc_element_fn by_elements;
  stbddc_vector_fn as_vector;
  void *user;
  Stored *stored;  /* owned by the term; may be NULL */
  int64_t version; /* the operator's when it was set */
} Term;

struct stbddc_operator {
  Handle handle;
  stbddc_mesh *mesh;
  bool column_major;
  Term mass, stiffness, load, nodal_load, dirichlet, residual, nodal_residual, jacobian;
  bool nodal_load_is_additive, nodal_residual_is_additive;
  bool *load_support; /* [element_count]: where the load by elements may be other than zero; NULL for all */
  int64_t batch_size; /* in values */
  Term amplitudes;    /* of the shapes */
  Sparse shapes;      /* shapes x entries of a nodal vector */
  bool shapes_are_additive;
  int64_t shapes_version; /* rises whenever they are set */
  bool reads_step_size;   /* the callback of a constant matrix has asked for it, on this rank */
  int64_t matrix_version; /* rises whenever M, K or the Jacobian is set */
  stbddc_release_fn release;
  void *release_user;
};

void operator_release(stbddc_operator *op);

/* Collective. Replaces a term of the operator. What the new one owns is freed if that fails. */
stbddc_status operator_set_term(stbddc_operator *op, Term *place, Term term);

/* Collective. Fails unless all ranks give the same valid kind of nodal load. */
stbddc_status operator_check_kind(const stbddc_operator *op, int kind);

static inline bool term_is_assembled(const Term *term)
{
  return term->stored && term->stored->matrix.start;
}

static inline bool term_is_set(const Term *term)
{
  return term->by_elements || term->as_vector || term_is_assembled(term);
}

static inline bool term_reads_solution(const Term *term)
{
  return term->dependence == STBDDC_VARIES_WITH_SOLUTION;
}

/* The values that a term's `as_vector` writes. */
static inline int64_t operator_vector_length(const stbddc_operator *op, const Term *term)
{
  if (term_is_assembled(term)) return term->stored->length;
  if (term == &op->amplitudes) return op->shapes.rows;
  return term == &op->dirichlet ? op->mesh->dirichlet_count : op->mesh->entry_count;
}

static inline bool operator_loads_depend(const stbddc_operator *op)
{
  return term_reads_solution(&op->load) || term_reads_solution(&op->nodal_load) || term_reads_solution(&op->residual) ||
         term_reads_solution(&op->nodal_residual);
}

static inline bool operator_is_nonlinear(const stbddc_operator *op)
{
  return term_reads_solution(&op->mass) || term_reads_solution(&op->stiffness) || operator_loads_depend(op);
}
