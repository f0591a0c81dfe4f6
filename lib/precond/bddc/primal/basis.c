#include "precond/bddc/primal/basis.h"
#include "linalg/dense.h"

/* What a basis is built with. */
typedef struct {
  Runtime *rt;
  const LocalSystem *system;
  int32_t number; /* of the last step's matrices */
  int32_t s;
  Sparse mass;   /* free x free */
  double *start; /* [free][initial]: the initial values for the columns of Y */
  double *cost;  /* [initial][initial]: start' mass start */
} Builder;

static void builder_free(Builder *builder)
{
  sparse_free(&builder->mass);
  RELEASE(builder->start, builder->cost);
}

static void add_transpose(const Sparse *a, const bool *wanted, int32_t rows, double *dense, int64_t stride)
{
  for (int32_t row = 0; row < rows; row++)
    for (int32_t p = a->start[row]; (!wanted || wanted[row]) && p < a->start[row + 1]; p++)
      dense[a->index[p] * stride + row] += a->values[p];
}

/* x[free][columns] = inv(mass) x. */
static stbddc_status solve_mass(const Builder *builder, const int32_t *order, int32_t columns, double *packed,
                                double *x)
{
  const Sparse *mass = &builder->mass;
  if (sparse_count(mass) == mass->rows) {
    for (int64_t i = 0; i < mass->rows; i++)
      for (int64_t j = 0; j < columns; j++) x[i * columns + j] /= mass->values[i];
    return STBDDC_OK;
  }
  SCOPED_BY(local_solver_free) LocalSolver solver = {0};
  const MatrixName name = local_system_name(builder->system, builder->s, "with bddc.alpha above 0, its mass matrix");
  const LocalSolverSettings settings = {exact_solver_kind(builder->system->symmetric), name.text, .is_ordered = true};
  TRY(local_solver_create(builder->rt, mass, mass->rows, order, settings, &solver));
  local_solver_apply(&solver, columns, x, packed, x);
  return STBDDC_OK;
}

/* A slab starts from the function of least mass that has the primal DOFs of the slab before. */
static stbddc_status compute_start(const PrimalConstraints *c, const int32_t *order, double *packed, Builder *builder)
{
  const int64_t n = builder->mass.rows, count = c->initial;
  SCOPED double *spread = NULL;
  ALLOCATE(builder->rt, spread, n * count);
  ALLOCATE(builder->rt, builder->start, n * count);
  ALLOCATE(builder->rt, builder->cost, count * count);
  if (!count) return STBDDC_OK;
  add_transpose(&c->at_end, NULL, c->initial, spread, count);
  TRY(solve_mass(builder, order, c->initial, packed, spread));
  lanes_multiply(builder->rt, &c->at_end, count, spread, count, SET, builder->cost, count);
  const MatrixName name = local_system_name(builder->system, builder->s, "the mass matrix of its modes");
  TRY(dense_invert(builder->rt, c->initial, builder->cost, name.text));
  lanes_multiply_dense(builder->rt, n, count, spread, count, count, builder->cost, count, SET, builder->start, count);
  return STBDDC_OK;
}

static stbddc_status order_like_time_interface(const Builder *builder, PrimalConstraints *c)
{
  SCOPED int32_t *order = NULL;
  SCOPED_BY(sparse_free) Sparse ordered = {0};
  ALLOCATE(builder->rt, order, c->on_end.columns);
  pattern_order_of_first(builder->system->matrices[builder->number].pattern, c->on_end.columns, order);
  TRY(sparse_extract(builder->rt, &c->on_end, c->size, NULL, c->on_end.columns, order, false, &ordered));
  SWAP(c->on_end, ordered);
  return STBDDC_OK;
}

