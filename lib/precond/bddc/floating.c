#include "precond/bddc/floating.h"

#include "base/memory.h"
#include "linalg/dense.h"
#include "linalg/scaling.h"

#include <math.h>
#include <string.h>

/* Vectors have a row for each of the subdomain's DOFs, and 0 in the fixed ones. */
typedef struct {
  Runtime *rt;
  const March *march;
  const NeumannStep *step;
  const StepMatrices *matrices;
  const Sparse *constraints;
  double *basis;    /* Phi[total][constraints] */
  double *work;     /* the same, with at least one column */
  double *measured; /* [constraints][constraints] */
} Floating;

static void floating_free(Floating *floating)
{
  RELEASE(floating->basis);
  RELEASE(floating->work);
  RELEASE(floating->measured);
}

static void solve(const Floating *floating, int64_t columns, double *x)
{
  const int32_t n = floating->march->sub->free;
  double *packed = floating->march->packed[0];
  for (int64_t first = 0; first < columns; first += MAX_WIDTH) {
    const int lanes = (int)MIN(MAX_WIDTH, columns - first), width = lanes_width(lanes);
    lanes_move(floating->rt, n, lanes, x + first, columns, floating->step->order, SET, packed, width, NULL);
    factor_solve(floating->step->factor, width, packed);
    lanes_move(floating->rt, n, lanes, packed, width, NULL, SET, x + first, columns, floating->step->order);
  }
}

static double diagonal_entry(const Floating *floating, int64_t i)
{
  return floating->matrices->diagonal[floating->matrices->shape->diagonal[i]];
}

/* y = the solution with coarse DOFs of 0, for the load that the shift takes from x. They may be the same vector. */
static void release_shift(const Floating *floating, int64_t columns, const double *x, double *y)
{
  const Subdomain *sub = floating->march->sub;
  const int64_t size = floating->constraints->rows;
  for (int64_t i = 0; i < sub->free; i++)
    for (int64_t j = 0; j < columns; j++)
      y[i * columns + j] = FLOATING_SHIFT * diagonal_entry(floating, i) * x[i * columns + j];
  solve(floating, columns, y);
  lanes_multiply(floating->rt, floating->constraints, columns, y + sub->interior * columns, columns, SET,
                 floating->measured, columns);
  lanes_multiply_dense(floating->rt, sub->free, size, floating->basis, size, columns, floating->measured, columns,
                       SUBTRACT, y, columns);
}

static Sparse free_rows(const Floating *floating)
{
  const Sparse whole = shape_matrix(floating->matrices->shape, floating->matrices->diagonal);
  return sparse_rows(&whole, 0, floating->march->sub->free);
}

/* Inverse iteration. Only the shift holds a loose motion, so that one alone keeps its size. */
static stbddc_status require_held(const Floating *floating, const char *name)
{
  enum { ITERATIONS = 3 };
  const Sparse matrix = free_rows(floating);
  SCOPED double *x = NULL;
  ALLOCATE(floating->rt, x, matrix.columns);
  for (uint32_t i = 0; i < (uint32_t)matrix.rows; i++) x[i] = 0x1p-32 * (i * i * 2654435761U) + 0.5;
  double norm = 0, energy = 0;
  for (int iteration = 0; iteration < ITERATIONS; iteration++) {
    release_shift(floating, 1, x, x);
    double largest = 0;
    for (int32_t i = 0; i < matrix.rows; i++) largest = MAX(largest, fabs(x[i]));
    if (largest < sqrt(FLOATING_SHIFT)) return STBDDC_OK;
    for (int32_t i = 0; i < matrix.rows; i++) x[i] /= largest;
  }
  lanes_multiply(floating->rt, &matrix, 1, x, 1, SET, floating->work, 1);
  for (int32_t i = 0; i < matrix.rows; i++) {
    norm += diagonal_entry(floating, i) * x[i] * x[i];
    energy += x[i] * floating->work[i];
  }
  REQUIRE(floating->rt, energy * SINGULAR_LIMIT > norm, STBDDC_ERROR_SINGULAR,
          "%s is singular: its coarse DOFs leave it a motion without energy. Unless the model has a hinge there, give "
          "the mesh components and coordinates, or near-null vectors, and allow bddc.extra_corners",
          name);
  return STBDDC_OK;
}

