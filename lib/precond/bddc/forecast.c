#include "precond/bddc/forecast.h"

#include "base/memory.h"

#include <string.h>

/* columns[a->columns][size] = a' D'. */
static void multiply_transposes(const Sparse *a, const double *d, double *columns)
{
  const int64_t size = a->rows;
  for (int64_t row = 0; row < size; row++)
    for (int32_t p = a->start[row]; p < a->start[row + 1]; p++)
      for (int64_t j = 0; j < size; j++) columns[a->index[p] * size + j] += a->values[p] * d[j * size + row];
}

/* The adjoint of neumann_march. With shooting, the joint comes back with the rows of a packed start. */
static void march_back(const Neumann *adjoint, const March *march, bool tied, bool shooting, Trace trace)
{
  const WindowSystem *system = adjoint->system;
  const Runtime *rt = march->rt;
  const Subdomain *sub = march->sub;
  const int64_t width = march->width, length = system->slabs.length, row = length * trace.stride;
  double *now = march->packed[0], *earlier = march->packed[1];
  memset(now, 0, sub->free * width * sizeof *now);
  for (int k = (int)length - 1; k >= 0; k--) {
    const NeumannStep *step = &adjoint->steps[system_kind(system, march->s, march->group, k)];
    const int32_t *shared_places = step->place + sub->interior;
    const int32_t joint = k == length - 1 && has_joints(system) ? sub->interior : 0;
    double *shared = trace.shared + k * trace.stride;
    lanes_move(rt, sub->shared, march->lanes, shared, row, NULL, ADD, now, width, shared_places);
    lanes_move(rt, joint, march->lanes, trace.joint, trace.stride, NULL, ADD, now, width, step->joint);
    factor_solve(tied && k == length - 1 ? step->tied_factor : step->factor, march->width, now);
    lanes_move(rt, sub->shared, march->lanes, now, width, shared_places, SET, shared, row, NULL);
    lanes_move(rt, joint, march->lanes, now, width, step->joint, SET, trace.joint, trace.stride, NULL);
    lanes_multiply(rt, &step->below.sparse, width, now, width, SET, earlier, width);
    SWAP(now, earlier);
  }
  if (shooting) lanes_move(rt, sub->free, march->lanes, now, width, NULL, SET, trace.joint, trace.stride, NULL);
}

static stbddc_status transpose(Runtime *rt, int64_t rows, int64_t columns, const double *a, double **transposed)
{
  ALLOCATE(rt, *transposed, rows * columns);
  for (int64_t i = 0; i < rows; i++)
    for (int64_t j = 0; j < columns; j++) (*transposed)[j * rows + i] = a[i * columns + j];
  return STBDDC_OK;
}

stbddc_status forecast_create(const Neumann *adjoint, const Basis *basis, March march, bool shooting,
                              Forecast *forecast)
{
  Runtime *rt = adjoint->system->slabs.grid->rt;
  const Constraints *c = &basis->constraints;
  const int64_t size = c->size;
  if (basis->is_nodal) return transpose(rt, c->on_shared.columns, size, basis->functions.shared, &forecast->shared);
  const int32_t joint_rows = shooting ? march.sub->free : has_joints(adjoint->system) ? march.sub->interior : 0;
  SCOPED double *shared = NULL;
  SCOPED double *joint = NULL;
  ALLOCATE(rt, shared, c->on_shared.columns * size);
  ALLOCATE(rt, joint, joint_rows * size);
  multiply_transposes(&c->on_shared, basis->diagonal, shared);
  multiply_transposes(&c->on_joint, basis->diagonal, joint);
  for (int64_t first = 0; first < size; first += MAX_WIDTH) {
    march.lanes = (int)MIN(MAX_WIDTH, size - first);
    march.width = lanes_width(march.lanes);
    march_back(adjoint, &march, basis->ties == TIES_BOTH_WAYS, shooting, (Trace){shared + first, joint + first, size});
  }
  TRY(transpose(rt, c->on_shared.columns, size, shared, &forecast->shared));
  return joint_rows ? transpose(rt, joint_rows, size, joint, &forecast->joint) : STBDDC_OK;
}

void forecast_free(Forecast *forecast)
{
  RELEASE(forecast->shared);
  RELEASE(forecast->joint);
}

void forecast_load(const Forecast *forecast, const Basis *basis, const March *march, bool shooting, Trace trace,
                   double *load, int64_t stride)
{
  const int64_t size = basis->constraints.size, shared = basis->constraints.on_shared.columns;
  const int64_t joint = shooting ? march->sub->free : march->sub->interior;
  lanes_multiply_dense(march->rt, size, shared, forecast->shared, shared, march->lanes, trace.shared, trace.stride, SET,
                       load, stride);
  if (forecast->joint)
    lanes_multiply_dense(march->rt, size, joint, forecast->joint, joint, march->lanes,
                         shooting ? march->packed[0] : trace.joint, shooting ? march->width : trace.stride, ADD, load,
                         stride);
}
