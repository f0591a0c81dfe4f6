#include "kits/iga/system/qz.h"
#include "comm/room.h"
#include "kits/iga/host.h"
#include "kits/iga/system/lapack.h"

static stbddc_status decompose(Runtime *rt, Qz *qz)
{
  const int n = qz->order, work_size = 64 * n + 16;
  SCOPED double *work = NULL;
  ALLOCATE(rt, work, 3 * n + work_size);
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < n; i++) {
      qz->s[j * n + i] = band_entry(&qz->a->w, i + 1, j + 1);
      qz->t[j * n + i] = band_entry(qz->a->z, i + 1, j + 1);
    }
  }
  int selected, info = 0;
  dgges_("V", "V", "N", NULL, &n, qz->s, &n, qz->t, &n, &selected, work, work + n, work + 2 * n, qz->q, &n, qz->y, &n,
         work + 3 * n, &work_size, NULL, &info, 1, 1, 1);
  REQUIRE(rt, !info, STBDDC_ERROR_INTERNAL, "LAPACK found no QZ form of the matrices in time (dgges gave %d)", info);
  return STBDDC_OK;
}

/* The first rank decomposes for all, since all must see the same blocks. */
static stbddc_status find_blocks(const Grid *grid, Qz *qz)
{
  const int n = qz->order;
  ALLOCATE(grid->rt, qz->s, 4 * n * n);
  qz->t = qz->s + n * n, qz->q = qz->t + n * n, qz->y = qz->q + n * n;
  ALLOCATE(grid->rt, qz->block_start, n + 1);
  ALLOCATE(grid->rt, qz->factors, n);
  if (grid->rank == 0) TRY(decompose(grid->rt, qz));
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Bcast(qz->s, 4 * n * n, MPI_DOUBLE, 0, grid->world));
  for (int j = 0; j < n; qz->block_start[++qz->block_count] = j) j += j + 1 < n && qz->s[j * n + j + 1] != 0 ? 2 : 1;
  return STBDDC_OK;
}

static stbddc_status order_free_dofs(Runtime *rt, const bool *is_fixed, Qz *qz)
{
  const Sparse *mass = &qz->a->host->mass;
  SCOPED int32_t *ascending = NULL;
  SCOPED_BY(sparse_free) Sparse pattern = {0};
  ALLOCATE(rt, ascending, mass->rows);
  ALLOCATE(rt, qz->free_dofs, mass->rows);
  for (int32_t i = 0; i < mass->rows; i++)
    if (!is_fixed[i]) ascending[qz->free_count++] = i;
  TRY(sparse_extract(rt, mass, qz->free_count, ascending, qz->free_count, ascending, false, &pattern));
  enum { USUAL_ITERATIONS = 100 };
  TRY(ordering_compute(rt, &pattern, (double)USUAL_ITERATIONS * qz->order, qz->free_dofs));
  for (int32_t i = 0; i < qz->free_count; i++) qz->free_dofs[i] = ascending[qz->free_dofs[i]];
  return STBDDC_OK;
}

typedef struct {
  Qz *qz;
  Sparse mass, stiffness; /* on the free DOFs */
} Blocks;

static void blocks_free(Blocks *blocks)
{
  sparse_free(&blocks->mass);
  sparse_free(&blocks->stiffness);
}

/* The unknowns of a block of order 2 are interleaved, which keeps the ordering good. */
static stbddc_status factor_block(const Blocks *blocks, int block)
{
  Qz *qz = blocks->qz;
  Runtime *rt = qz->a->layers->grid->rt;
  const Sparse *m = &blocks->mass, *k = &blocks->stiffness;
  const int first = qz->block_start[block], size = qz->block_start[block + 1] - first;
  SCOPED_BY(sparse_free) Sparse matrix = {0};
  TRY(sparse_create(rt, size * m->rows, size * m->rows, (int64_t)size * size * sparse_count(m), true, &matrix));
  for (int32_t row = 0, place = 0; row < matrix.rows; matrix.start[++row] = place) {
    for (int32_t e = m->start[row / size]; e < m->start[row / size + 1]; e++) {
      for (int j = 0; j < size; j++, place++) {
        const int in_time = (first + j) * qz->order + first + row % size;
        matrix.index[place] = size * m->index[e] + j;
        matrix.values[place] = qz->s[in_time] * m->values[e] + qz->t[in_time] * k->values[e];
      }
    }
  }
  return factor_create(rt, &matrix, false, "the combination of M and K on the free DOFs", &qz->factors[block]);
}

static stbddc_status factor_later_block(void *data, int64_t item, int thread UNUSED)
{
  const Blocks *blocks = data;
  const Grid *grid = blocks->qz->a->layers->grid;
  return factor_block(blocks, (int)(item + 1) * grid->size + grid->rank);
}

