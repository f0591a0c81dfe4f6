/* A step's matrices in terms of M and dt K, and what becomes of them when steps are merged. */
#ifndef STBDDC_PRECOND_HIERARCHY_STEP_FORM_H
#define STBDDC_PRECOND_HIERARCHY_STEP_FORM_H

#include "linalg/sparse.h"
#include "time/scheme.h"

typedef struct {
  double at[MAX_STAGES][MAX_STAGES];
} StageMatrix;

/* M (x) mass + dt K (x) stiffness. */
typedef struct {
  StageMatrix mass, stiffness;
} Factors;

/* D u_k - B u_(k-1), on vectors in which the stages of a DOF follow each other. */
typedef struct {
  int stages;
  double node[MAX_STAGES];
  Factors diagonal, below;
  double span; /* in steps of the finest level */
} StepForm;

StepForm step_form_of_scheme(const Scheme *scheme);

/* Evaluates the polynomial of a long step at the stages of one of the `pieces` equal steps in it. */
StageMatrix step_form_interpolation(const StepForm *form, int piece, int pieces);

/* The Galerkin form of one step that stands for so many. For DG it is DG with the longer step. */
StepForm step_form_merge(const StepForm *form, int pieces);

/* The matrix of `factors`, for M and dt K on one pattern. Pairs of stages that are never coupled have no entries. */
stbddc_status step_matrix_create(Runtime *rt, const Sparse *mass, const Sparse *stiffness, int stages,
                                 const Factors *factors, Sparse *matrix);

#endif
