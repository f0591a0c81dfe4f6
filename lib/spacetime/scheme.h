/* Time schemes, as small matrices. A step has one unknown U_j for each stage, of which the last is its end value, and
 * one equation for each stage i:
 *
 *     weight_i (M dt u' + dt K u - dt f) = 0   at the time point_i,
 *
 *     dt u' = sum over j of rate_ij U_j - rate_before_i u_before,      u = theta U_i + (1 - theta) u_before.
 *
 * Times count in steps, from the start of the step. With theta = 1 this is the Radau IIA method, which is DG in time
 * with the Lagrange basis on the Radau points: weight_i rate_ij is DG's matrix of the derivative and the jump, and the
 * weights are its diagonal mass matrix.
 *
 * Collected by unknowns, a step is  D U_k - B U_(k-1) = F_k.  The coefficients of D and B below are the one expansion
 * of the scheme, which the operator of a window and all methods use. */
#pragma once
#include "base/options.h"
#include "linalg/sparse.h"

enum { MAX_STAGES = 4 };

typedef struct {
  double at[MAX_STAGES][MAX_STAGES];
} StageMatrix;

/* Stands for the matrix  M (x) mass + dt K (x) stiffness,  where (x) is the Kronecker product. */
typedef struct {
  StageMatrix mass, stiffness;
} StepCoefficients;

typedef struct {
  int stages;
  double theta;            /* 1 if there are several stages */
  double node[MAX_STAGES]; /* the time of each unknown */
  double point[MAX_STAGES], weight[MAX_STAGES];
  StepCoefficients diagonal, below; /* of D and B */
  double span;                      /* the host's steps that one step stands for */
} Scheme;

/* DG of this degree, below MAX_STAGES. Degree 0 is backward Euler. */
Scheme scheme_radau(int degree);

Scheme scheme_from_options(const Options *options);

/* A step's polynomial passes through u_before at 0 and the unknowns at the nodes. At the time x, it is u_before plus
 * the sum of values[j] (U_j - u_before), and dt u' is the same sum with rates[j]. */
void scheme_interpolate(const Scheme *scheme, double x, double values[MAX_STAGES], double rates[MAX_STAGES]);

/* Equations for the same unknowns, of which the first is the differential equation for that polynomial at the start of
 * the step, or else at its end, and the others have the weight 0. Its residual is the defect of the step. Only a scheme
 * with theta below 1 has a defect at the end. */
Scheme scheme_for_defect(const Scheme *scheme, bool at_end);

/* The entry that couples two stages, where M and dt K have these entries. */
static inline double step_entry(const StepCoefficients *coefficients, int a, int b, double mass, double stiffness)
{
  return coefficients->mass.at[a][b] * mass + coefficients->stiffness.at[a][b] * stiffness;
}

static inline bool step_couples(const StepCoefficients *coefficients, int a, int b)
{
  return coefficients->mass.at[a][b] != 0 || coefficients->stiffness.at[a][b] != 0;
}

/* D or B, from M and dt K on one pattern. The stages of a DOF follow each other, and stages that are never coupled have
 * no entries. */
stbddc_status step_matrix_create(Runtime *rt, const Sparse *mass, const Sparse *stiffness, int stages,
                                 const StepCoefficients *coefficients, Sparse *matrix);
