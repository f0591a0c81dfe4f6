#include "kits/iga/system/matrices.h"
#include "base/index_map.h"
#include "kits/iga/host.h"

/* An entry takes four places while the pattern is built, and those have 32 bits. */
enum { MAX_ENTRIES = 500000000 };

static stbddc_status dofs_check(Runtime *rt, const Entries *entries, const char *name, int64_t count,
                                const int64_t *dofs)
{
  REQUIRE(rt, dofs || !count, STBDDC_ERROR_ARGUMENT, "%s are NULL", name);
  const int64_t first = entries->index_base, last = entries->size - 1 + first;
  for (int64_t i = 0; i < count; i++)
    REQUIRE(rt, dofs[i] >= first && dofs[i] <= last, STBDDC_ERROR_ARGUMENT,
            "entry %lld of %s is %lld, but the DOFs run from %lld to %lld", (long long)(i + first), name,
            (long long)dofs[i], (long long)first, (long long)last);
  return STBDDC_OK;
}

stbddc_status entries_check(Runtime *rt, const Entries *e)
{
  REQUIRE(rt, e->index_base == 0 || e->index_base == 1, STBDDC_ERROR_ARGUMENT,
          "the index base is %d, but must be 0 or 1", e->index_base);
  REQUIRE(
      rt, e->size >= 1 && e->count >= 0 && e->dirichlet_count >= 0, STBDDC_ERROR_ARGUMENT,
      "there are %lld DOFs, %lld entries and %lld prescribed DOFs, but the first must be positive and none negative",
      (long long)e->size, (long long)e->count, (long long)e->dirichlet_count);
  REQUIRE(rt, MAX(e->size, MAX(e->count, e->dirichlet_count)) <= MAX_ENTRIES, STBDDC_ERROR_LIMIT,
          "the matrices have more than %d DOFs or entries", MAX_ENTRIES);
  TRY(dofs_check(rt, e, "the rows", e->count, e->rows));
  TRY(dofs_check(rt, e, "the columns", e->count, e->columns));
  TRY(dofs_check(rt, e, "the prescribed DOFs", e->dirichlet_count, e->dirichlet));
  TRY(reals_check(rt, "the values of M", e->count, e->mass));
  return reals_check(rt, "the values of K", e->count, e->stiffness);
}

stbddc_status matrices_create(Runtime *rt, const Entries *entries, Matrices *matrices)
{
  const int32_t count = (int32_t)entries->count;
  /* Each entry is a clique of its row and column, whose block has it in the second of four places. */
  SCOPED int32_t *offsets = NULL;
  ALLOCATE(rt, offsets, 7 * entries->count + 1);
  int32_t *pairs = offsets + count + 1, *places = pairs + 2 * count;
  for (int32_t e = 0; e < count; e++) {
    offsets[e + 1] = 2 * (e + 1);
    pairs[2 * e] = (int32_t)(entries->rows[e] - entries->index_base);
    pairs[2 * e + 1] = (int32_t)(entries->columns[e] - entries->index_base);
  }
  TRY(sparse_from_cliques(rt, (int32_t)entries->size, count, offsets, pairs, &matrices->mass, places));
  matrices->stiffness = matrices->mass;
  ALLOCATE(rt, matrices->mass.values, sparse_count(&matrices->mass));
  ALLOCATE(rt, matrices->stiffness.values, sparse_count(&matrices->mass));
  for (int32_t e = 0; e < count; e++) {
    matrices->mass.values[places[4 * e + 1]] += entries->mass[e];
    matrices->stiffness.values[places[4 * e + 1]] += entries->stiffness[e];
  }
  matrices->dirichlet_count = entries->dirichlet_count;
  ALLOCATE(rt, matrices->dirichlet, entries->dirichlet_count);
  for (int64_t i = 0; i < entries->dirichlet_count; i++)
    matrices->dirichlet[i] = entries->dirichlet[i] - entries->index_base;
  return STBDDC_OK;
}

void matrices_free(Matrices *matrices)
{
  sparse_free(&matrices->mass);
  RELEASE(matrices->stiffness.values, matrices->dirichlet);
}

uint64_t matrices_hash(const Matrices *matrices)
{
  const size_t count = (size_t)sparse_count(&matrices->mass);
  uint64_t hash = hash_bytes(0, matrices->dirichlet, sizeof(int64_t) * (size_t)matrices->dirichlet_count);
  hash = hash_bytes(hash, matrices->mass.index, sizeof(int32_t) * count);
  hash = hash_bytes(hash, matrices->mass.values, sizeof(double) * count);
  return hash_bytes(hash, matrices->stiffness.values, sizeof(double) * count);
}

void matrices_multiply(const Matrices *matrices, const double *a, const double *b, double *y)
{
  const Sparse *m = &matrices->mass, *k = &matrices->stiffness;
  for (int32_t i = 0; i < m->rows; i++) {
    double sum = 0;
    for (int32_t e = m->start[i]; e < m->start[i + 1]; e++)
      sum += m->values[e] * a[m->index[e]] + k->values[e] * b[m->index[e]];
    y[i] = sum;
  }
}