/* element = Phi' D Phi. */
static stbddc_status measure_energy(const Floating *floating, double *element)
{
  const Sparse matrix = free_rows(floating);
  const int64_t size = floating->constraints->rows, n = matrix.rows;
  SCOPED double *transposed = NULL;
  ALLOCATE(floating->rt, transposed, size * n);
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < size; j++) transposed[j * n + i] = floating->basis[i * size + j];
  lanes_multiply(floating->rt, &matrix, size, floating->basis, size, SET, floating->work, size);
  lanes_multiply_dense(floating->rt, size, n, transposed, n, size, floating->work, size, SET, element, size);
  for (int64_t i = 0; i < size; i++)
    for (int64_t j = 0; j < i; j++)
      element[i * size + j] = element[j * size + i] = (element[i * size + j] + element[j * size + i]) / 2;
  return STBDDC_OK;
}

/* D has errors of the size of X's rounding. They only mix the columns, and are taken out so that C Phi = I. */
static stbddc_status normalize(Floating *floating, const char *name)
{
  const Subdomain *sub = floating->march->sub;
  const int64_t size = floating->constraints->rows;
  lanes_multiply(floating->rt, floating->constraints, size, floating->basis + sub->interior * size, size, SET,
                 floating->measured, size);
  TRY(dense_invert(floating->rt, (int32_t)size, floating->measured, name));
  lanes_multiply_dense(floating->rt, sub->free, size, floating->basis, size, size, floating->measured, size, SET,
                       floating->work, size);
  SWAP(floating->basis, floating->work);
  return STBDDC_OK;
}

stbddc_status floating_make_nodal(const Neumann *neumann, const March *march, Basis *basis)
{
  const int32_t kind = system_kind(neumann->system, march->s, 0, 0);
  const Subdomain *sub = march->sub;
  const Sparse *c = &basis->constraints.on_shared;
  const int64_t size = c->rows;
  if (!sub->shared) return STBDDC_OK;
  SCOPED_BY(floating_free)
  Floating floating = {.rt = neumann->system->slabs.grid->rt,
                       .march = march,
                       .step = &neumann->steps[kind],
                       .matrices = &neumann->system->kinds[kind],
                       .constraints = c};
  ALLOCATE(floating.rt, floating.basis, sub->total * MAX(size, 1));
  ALLOCATE(floating.rt, floating.work, sub->total * MAX(size, 1));
  ALLOCATE(floating.rt, floating.measured, size * size);
  for (int64_t row = 0; row < size; row++)
    for (int32_t p = c->start[row]; p < c->start[row + 1]; p++)
      for (int64_t j = 0; j < size; j++)
        floating.basis[(sub->interior + c->index[p]) * size + j] += c->values[p] * basis->diagonal[row * size + j];
  solve(&floating, size, floating.basis);

  char name[128];
  name_subdomain(neumann->system->decomposition, march->s, "its constrained problem", name, sizeof name);
  TRY(normalize(&floating, name));
  TRY(require_held(&floating, name));
  basis->is_nodal = true;
  memcpy(basis->functions.shared, floating.basis + sub->interior * size, sub->shared * size * sizeof(double));
  for (int64_t i = 0; i < size * size; i++) basis->diagonal[i] = i % (size + 1) == 0;

  /* One step of refinement leaves the motions without energy so exact that the coarse factor can tell. */
  release_shift(&floating, size, floating.basis, floating.work);
  lanes_move(floating.rt, sub->free, size, floating.work, size, NULL, ADD, floating.basis, size, NULL);
  return measure_energy(&floating, basis->element);
}

void floating_deflate(const Basis *basis, const double *coarse_load, int64_t stride, double *r)
{
  const Sparse *c = &basis->constraints.on_shared;
  for (int32_t row = 0; row < c->rows; row++)
    for (int32_t p = c->start[row]; p < c->start[row + 1]; p++)
      r[c->index[p]] -= c->values[p] * coarse_load[row * stride];
}
