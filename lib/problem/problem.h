/* The host's problem on subdomains: M and K, free of the step size and the scheme. Each part is made when it is first
 * needed, and kept while its inputs stay the same. */
#pragma once
#include "partition/partition.h"
#include "problem/assembly.h"
#include "problem/entries.h"

/* What a method needs of the matrices. */
typedef enum {
  FORM_SUBASSEMBLED, /* each subdomain's matrix is the sum over its elements, so that it has a Neumann problem */
  FORM_ASSEMBLED,    /* only the sum over the subdomains counts */
  FORM_UNDIVIDED     /* nor does their shape: they only share out the work */
} MatrixForm;

typedef struct {
  stbddc_partition *given; /* the host's, or NULL */
  int64_t subdomains;      /* where there is none */
  MatrixForm form;
  bool sharing;
  Moment first; /* at which a cut may look at K */
} Cutting;

typedef struct {
  Subassembled local; /* without values if the term has to be asked for each step */
  int64_t version;    /* of the term, or -1 for a matrix that serves one call alone */
  double dt;          /* that its callback was told */
  bool is_transposed;
  bool was_controlled; /* as in that Moment */
} KeptMatrix;

/* All zero but for `op` is a valid start. */
typedef struct {
  stbddc_operator *op;
  Cutting cutting;
  stbddc_partition *partition;
  LocalPatterns patterns;
  KeptMatrix mass, stiffness;
  EntryShares *shares; /* [3]: of M, K and the Jacobian, where the host gives their entries */
  double *row_factors; /* see split_into_elements */
} Problem;

/* Collective. Whether the problem has been cut in this way. */
bool problem_is_cut(const Problem *problem, Cutting cutting);

/* Collective. Cuts it, and forgets the matrices. Assembled input that is needed in the assembled form is cut by its
 * rows, and is never turned into elements. */
stbddc_status problem_cut(Problem *problem, Cutting cutting);

/* Collective. Brings up to date the matrices that hold for a whole solve, which begins with `first`. A steady solve has
 * no mass, and its K holds unless it depends on the solution. *has_changed says whether any was made anew. */
stbddc_status problem_update_matrices(Problem *problem, Moment first, bool is_steady, bool *has_changed);

/* Asks for a matrix that varies, and writes the subdomains' parts one after the other. */
stbddc_status problem_assemble(const Problem *problem, const Term *term, Moment moment, double *values);

/* Whether a subdomain's matrix may be singular or indefinite although the sum of all is not. */
static inline bool problem_may_be_locally_indefinite(const Problem *problem)
{
  return term_is_assembled(&problem->op->mass) || term_is_assembled(&problem->op->stiffness) ||
         term_is_assembled(&problem->op->jacobian) || problem->op->mesh->constraints;
}

/* Leaves a valid start. */
void problem_free(Problem *problem);