/* The columns are the lanes. */
static stbddc_status compute_functions(const Neumann *neumann, const Builder *builder, March march, CoarseBasis *basis)
{
  const PrimalConstraints *c = &basis->constraints;
  const int32_t columns = c->active + c->initial, *order = neumann->steps[builder->number].solver.order;
  Trace *functions = &basis->functions;
  functions->stride = columns;
  ALLOCATE(builder->rt, functions->shared, (int64_t)c->on_shared.columns * columns);
  basis->end_rows = has_time_interface(builder->system) ? march.sub->interior : 0;
  ALLOCATE(builder->rt, functions->end, (int64_t)basis->end_rows * columns);
  add_transpose(&c->on_shared, c->enforced, c->active, functions->shared, columns);
  add_transpose(&c->on_end, c->enforced, c->active, functions->end, columns);
  for (int32_t first = 0; first < columns; first += MAX_WIDTH) {
    march.lanes = MIN(MAX_WIDTH, columns - first);
    march.width = lanes_width(march.lanes);
    const int32_t from = MAX(first, c->active), started = first + march.lanes - from;
    if (started > 0) {
      memset(march.packed[0].doubles, 0, (size_t)march.sub->free * march.width * sizeof(double));
      lanes_move(builder->rt, march.sub->free, started, builder->start + (from - c->active), c->initial, order, SET,
                 march.packed[0].doubles + (from - first), march.width, NULL);
    }
    neumann_march(neumann, &march, (NeumannForm){basis->coupling == COUPLED_BOTH_WAYS, started > 0, true},
                  (Trace){functions->shared + first, functions->end + first, columns});
  }
  return STBDDC_OK;
}

stbddc_status basis_narrow(Runtime *rt, CoarseBasis *basis)
{
  Trace *functions = &basis->functions;
  if (functions->stride > MOST_FLOAT_BLOCK_COLUMNS) return STBDDC_OK;
  TRY(float_block_create(rt, basis->constraints.on_shared.columns, functions->stride, functions->shared,
                         &basis->narrow_shared));
  TRY(float_block_create(rt, basis->end_rows, functions->stride, functions->end, &basis->narrow_end));
  RELEASE(functions->shared, functions->end);
  return STBDDC_OK;
}

void basis_add_functions(const Runtime *rt, const CoarseBasis *basis, int64_t lanes, const double *m, int64_t stride,
                         Trace x)
{
  const Trace *wide = &basis->functions;
  if (!wide->shared) {
    float_block_add_product(rt, &basis->narrow_shared, lanes, m, stride, x.shared, x.stride);
    float_block_add_product(rt, &basis->narrow_end, lanes, m, stride, x.end, x.stride);
    return;
  }
  lanes_multiply_dense(rt, basis->constraints.on_shared.columns, wide->stride, wide->shared, wide->stride, lanes, m,
                       stride, ADD, x.shared, x.stride);
  lanes_multiply_dense(rt, basis->end_rows, wide->stride, wide->end, wide->stride, lanes, m, stride, ADD, x.end,
                       x.stride);
}

void basis_measure(const Runtime *rt, const CoarseBasis *basis, int64_t lanes, Trace x, double *y, int64_t stride)
{
  const Sparse *on_end = &basis->constraints.on_end;
  lanes_multiply(rt, &basis->constraints.on_shared, lanes, x.shared, x.stride, SET, y, stride);
  /* Only the modes see the time interface. They come last, and their rows are full. */
  const int64_t modes = on_end->columns ? sparse_count(on_end) / on_end->columns : 0;
  lanes_multiply_dense(rt, modes, on_end->columns, on_end->values, on_end->columns, lanes, x.end, x.stride, ADD,
                       y + (on_end->rows - modes) * stride, stride);
}

/* A primal DOF that is only measured gets a column of the identity in C X. Its "multiplier" is then the error of the
 * measurement, which the coarse problem makes 0. */
