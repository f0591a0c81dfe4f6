#include "precond/bddc/basis.h"

#include "base/memory.h"
#include "linalg/dense.h"
#include "precond/bddc/floating.h"

#include <math.h>
#include <string.h>

/* What a basis is built with. */
typedef struct {
  Runtime *rt;
  const WindowSystem *system;
  int32_t kind;  /* of the last step */
  Sparse mass;   /* free x free */
  double *start; /* [free][initial]: the initial values for the columns of Y */
  double *cost;  /* [initial][initial]: start' mass start */
} Builder;

static void builder_free(Builder *builder)
{
  sparse_free(&builder->mass);
  RELEASE(builder->start);
  RELEASE(builder->cost);
}

/* With alpha = 0 the mass only weighs a fit, and its diagonal does that as well, even where it has zeros. */
static stbddc_status extract_mass(Ties ties, Builder *builder)
{
  const StepMatrices *step = &builder->system->kinds[builder->kind];
  const int32_t n = step->shape->subdomain->free;
  const Sparse whole = shape_matrix(step->shape, step->mass);
  double largest = 0;
  for (int32_t i = 0; i < n; i++) largest = fmax(largest, fabs(step->mass[step->shape->diagonal[i]]));
  if (ties != TIES_FORWARD) {
    TRY(sparse_extract(builder->rt, &whole, n, NULL, n, NULL, false, &builder->mass));
    /* Constraints, and regions without mass, can make a subdomain's mass singular on its interface. */
    for (int32_t i = step->shape->subdomain->interior; i < n; i++) {
      double *diagonal = &builder->mass.values[sparse_find(&builder->mass, i, i)];
      *diagonal = *diagonal != 0 ? (1 + 1e-6) * *diagonal : largest > 0 ? largest : 1;
    }
    return STBDDC_OK;
  }
  TRY(sparse_create(builder->rt, n, n, n, true, &builder->mass));
  for (int32_t i = 0; i < n; i++) {
    builder->mass.start[i + 1] = i + 1;
    builder->mass.index[i] = i;
    builder->mass.values[i] = largest > 0 ? fabs(step->mass[step->shape->diagonal[i]]) / largest + 1e-6 : 1;
  }
  return STBDDC_OK;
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
  SCOPED_BY(sparse_free) Sparse ordered = {0};
  Factor *factor = NULL;
  char name[128];
  name_matrix(builder->system, builder->kind, "with bddc.alpha above 0, its mass matrix", name, sizeof name);
  TRY(sparse_extract(builder->rt, mass, mass->rows, order, mass->rows, order, false, &ordered));
  TRY(factor_create(builder->rt, &ordered, builder->system->symmetric, name, &factor));
  for (int32_t first = 0; first < columns; first += MAX_WIDTH) {
    const int lanes = MIN(MAX_WIDTH, columns - first), width = lanes_width(lanes);
    lanes_move(builder->rt, mass->rows, lanes, x + first, columns, order, SET, packed, width, NULL);
    factor_solve(factor, width, packed);
    lanes_move(builder->rt, mass->rows, lanes, packed, width, NULL, SET, x + first, columns, order);
  }
  factor_destroy(factor);
  return STBDDC_OK;
}

/* A slab starts from the function of least mass that has the coarse DOFs of the slab before. */
static stbddc_status compute_start(const Constraints *c, const int32_t *order, double *packed, Builder *builder)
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
  char name[128];
  name_matrix(builder->system, builder->kind, "the mass matrix of its modes", name, sizeof name);
  TRY(dense_invert(builder->rt, c->initial, builder->cost, name));
  lanes_multiply_dense(builder->rt, n, count, spread, count, count, builder->cost, count, SET, builder->start, count);
  return STBDDC_OK;
}

static stbddc_status order_like_joint(const Builder *builder, Constraints *c)
{
  SCOPED int32_t *order = NULL;
  SCOPED_BY(sparse_free) Sparse ordered = {0};
  ALLOCATE(builder->rt, order, c->on_joint.columns);
  shape_order_of_first(builder->system->kinds[builder->kind].shape, c->on_joint.columns, order);
  TRY(sparse_extract(builder->rt, &c->on_joint, c->size, NULL, c->on_joint.columns, order, false, &ordered));
  SWAP(c->on_joint, ordered);
  return STBDDC_OK;
}

