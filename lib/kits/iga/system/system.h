/* The linear system of a problem: its matrix, and the inverse that is exact or preconditions. */
#pragma once
#include "kits/iga/system/diagonal.h"
#include "kits/iga/system/form.h"
#include "kits/iga/system/qz.h"
#include "linalg/krylov.h"

/* What stays the same through the life of a problem. */
typedef struct {
  Domain domain;
  stbddc_iga_map *map; /* NULL with a host's matrices */
  Matrices matrices;
  Splines splines; /* of dimension 0 with a host's matrices, whose DOFs make the layer */
  Layers layers;
  bool *is_fixed;     /* in a layer; the whole of the first is fixed too */
  int64_t free_count; /* in a layer */
} Discretisation;

/* Sets the prescribed coefficients of a vector to zero. */
void clear_fixed(const Discretisation *problem, double *x);

typedef struct {
  const Discretisation *problem; /* NULL until the set-up is complete */
  double delta;
  int threads;
  Form form;
  Kronecker kronecker;
  Diagonal diagonal;
  Qz qz;
} IgaSystem;

/* Collective. Free the result after a failure too. */
stbddc_status iga_system_create(const Discretisation *problem, double delta, IgaSystem *system);
void iga_system_free(IgaSystem *system);

/* Both are collective, cannot fail, and leave zeros in the prescribed rows. */
stbddc_status iga_system_apply(void *self, const double *x, double *y);
stbddc_status iga_system_precondition(void *self, const double *b, double *x);

static inline bool domain_is_mapped(Domain domain)
{
  return domain == DOMAIN_FIXED || domain == DOMAIN_MOVING;
}
