/* The public operator: the host's callbacks for M, K, f and the prescribed values. */
#ifndef STBDDC_OPERATOR_OPERATOR_H
#define STBDDC_OPERATOR_OPERATOR_H

#include "mesh/mesh.h"

/* One term of the equation. At most one of the callbacks is set; with none, the term is zero. */
typedef struct {
  const char *name;
  int dependence;
  stbddc_element_fn by_elements;
  stbddc_vector_fn as_vector;
  void *user;
} Term;

struct stbddc_operator {
  Handle handle;
  stbddc_mesh *mesh;
  bool column_major;
  Term mass, stiffness, load, nodal_load, dirichlet;
  bool nodal_load_is_additive;
  int64_t matrix_version; /* rises whenever M or K is set */
  stbddc_release_fn release;
  void *release_user;
};

void operator_release(stbddc_operator *op);

static inline bool term_is_set(const Term *term)
{
  return term->by_elements || term->as_vector;
}

#endif
