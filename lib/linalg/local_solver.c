#include "linalg/local_solver.h"
#include "linalg/factor.h"
#include "linalg/lanes.h"
#include "linalg/sweep.h"

/* A factor with fewer multiplications than this in a solve is not worth pruning. */
static const int64_t LEAST_WORK_TO_PRUNE = 100000;

typedef struct LocalSolverType {
  stbddc_status (*create)(LocalSolver *solver, Sparse *ordered, const LocalSolverSettings *settings);
  void (*destroy)(void *factors);
  void (*solve)(const LocalSolver *solver, bool transposed, int width, double *x);
} LocalSolverType;

static stbddc_status create_exact(LocalSolver *solver, Sparse *ordered, const LocalSolverSettings *settings)
{
  Factor *factor = NULL;
  const LocalSolverKind kind = settings->kind;
  if (kind == SOLVER_CHOLESKY_IF_DEFINITE || kind == SOLVER_CHOLESKY_OR_LU)
    TRY(factor_create_if_definite(solver->rt, ordered, settings->name, &factor));
  const bool pivots = kind == SOLVER_LU || (kind == SOLVER_CHOLESKY_OR_LU && factor_has_positive_diagonal(ordered));
  if (!factor && kind != SOLVER_CHOLESKY_IF_DEFINITE)
    TRY(factor_create(solver->rt, ordered, !pivots, settings->name, &factor));
  solver->factors = factor;
  return STBDDC_OK;
}

static void destroy_exact(void *factors)
{
  factor_destroy(factors);
}

static void solve_exact(const LocalSolver *solver, bool transposed, int width, double *x)
{
  (transposed ? factor_solve_transposed : factor_solve)(solver->factors, width, x);
}

static stbddc_status create_incomplete(LocalSolver *solver, Sparse *ordered, const LocalSolverSettings *settings)
{
  Ilu *ilu;
  ALLOCATE(solver->rt, ilu, 1);
  solver->factors = ilu;
  return ilu_create(solver->rt, ordered, settings->name, "check M and K, or set schwarz.local_solver=exact", ilu);
}

static void destroy_incomplete(void *factors)
{
  ilu_free(factors);
  memory_free(factors);
}

static void solve_incomplete(const LocalSolver *solver, bool transposed, int width, double *x)
{
  if (transposed) ilu_solve_transposed(solver->factors, width, x);
  else ilu_solve(solver->rt, solver->factors, width, x);
}

static const LocalSolverType EXACT = {create_exact, destroy_exact, solve_exact};
static const LocalSolverType INCOMPLETE = {create_incomplete, destroy_incomplete, solve_incomplete};

static stbddc_status reduce_fill(const Sparse *a, double solves, LocalSolver *solver)
{
  SCOPED_BY(sparse_free) Sparse block = {0};
  SCOPED int32_t *order = NULL;
  ALLOCATE(solver->rt, order, solver->size);
  TRY(sparse_extract(solver->rt, a, solver->size, solver->order, solver->size, solver->order, false, &block));
  TRY(ordering_compute(solver->rt, &block, solves, order));
  for (int32_t i = 0; i < solver->size; i++) order[i] = solver->order[order[i]];
  SWAP(solver->order, order);
  return STBDDC_OK;
}

stbddc_status local_solver_create(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows,
                                  LocalSolverSettings settings, LocalSolver *solver)
{
  SCOPED_BY(sparse_free) Sparse ordered = {0};
  *solver = (LocalSolver){.type = settings.kind == SOLVER_ILU ? &INCOMPLETE : &EXACT, .rt = rt, .size = count};
  ALLOCATE(rt, solver->order, count);
  for (int32_t i = 0; i < count; i++) solver->order[i] = rows ? rows[i] : i;
  if (solver->type == &EXACT && !settings.is_ordered && count) TRY(reduce_fill(a, settings.solves, solver));
  if (solver->type == &EXACT && settings.is_ordered && !rows && count == a->rows && count == a->columns) {
    Sparse unchanged = *a;
    return create_exact(solver, &unchanged, &settings);
  }
  TRY(sparse_extract(rt, a, count, solver->order, count, solver->order, false, &ordered));
  return solver->type->create(solver, &ordered, &settings);
}

void local_solver_free(LocalSolver *solver)
{
  if (solver->factors) solver->type->destroy(solver->factors);
  RELEASE(solver->order);
  *solver = (LocalSolver){0};
}

void local_solver_solve(const LocalSolver *solver, int width, double *x)
{
  solver->type->solve(solver, false, width, x);
}

void local_solver_solve_transposed(const LocalSolver *solver, int width, double *x)
{
  solver->type->solve(solver, true, width, x);
}

void local_solver_apply(const LocalSolver *solver, int64_t columns, const double *b, double *packed, double *x)
{
  for (int64_t first = 0; first < columns; first += MAX_WIDTH) {
    const int lanes = (int)MIN(MAX_WIDTH, columns - first), width = lanes_width(lanes);
    /* Unused lanes would otherwise grow from one solve to the next. */
    if (lanes < width) memset(packed, 0, (size_t)solver->size * width * sizeof *packed);
    lanes_move(solver->rt, solver->size, lanes, b + first, columns, solver->order, SET, packed, width, NULL);
    local_solver_solve(solver, width, packed);
    lanes_move(solver->rt, solver->size, lanes, packed, width, NULL, SET, x + first, columns, solver->order);
  }
}

double local_solver_condition(const LocalSolver *solver)
{
  return solver->type == &EXACT ? factor_condition(solver->factors) : INFINITY;
}

stbddc_status local_solver_add_floats(const LocalSolver *solver)
{
  return factor_add_floats(solver->factors);
}

void local_solver_solve_floats(const LocalSolver *solver, int width, float *x)
{
  factor_solve_floats(solver->factors, width, x);
}

stbddc_status local_solver_loosen(const LocalSolver *solver, double error)
{
  const bool gains = solver->type == &EXACT && factor_work(solver->factors) >= LEAST_WORK_TO_PRUNE;
  return gains ? factor_prune(solver->factors, error) : STBDDC_OK;
}
