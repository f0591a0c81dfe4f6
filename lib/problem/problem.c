#include "problem/problem.h"
#include "problem/couplings.h"
#include "problem/empty_rows.h"

static bool needs_no_elements(const Term *term)
{
  return !term->by_elements && (!term_is_assembled(term) || !term->stored->exceeds_graph);
}

static bool can_be_cut_by_rows(const Problem *problem, Cutting cutting)
{
  const stbddc_operator *op = problem->op;
  const bool can = cutting.form != FORM_SUBASSEMBLED && !cutting.given && op->mesh->graph.start &&
                   !op->mesh->constraints && needs_no_elements(&op->mass) && needs_no_elements(&op->stiffness) &&
                   needs_no_elements(&op->load) && needs_no_elements(&op->residual) && needs_no_elements(&op->jacobian);
  return !comm_any(handle_grid(op)->world, !can);
}

static bool has_partition(const Problem *problem, Cutting cutting, bool by_rows)
{
  return problem->partition && problem->partition->is_by_rows == by_rows && cutting.given == problem->cutting.given &&
         (cutting.given || (cutting.subdomains == problem->cutting.subdomains &&
                            (cutting.form == FORM_UNDIVIDED) == (problem->cutting.form == FORM_UNDIVIDED)));
}

bool problem_is_cut(const Problem *problem, Cutting cutting)
{
  return has_partition(problem, cutting, can_be_cut_by_rows(problem, cutting)) &&
         cutting.sharing == problem->cutting.sharing;
}

static void forget_matrices(Problem *problem)
{
  subassembled_free(&problem->mass.local);
  subassembled_free(&problem->stiffness.local);
  for (int i = 0; problem->shares && i < 3; i++) entry_shares_free(&problem->shares[i]);
  RELEASE(problem->shares);
  patterns_free(&problem->patterns);
}

void problem_free(Problem *problem)
{
  forget_matrices(problem);
  partition_release(problem->partition);
  RELEASE(problem->row_factors);
  *problem = (Problem){.op = problem->op};
}

stbddc_status problem_cut(Problem *problem, Cutting cutting)
{
  stbddc_mesh *mesh = problem->op->mesh;
  const bool by_rows = can_be_cut_by_rows(problem, cutting);
  if (has_partition(problem, cutting, by_rows)) forget_matrices(problem);
  else problem_free(problem);
  problem->cutting = cutting;
  if (!problem->partition) TRY(empty_rows_examine(problem->op, cutting.first, !by_rows));
  if (!problem->partition && cutting.given) problem->partition = handle_retain(cutting.given);
  if (!problem->partition && cutting.form == FORM_SUBASSEMBLED)
    TRY(couplings_create_partition(problem->op, cutting.first, cutting.subdomains, &problem->partition));
  const bool may_be_ragged = cutting.form == FORM_UNDIVIDED;
  if (!problem->partition && by_rows)
    TRY(partition_create_by_rows(mesh, cutting.subdomains, may_be_ragged, &problem->partition));
  if (!problem->partition)
    TRY((may_be_ragged ? partition_create_ragged : partition_create)(mesh, cutting.subdomains, &problem->partition));
  const Decomposition *dec = &problem->partition->decomposition;
  TRY(by_rows ? patterns_create_by_rows(dec, &mesh->graph, &problem->patterns)
              : patterns_create(dec, cutting.sharing, &problem->patterns));
  ALLOCATE(handle_runtime(mesh), problem->shares, 3);
  return patterns_add_anchors(&problem->patterns);
}

static stbddc_status update_matrix(Problem *problem, const Term *term, bool holds, Moment first, KeptMatrix *kept,
                                   bool *has_changed)
{
  /* A callback may depend on the step size, as stabilisation does, and still be constant in time. */
  const bool ignores_dt = first.is_controlled && kept->was_controlled &&
                          !comm_any(handle_grid(problem->op)->world, problem->op->reads_step_size);
  const bool asks_host = term->as_vector || (term->by_elements && !term->stored);
  const bool is_current = kept->version == term->version && (!asks_host || kept->dt == first.dt || ignores_dt);
  if (holds ? kept->local.values && is_current : !kept->local.values) return STBDDC_OK;
  *has_changed = true;
  subassembled_free(&kept->local);
  *kept = (KeptMatrix){.version = -1, .dt = first.dt, .was_controlled = first.is_controlled};
  if (!holds) return STBDDC_OK;
  TRY(assemble_matrix(problem->op, term, &problem->patterns, first, &problem->row_factors, &kept->local));
  if (term->dependence == STBDDC_CONSTANT) kept->version = term->version;
  return STBDDC_OK;
}

/* Equal subdomains may share their values, which are transposed only once. A symmetric matrix is left alone, so that
 * an adjoint solve keeps the forward set-up. */
static void orient(const LocalPatterns *patterns, bool is_transposed, KeptMatrix *kept, bool *has_changed)
{
  const Decomposition *dec = patterns->decomposition;
  if (kept->is_transposed == is_transposed || !kept->local.values ||
      !comm_any(dec->grid->world, !kept->local.symmetric))
    return;
  kept->is_transposed = is_transposed;
  *has_changed = true;
  for (int64_t s = 0, done = -1; s < dec->subdomain_count; s++) {
    if (kept->local.start[s] <= done) continue;
    done = kept->local.start[s];
    pattern_transpose(patterns_get(patterns, s), subassembled_values(&kept->local, s));
  }
}

stbddc_status problem_update_matrices(Problem *problem, Moment first, bool is_steady, bool *has_changed)
{
  const stbddc_operator *op = problem->op;
  const Term none = {0}, *mass = is_steady ? &none : &op->mass;
  const bool stiffness_holds =
      op->stiffness.dependence == STBDDC_CONSTANT || (is_steady && !term_reads_solution(&op->stiffness));
  const bool is_transposed = first.is_transposed;
  first.is_transposed = false;
  TRY(update_matrix(problem, mass, mass->dependence == STBDDC_CONSTANT, first, &problem->mass, has_changed));
  TRY(update_matrix(problem, &op->stiffness, stiffness_holds, first, &problem->stiffness, has_changed));
  orient(&problem->patterns, is_transposed, &problem->mass, has_changed);
  orient(&problem->patterns, is_transposed, &problem->stiffness, has_changed);
  return STBDDC_OK;
}

stbddc_status problem_assemble(const Problem *problem, const Term *term, Moment moment, double *values)
{
  const stbddc_operator *op = problem->op;
  if (!term->as_vector) return assemble_values(op, term, &problem->patterns, moment, values);
  EntryShares *shares = &problem->shares[term == &op->mass ? 0 : term == &op->stiffness ? 1 : 2];
  return entries_assemble(op, term, &problem->patterns, moment, shares, values);
}