/* The columns are the lanes. */
static stbddc_status compute_functions(const Neumann *neumann, const Builder *builder, March march, Basis *basis)
{
  const Constraints *c = &basis->constraints;
  const int32_t columns = c->active + c->initial, *order = neumann->steps[builder->kind].order;
  Trace *functions = &basis->functions;
  functions->stride = columns;
  ALLOCATE(builder->rt, functions->shared, (int64_t)c->on_shared.columns * columns);
  ALLOCATE(builder->rt, functions->joint, has_joints(builder->system) ? (int64_t)march.sub->interior * columns : 0);
  add_transpose(&c->on_shared, c->enforced, c->active, functions->shared, columns);
  add_transpose(&c->on_joint, c->enforced, c->active, functions->joint, columns);
  for (int32_t first = 0; first < columns; first += MAX_WIDTH) {
    march.lanes = MIN(MAX_WIDTH, columns - first);
    march.width = lanes_width(march.lanes);
    const int32_t from = MAX(first, c->active), started = first + march.lanes - from;
    if (started > 0) {
      memset(march.packed[0], 0, (size_t)march.sub->free * march.width * sizeof(double));
      lanes_move(builder->rt, march.sub->free, started, builder->start + (from - c->active), c->initial, order, SET,
                 march.packed[0] + (from - first), march.width, NULL);
    }
    neumann_march(neumann, &march, (NeumannForm){basis->ties == TIES_BOTH_WAYS, started > 0, true},
                  (Trace){functions->shared + first, functions->joint + first, columns});
  }
  return STBDDC_OK;
}

void basis_measure(const Runtime *rt, const Basis *basis, int64_t lanes, Trace x, double *y, int64_t stride)
{
  const Sparse *on_joint = &basis->constraints.on_joint;
  lanes_multiply(rt, &basis->constraints.on_shared, lanes, x.shared, x.stride, SET, y, stride);
  /* Only the modes see the joint. They come last, and their rows are full. */
  const int64_t modes = on_joint->columns ? sparse_count(on_joint) / on_joint->columns : 0;
  lanes_multiply_dense(rt, modes, on_joint->columns, on_joint->values, on_joint->columns, lanes, x.joint, x.stride, ADD,
                       y + (on_joint->rows - modes) * stride, stride);
}

/* A coarse DOF that is only measured gets a column of the identity in C X. Its "multiplier" is then the error of the
 * measurement, which the coarse problem makes 0. */
static stbddc_status compute_element(const Builder *builder, double alpha, Basis *basis)
{
  const Constraints *c = &basis->constraints;
  const int64_t n = c->size, columns = basis->functions.stride;
  SCOPED double *measured = NULL;
  ALLOCATE(builder->rt, measured, n * columns);
  ALLOCATE(builder->rt, basis->diagonal, n * n);
  ALLOCATE(builder->rt, basis->below, n * c->initial);
  ALLOCATE(builder->rt, basis->element, n * n);
  basis_measure(builder->rt, basis, columns, basis->functions, measured, columns);
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < n; j++) basis->diagonal[i * n + j] = c->enforced[j] ? measured[i * columns + j] : i == j;
  char name[128];
  name_matrix(builder->system, builder->kind, "the matrix of its constraints", name, sizeof name);
  TRY(dense_invert(builder->rt, c->size, basis->diagonal, name));
  /* The coarse problem relies on these being exact. */
  for (int64_t j = 0; j < n; j++)
    for (int64_t i = 0; !c->enforced[j] && i < n; i++) basis->diagonal[i * n + j] = i == j;
  lanes_multiply_dense(builder->rt, n, n, basis->diagonal, n, c->initial, measured + c->active, columns, SET,
                       basis->below, c->initial);

  memcpy(basis->element, basis->diagonal, n * n * sizeof *basis->element);
  for (int64_t i = 0, first = n - c->initial; basis->ties == TIES_BOTH_WAYS && i < c->initial; i++)
    for (int64_t j = 0; j < c->initial; j++)
      basis->element[(first + i) * n + first + j] += alpha * builder->cost[i * c->initial + j];
  return STBDDC_OK;
}

stbddc_status basis_create(const Neumann *neumann, const CoarseSpace *space, const March *march, Ties ties,
                           Basis *basis)
{
  const WindowSystem *system = neumann->system;
  SCOPED_BY(builder_free)
  Builder builder = {.rt = system->slabs.grid->rt,
                     .system = system,
                     .kind = system_kind(system, march->s, march->group, system->slabs.length - 1)};
  basis->ties = ties;
  TRY(extract_mass(ties, &builder));
  TRY(constraints_create(space, march->s, ties, &builder.mass, &basis->constraints));
  TRY(order_like_joint(&builder, &basis->constraints));
  TRY(compute_start(&basis->constraints, neumann->steps[builder.kind].order, march->packed[0], &builder));
  TRY(compute_functions(neumann, &builder, *march, basis));
  TRY(compute_element(&builder, neumann->alpha, basis));
  const bool is_shifted = system->kinds[builder.kind].stiffness > FLOATING_STIFFNESS;
  return is_shifted && balance_is_symmetric(system) ? floating_make_nodal(neumann, march, basis) : STBDDC_OK;
}

void basis_free(Basis *basis)
{
  constraints_free(&basis->constraints);
  RELEASE(basis->functions.shared);
  RELEASE(basis->functions.joint);
  RELEASE(basis->diagonal);
  RELEASE(basis->below);
  RELEASE(basis->element);
}
