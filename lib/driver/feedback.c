#include "driver/feedback.h"
#include "mesh/rows/copies.h"
#include "problem/element_loads.h"

enum { TERM_COUNT = 8 };

static void list_terms(const stbddc_operator *op, const Term *terms[TERM_COUNT])
{
  const Term *all[TERM_COUNT] = {&op->mass,       &op->stiffness, &op->load,     &op->nodal_load,
                                 &op->amplitudes, &op->dirichlet, &op->residual, &op->nodal_residual};
  memcpy((void *)terms, (const void *)all, sizeof all);
}

bool feedback_can_matter(const stbddc_operator *op)
{
  const Term *terms[TERM_COUNT];
  list_terms(op, terms);
  for (int i = 0; i < TERM_COUNT; i++)
    if (terms[i]->dependence != STBDDC_CONSTANT) return true;
  return false;
}

/* Only the digest of the answer is kept. */
static stbddc_status ask(const WindowOperator *a, const Term *term, Moment moment)
{
  const stbddc_operator *op = a->problem->op;
  const Decomposition *dec = a->layout->space;
  const bool is_matrix = term == &op->mass || term == &op->stiffness;
  const int64_t length = term->as_vector ? operator_vector_length(op, term)
                         : is_matrix     ? a->start[dec->subdomain_count]
                                         : dec->total;
  SCOPED double *values = NULL;
  ALLOCATE(dec->grid->rt, values, length);
  if (term->as_vector) return query_vector(op, term, moment, length, values);
  return is_matrix ? problem_assemble(a->problem, term, moment, values) : assemble_load(op, term, dec, moment, values);
}

/* Returns false if the host has no answer. The next window begins with this step then, and reports the failure. */
static bool add_to_digest(const WindowOperator *a, const Window *window, int64_t step, const double *u, bool asks_all,
                          uint64_t *digest)
{
  const stbddc_operator *op = a->problem->op;
  const Term *terms[TERM_COUNT];
  list_terms(op, terms);
  for (int i = 0; i < TERM_COUNT; i++) {
    const Term *term = terms[i];
    const bool is_recorded = !term_reads_solution(term) && term != &op->mass && term != &op->stiffness;
    if (term->dependence == STBDDC_CONSTANT || (is_recorded && !asks_all)) continue;
    for (int stage = 0; stage < a->scheme.stages; stage++) {
      Moment moment = moment_in_step(window, step, (term == &op->dirichlet ? a->scheme.node : a->scheme.point)[stage]);
      moment.solution = term_reads_solution(term) ? u : NULL;
      moment.digest = digest;
      if (!rows_agree(op->mesh, ask(a, term, moment))) continue;
      runtime_clear(a->layout->grid->rt);
      return false;
    }
  }
  return true;
}

void feedback_complete_digest(const WindowEquations *equations, const Window *window, int64_t step, const double *u)
{
  if (!add_to_digest(&equations->a, window, step, u, false, &window->digests[step])) window->digests[step]++;
}

bool feedback_has_changed(const WindowEquations *equations, const Window *window, int64_t step, const double *u)
{
  uint64_t digest = 0;
  const bool has_answer = add_to_digest(&equations->a, window, step, u, true, &digest);
  return comm_any(equations->layout.grid->space, !has_answer || digest != window->digests[step]);
}