static stbddc_status compute_element(const Builder *builder, double alpha, CoarseBasis *basis)
{
  const PrimalConstraints *c = &basis->constraints;
  const int64_t n = c->size, columns = basis->functions.stride;
  SCOPED double *measured = NULL;
  ALLOCATE(builder->rt, measured, n * columns);
  ALLOCATE(builder->rt, basis->diagonal, n * n);
  ALLOCATE(builder->rt, basis->below, n * c->initial);
  ALLOCATE(builder->rt, basis->element, n * n);
  basis_measure(builder->rt, basis, columns, basis->functions, measured, columns);
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < n; j++) basis->diagonal[i * n + j] = c->enforced[j] ? measured[i * columns + j] : i == j;
  const MatrixName name = local_system_name(builder->system, builder->s, "the matrix of its constraints");
  TRY(dense_invert(builder->rt, c->size, basis->diagonal, name.text));
  /* The coarse problem relies on these being exact. */
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; !c->enforced[j] && i < n; i++) basis->diagonal[i * n + j] = i == j;
  lanes_multiply_dense(builder->rt, n, n, basis->diagonal, n, c->initial, measured + c->active, columns, SET,
                       basis->below, c->initial);

  memcpy(basis->element, basis->diagonal, n * n * sizeof *basis->element);
  for (int64_t i = 0, first = n - c->initial; basis->coupling == COUPLED_BOTH_WAYS && i < c->initial; i++)
    for (int64_t j = 0; j < c->initial; j++)
      basis->element[(first + i) * n + first + j] += alpha * builder->cost[i * c->initial + j];
  return STBDDC_OK;
}

/* On an exact subdomain, shared DOF i is primal DOF i (length - 1) + k at step k, except that the last steps follow the
 * others. What regularisation has added between them can so be taken out of the coarse problem again. */
static void remove_regularisation(const LocalSystem *system, const March *march, CoarseBasis *basis)
{
  const Subdomain *sub = march->sub;
  const int64_t n = basis->constraints.size, last = system->slabs.length - 1;
  for (int k = 0; k <= last; k++) {
    const LocalMatrices *local = &system->matrices[local_system_find(system, march->s, march->group, k)];
    const Sparse *graph = &local->pattern->graph;
    const int64_t first = k < last ? k : sub->shared * last, stride = k < last ? last : 1;
    for (int64_t i = 0; local->is_stiffened && i < sub->shared; i++)
      for (int32_t p = graph->start[sub->interior + i]; p < graph->start[sub->interior + i + 1]; p++) {
        const int64_t j = graph->index[p] - sub->interior;
        if (j >= 0 && j < sub->shared)
          basis->element[(first + i * stride) * n + first + j * stride] -= local->neumann[p] - local->diagonal[p];
      }
  }
}

stbddc_status basis_create(const Neumann *neumann, const PrimalSpace *space, const March *march, TimeCoupling coupling,
                           CoarseBasis *basis)
{
  const LocalSystem *system = neumann->system;
  SCOPED_BY(builder_free)
  Builder builder = {.rt = system->grid->rt,
                     .system = system,
                     .s = march->s,
                     .number = local_system_find(system, march->s, march->group, system->slabs.length - 1)};
  basis->coupling = coupling;
  /* With alpha = 0 the mass only weighs a fit, and its diagonal does that as well. */
  const LocalMatrices *last = &system->matrices[builder.number];
  TRY(regularise_mass(builder.rt, last->pattern, last->mass, coupling != COUPLED_FORWARD, &builder.mass));
  TRY(constraints_create(space, march->s, coupling, &builder.mass, &basis->constraints));
  TRY(order_like_time_interface(&builder, &basis->constraints));
  TRY(compute_start(&basis->constraints, neumann->steps[builder.number].solver.order, march->packed[0].doubles,
                    &builder));
  TRY(compute_functions(neumann, &builder, *march, basis));
  TRY(compute_element(&builder, neumann->alpha, basis));
  if (space->is_exact[march->s]) remove_regularisation(system, march, basis);
  return STBDDC_OK;
}

void basis_free(CoarseBasis *basis)
{
  constraints_free(&basis->constraints);
  RELEASE(basis->functions.shared, basis->functions.end, basis->diagonal, basis->below, basis->element,
          basis->narrow_shared.values, basis->narrow_end.values);
}
