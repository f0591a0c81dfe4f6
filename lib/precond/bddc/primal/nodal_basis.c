#include "precond/bddc/primal/nodal_basis.h"
#include "linalg/dense.h"
#include "linalg/inverse_iteration.h"

/* Vectors have a row for each of the subdomain's DOFs, and 0 in the fixed ones. */
typedef struct {
  Runtime *rt;
  const March *march;
  const NeumannStep *step;
  const LocalMatrices *matrices;
  const Sparse *constraints;
  double *basis;    /* Phi[total][constraints] */
  double *work;     /* the same, with at least one column */
  double *measured; /* [constraints][constraints] */
} NodalBuilder;

static void builder_free(NodalBuilder *job)
{
  RELEASE(job->basis, job->work, job->measured);
}

static void solve(const NodalBuilder *job, int64_t columns, double *x)
{
  local_solver_apply(&job->step->solver, columns, x, job->march->packed[0].doubles, x);
}

static double diagonal_entry(const NodalBuilder *job, int64_t i)
{
  return job->matrices->diagonal[job->matrices->pattern->diagonal[i]];
}

/* y = the solution with primal DOFs of 0, for the load that the shift takes from x. They may be the same vector. */
static void release_shift(const NodalBuilder *job, int64_t columns, const double *x, double *y)
{
  const Subdomain *sub = job->march->sub;
  const int64_t size = job->constraints->rows;
  for (int64_t i = 0; i < sub->free; i++)
    for (int64_t j = 0; j < columns; j++)
      y[i * columns + j] = FLOATING_SHIFT * diagonal_entry(job, i) * x[i * columns + j];
  solve(job, columns, y);
  lanes_multiply(job->rt, job->constraints, columns, y + sub->interior * columns, columns, SET, job->measured, columns);
  lanes_multiply_dense(job->rt, sub->free, size, job->basis, size, columns, job->measured, columns, SUBTRACT, y,
                       columns);
}

static Sparse free_rows(const NodalBuilder *job)
{
  const Sparse whole = pattern_matrix(job->matrices->pattern, job->matrices->diagonal);
  return sparse_rows(&whole, 0, job->march->sub->free);
}

static void release_shift_once(const void *job, double *x)
{
  release_shift(job, 1, x, x);
}

/* Only the shift holds a loose motion, so that one alone keeps its size under inverse iteration. */
static stbddc_status require_held(const NodalBuilder *job, const char *name)
{
  enum { ITERATIONS = 3 };
  const Sparse matrix = free_rows(job);
  SCOPED double *x = NULL;
  ALLOCATE(job->rt, x, matrix.columns);
  if (inverse_iteration(matrix.rows, ITERATIONS, release_shift_once, job, x) < sqrt(FLOATING_SHIFT)) return STBDDC_OK;
  double norm = 0, energy = 0;
  lanes_multiply(job->rt, &matrix, 1, x, 1, SET, job->work, 1);
  for (int32_t i = 0; i < matrix.rows; i++) {
    norm += diagonal_entry(job, i) * x[i] * x[i];
    energy += x[i] * job->work[i];
  }
  REQUIRE(job->rt, energy * SINGULAR_LIMIT > norm, STBDDC_ERROR_SINGULAR,
          "%s is singular: its primal DOFs leave it a motion without energy. Unless the model has a hinge there, give "
          "the mesh components and coordinates, or near-null vectors, and allow bddc.extra_corners",
          name);
  return STBDDC_OK;
}

/* element = Phi' D Phi. */
static stbddc_status measure_energy(const NodalBuilder *job, double *element)
{
  const Sparse matrix = free_rows(job);
  const int64_t size = job->constraints->rows, n = matrix.rows;
  SCOPED double *transposed = NULL;
  ALLOCATE(job->rt, transposed, size * n);
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < size; j++) transposed[j * n + i] = job->basis[i * size + j];
  lanes_multiply(job->rt, &matrix, size, job->basis, size, SET, job->work, size);
  lanes_multiply_dense(job->rt, size, n, transposed, n, size, job->work, size, SET, element, size);
  for (int64_t i = 0; i < size; i++)
    for (int64_t j = 0; j < i; j++)
      element[i * size + j] = element[j * size + i] = (element[i * size + j] + element[j * size + i]) / 2;
  return STBDDC_OK;
}

/* D has errors of the size of X's rounding. They only mix the columns, and are taken out so that C Phi = I. */
static stbddc_status normalize(NodalBuilder *job, const char *name)
{
  const Subdomain *sub = job->march->sub;
  const int64_t size = job->constraints->rows;
  lanes_multiply(job->rt, job->constraints, size, job->basis + sub->interior * size, size, SET, job->measured, size);
  TRY(dense_invert(job->rt, (int32_t)size, job->measured, name));
  lanes_multiply_dense(job->rt, sub->free, size, job->basis, size, size, job->measured, size, SET, job->work, size);
  SWAP(job->basis, job->work);
  return STBDDC_OK;
}

stbddc_status nodal_basis_create(const Neumann *neumann, const March *march, CoarseBasis *basis)
{
  const int32_t number = local_system_find(neumann->system, march->s, 0, 0);
  const Subdomain *sub = march->sub;
  const Sparse *c = &basis->constraints.on_shared;
  const int64_t size = c->rows;
  if (!sub->shared || !interface_is_symmetric(neumann->system) ||
      !needs_floating_shift(&neumann->system->matrices[number].scales))
    return STBDDC_OK;
  SCOPED_BY(builder_free)
  NodalBuilder job = {.rt = neumann->system->grid->rt,
                      .march = march,
                      .step = &neumann->steps[number],
                      .matrices = &neumann->system->matrices[number],
                      .constraints = c};
  ALLOCATE(job.rt, job.basis, sub->total * MAX(size, 1));
  ALLOCATE(job.rt, job.work, sub->total * MAX(size, 1));
  ALLOCATE(job.rt, job.measured, size * size);
  for (int64_t row = 0; row < size; row++)
    for (int32_t p = c->start[row]; p < c->start[row + 1]; p++)
      for (int64_t j = 0; j < size; j++)
        job.basis[(sub->interior + c->index[p]) * size + j] += c->values[p] * basis->diagonal[row * size + j];
  solve(&job, size, job.basis);

  const MatrixName name = local_system_name(neumann->system, march->s, "its constrained problem");
  TRY(normalize(&job, name.text));
  TRY(require_held(&job, name.text));
  basis->is_nodal = true;
  memcpy(basis->functions.shared, job.basis + sub->interior * size, sub->shared * size * sizeof(double));
  for (int64_t i = 0; i < size * size; i++) basis->diagonal[i] = i % (size + 1) == 0;

  /* One step of refinement leaves the motions without energy so exact that the coarse factor can tell. */
  release_shift(&job, size, job.basis, job.work);
  lanes_move(job.rt, sub->free, size, job.work, size, NULL, ADD, job.basis, size, NULL);
  return measure_energy(&job, basis->element);
}

void nodal_basis_deflate(const CoarseBasis *basis, const double *coarse_load, int64_t stride, double *r)
{
  const Sparse *c = &basis->constraints.on_shared;
  for (int32_t row = 0; row < c->rows; row++)
    for (int32_t p = c->start[row]; p < c->start[row + 1]; p++)
      r[c->index[p]] -= c->values[p] * coarse_load[row * stride];
}