/* The first factor shows what the others will need. */
static stbddc_status factor_blocks(const Grid *grid, Qz *qz)
{
  if (grid->rank >= qz->block_count) return STBDDC_OK;
  const Matrices *host = qz->a->host;
  const int32_t n = qz->free_count;
  SCOPED_BY(blocks_free) Blocks blocks = {.qz = qz};
  TRY(sparse_extract(grid->rt, &host->mass, n, qz->free_dofs, n, qz->free_dofs, false, &blocks.mass));
  TRY(sparse_extract(grid->rt, &host->stiffness, n, qz->free_dofs, n, qz->free_dofs, false, &blocks.stiffness));
  const int64_t before = grid->rt->bytes, later = (qz->block_count - 1 - grid->rank) / grid->size;
  TRY(factor_block(&blocks, grid->rank));
  TRY(room_require(grid, (double)later * (double)(grid->rt->bytes - before) / sizeof(double), "the factorisation",
                   "use fewer B-splines in time, or more nodes"));
  return parallel_for(grid->rt, later, factor_later_block, &blocks);
}

stbddc_status qz_create(const Kronecker *a, const bool *is_fixed, Qz *qz)
{
  const Layers *layers = a->layers;
  const Grid *grid = layers->grid;
  *qz = (Qz){.a = a, .order = layers->count - 1};
  TRY(find_blocks(grid, qz));
  TRY(order_free_dofs(grid->rt, is_fixed, qz));
  ALLOCATE(grid->rt, qz->whole, layers->count * layers->size);
  ALLOCATE(grid->rt, qz->transformed, qz->order * layers->size);
  ALLOCATE(grid->rt, qz->work, 5 * layers->size);
  ALLOCATE(grid->rt, qz->packed, 2 * qz->free_count);
  ALLOCATE(grid->rt, qz->counts, 2 * grid->size);
  for (int rank = 0; rank < grid->size; rank++) {
    qz->counts[rank] = (int)((layers_first_of(layers, rank + 1) - layers_first_of(layers, rank)) * layers->size);
    qz->counts[grid->size + rank] = (int)(layers_first_of(layers, rank) * layers->size);
  }
  return factor_blocks(grid, qz);
}

void qz_free(Qz *qz)
{
  for (int block = 0; block < qz->block_count; block++) factor_destroy(qz->factors[block]);
  void *arrays[] = {qz->s,     qz->block_start, qz->factors, qz->free_dofs, qz->counts,
                    qz->whole, qz->transformed, qz->work,    qz->packed};
  for (int i = 0; i < COUNT_OF(arrays); i++) memory_free(arrays[i]);
  *qz = (Qz){0};
}

/* Replaces a block's rows of `transformed`, the load, by the solution. The later rows hold theirs already. */
static void substitute(const Qz *qz, int block)
{
  const int64_t size = qz->a->layers->size;
  const int n = qz->order, first = qz->block_start[block], end = qz->block_start[block + 1], rows = end - first;
  double *x = qz->transformed + first * size, *by_s = qz->work, *by_t = by_s + 2 * size, *known = by_t + 2 * size;
  const Operand later = {qz->transformed + end * size, size, false};
  dense_multiply(rows, size, n - end, (Operand){qz->s + end * n + first, n, true}, later, by_s);
  dense_multiply(rows, size, n - end, (Operand){qz->t + end * n + first, n, true}, later, by_t);
  for (int j = 0; j < rows; j++) {
    matrices_multiply(qz->a->host, by_s + j * size, by_t + j * size, known);
    for (int32_t i = 0; i < qz->free_count; i++)
      qz->packed[rows * i + j] = x[j * size + qz->free_dofs[i]] - known[qz->free_dofs[i]];
  }
  factor_solve(qz->factors[block], 1, qz->packed);
  set_zero(rows * size, x);
  for (int j = 0; j < rows; j++)
    for (int32_t i = 0; i < qz->free_count; i++) x[j * size + qz->free_dofs[i]] = qz->packed[rows * i + j];
}

void qz_solve(const Qz *qz, const double *b, double *x)
{
  const Layers *layers = qz->a->layers;
  const Grid *grid = layers->grid;
  const int n = qz->order, size = (int)layers->size;
  comm_check(MPI_Allgatherv(b, (int)layers->length, MPI_DOUBLE, qz->whole, qz->counts, qz->counts + grid->size,
                            MPI_DOUBLE, grid->world));
  dense_multiply(n, size, n, (Operand){qz->q, n, false}, (Operand){qz->whole + size, size, false}, qz->transformed);
  for (int block = qz->block_count - 1; block >= 0; block--) {
    const int first = qz->block_start[block], rows = qz->block_start[block + 1] - first;
    if (qz->factors[block]) substitute(qz, block);
    comm_check(MPI_Bcast(qz->transformed + first * size, rows * size, MPI_DOUBLE, block % grid->size, grid->world));
  }
  const int32_t first = MIN(MAX(layers->first, 1), layers->end), prescribed = (first - layers->first) * size;
  set_zero(prescribed, x);
  if (first < layers->end)
    dense_multiply(layers->end - first, size, n, (Operand){qz->y + first - 1, n, true},
                   (Operand){qz->transformed, size, false}, x + prescribed);
}
