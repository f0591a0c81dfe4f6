#include "precond/bddc/primal/test_basis.h"

/* columns[a->columns][size] = a' D'. */
static void multiply_transposes(const Sparse *a, const double *d, double *columns)
{
  const int64_t size = a->rows;
  for (int64_t row = 0; row < size; row++)
    for (int32_t p = a->start[row]; p < a->start[row + 1]; p++)
      for (int64_t j = 0; j < size; j++) columns[a->index[p] * size + j] += a->values[p] * d[j * size + row];
}

static stbddc_status transpose(Runtime *rt, int64_t rows, int64_t columns, const double *a, double **transposed)
{
  ALLOCATE(rt, *transposed, rows * columns);
  for (int64_t i = 0; i < rows; i++)
    for (int64_t j = 0; j < columns; j++) (*transposed)[j * rows + i] = a[i * columns + j];
  return STBDDC_OK;
}

stbddc_status test_basis_create(const Neumann *neumann, const CoarseBasis *basis, March march, bool shooting,
                                TestBasis *psi)
{
  Runtime *rt = neumann->system->grid->rt;
  const PrimalConstraints *c = &basis->constraints;
  const int64_t size = c->size;
  if (basis->is_nodal) return transpose(rt, c->on_shared.columns, size, basis->functions.shared, &psi->shared);
  const int32_t end_rows = shooting ? march.sub->free : has_time_interface(neumann->system) ? march.sub->interior : 0;
  SCOPED double *shared = NULL, *end = NULL;
  ALLOCATE(rt, shared, c->on_shared.columns * size);
  ALLOCATE(rt, end, end_rows * size);
  multiply_transposes(&c->on_shared, basis->diagonal, shared);
  multiply_transposes(&c->on_end, basis->diagonal, end);
  for (int64_t first = 0; first < size; first += MAX_WIDTH) {
    march.lanes = (int)MIN(MAX_WIDTH, size - first);
    march.width = lanes_width(march.lanes);
    neumann_march_back(neumann, &march, basis->coupling == COUPLED_BOTH_WAYS,
                       (Trace){shared + first, end + first, size});
    if (shooting) packed_store(&march, (RowMap){.count = end_rows, .stride = size}, march.packed[0], SET, end + first);
  }
  TRY(transpose(rt, c->on_shared.columns, size, shared, &psi->shared));
  return end_rows ? transpose(rt, end_rows, size, end, &psi->end) : STBDDC_OK;
}

void test_basis_free(TestBasis *psi)
{
  RELEASE(psi->shared, psi->end);
}

void test_basis_apply(const TestBasis *psi, const CoarseBasis *basis, const March *march, bool shooting, Trace trace,
                      double *load, int64_t stride)
{
  const int64_t size = basis->constraints.size, shared = basis->constraints.on_shared.columns;
  const int64_t end = shooting ? march->sub->free : march->sub->interior;
  lanes_multiply_dense(march->rt, size, shared, psi->shared, shared, march->lanes, trace.shared, trace.stride, SET,
                       load, stride);
  if (psi->end)
    lanes_multiply_dense(march->rt, size, end, psi->end, end, march->lanes,
                         shooting ? march->packed[0].doubles : trace.end, shooting ? march->width : trace.stride, ADD,
                         load, stride);
}
