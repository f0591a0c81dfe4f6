#include "kits/iga/system/diagonal.h"
#include "base/parallel.h"
#include "kits/iga/system/lapack.h"

/* The modes whose banded systems are eliminated side by side, and the entries that are worth a call of the BLAS. */
enum { LANES = 32, BATCH_ENTRIES = 32768 };

static stbddc_status diagonalise(Runtime *rt, const Band *mass, const Band *stiffness, double *vectors, double *values)
{
  const int n = mass->rows - 2, type = 1, work_size = 1 + 6 * n + 2 * n * n, integer_count = 3 + 5 * n;
  SCOPED double *k = NULL;
  SCOPED int *integers = NULL;
  ALLOCATE(rt, k, 2 * (int64_t)n * n + work_size);
  ALLOCATE(rt, integers, integer_count);
  double *m = k + n * n, *work = m + n * n;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      k[i * n + j] = band_entry(stiffness, i + 1, j + 1), m[i * n + j] = band_entry(mass, i + 1, j + 1);
  int info = 0;
  dsygvd_(&type, "V", "L", &n, k, &n, m, &n, values, work, &work_size, integers, &integer_count, &info, 1, 1);
  REQUIRE(rt, !info, STBDDC_ERROR_SINGULAR,
          "the mass matrix of an axis is singular to rounding; lower the degree, or even out the knots and edges");
  for (int i = 0; i < n; i++)
    for (int mode = 0; mode < n; mode++) vectors[(i + 1) * n + mode] = k[mode * n + i];
  return STBDDC_OK;
}

/* One rank computes the modes of an axis for all, since all must use the same signs. */
static stbddc_status find_modes(Diagonal *d)
{
  const Kronecker *a = d->a;
  const Grid *grid = a->layers->grid;
  d->modes = 1;
  for (int k = 0; k < a->dimension; k++) {
    const int n = a->mass[k].rows - 2;
    d->modes *= n;
    ALLOCATE(grid->rt, d->vectors[k], (n + 3) * n);
    d->values[k] = d->vectors[k] + (n + 2) * n;
    if (grid->rank == k % grid->size)
      TRY(diagonalise(grid->rt, &a->mass[k], &a->stiffness[k], d->vectors[k], d->values[k]));
  }
  TRY(grid_checkpoint(grid));
  for (int k = 0; k < a->dimension; k++)
    comm_check(MPI_Bcast(d->vectors[k], (a->mass[k].rows + 1) * (a->mass[k].rows - 2), MPI_DOUBLE, k % grid->size,
                         grid->world));
  return STBDDC_OK;
}

static int64_t first_mode(const Diagonal *d, int rank)
{
  return d->modes * rank / d->a->layers->grid->size;
}

static int64_t mode_count(const Diagonal *d, int rank)
{
  return first_mode(d, rank + 1) - first_mode(d, rank);
}

stbddc_status diagonal_create(const Kronecker *a, Diagonal *d)
{
  const Layers *layers = a->layers;
  const Grid *grid = layers->grid;
  const int ranks = grid->size, owned = layers->end - layers->first;
  *d = (Diagonal){.a = a};
  TRY(find_modes(d));
  d->batch = (int32_t)MAX(1, MIN(divide_up(BATCH_ENTRIES, layers->size), divide_up(owned, grid->rt->threads)));
  d->work_size = MAX(2 * d->batch * layers->size, (int64_t)layers->count * (2 * layers->reach + 1) * LANES);
  ALLOCATE(grid->rt, d->work, grid->rt->threads * d->work_size);
  ALLOCATE(grid->rt, d->rows, owned * d->modes);
  d->columns = d->rows;
  if (ranks > 1) ALLOCATE(grid->rt, d->columns, layers->count * mode_count(d, grid->rank));
  ALLOCATE(grid->rt, d->counts, 4 * ranks);
  for (int rank = 0; rank < ranks; rank++) {
    const int32_t first = layers_first_of(layers, rank), end = layers_first_of(layers, rank + 1);
    d->counts[rank] = (int)(owned * mode_count(d, rank));
    d->counts[ranks + rank] = (int)(owned * first_mode(d, rank));
    d->counts[2 * ranks + rank] = (int)((end - first) * mode_count(d, grid->rank));
    d->counts[3 * ranks + rank] = (int)(first * mode_count(d, grid->rank));
  }
  return STBDDC_OK;
}

void diagonal_free(Diagonal *d)
{
  for (int k = 0; k < 3; k++) memory_free(d->vectors[k]);
  if (d->columns != d->rows) memory_free(d->columns);
  memory_free(d->rows);
  memory_free(d->counts);
  memory_free(d->work);
  *d = (Diagonal){0};
}

typedef struct {
  const Diagonal *d;
  const double *b;
  double *x;
} Solve;

/* Applies V' (to the modes) or V along each axis of some layers. The results alternate between the two halves of
 * `work`, beginning with the second, but the last goes to `out`. */
static void transform(const Diagonal *d, bool to_modes, int64_t layer_count, const double *in, double *work,
                      double *out)
{
  const Kronecker *a = d->a;
  int64_t inner = 1, outer = layer_count * (to_modes ? a->layers->size : d->modes);
  for (int k = 0; k < a->dimension; k++) {
    const int64_t functions = a->mass[k].rows, modes = functions - 2;
    const int64_t from = to_modes ? functions : modes, to = to_modes ? modes : functions;
    double *result = k == a->dimension - 1 ? out : work + (1 - k % 2) * (d->work_size / 2);
    outer /= from;
    if (k == 0)
      dense_multiply(outer, to, from, (Operand){in, from, false}, (Operand){d->vectors[k], modes, !to_modes}, result);
    for (int64_t o = 0; k > 0 && o < outer; o++)
      dense_multiply(to, inner, from, (Operand){d->vectors[k], modes, to_modes},
                     (Operand){in + o * from * inner, inner, false}, result + o * to * inner);
    inner *= to;
    in = result;
  }
}

/* Copies the modes of some layers between `rows` and an array by layers. */
static void repack(const Diagonal *d, bool to_rows, int64_t first, int64_t layer_count, double *by_layers)
{
  const int ranks = d->a->layers->grid->size;
  for (int64_t j = 0; j < layer_count; j++) {
    for (int rank = 0; rank < ranks; rank++) {
      const int64_t count = mode_count(d, rank);
      double *packed = d->rows + d->counts[ranks + rank] + (first + j) * count;
      memcpy(to_rows ? packed : by_layers, to_rows ? by_layers : packed, sizeof(double) * (size_t)count);
      by_layers += count;
    }
  }
}

static int64_t batch_size(const Diagonal *d, int64_t item)
{
  return MIN(d->batch, d->a->layers->end - d->a->layers->first - item * d->batch);
}

static stbddc_status batch_to_modes(void *data, int64_t item, int thread)
{
  const Solve *solve = data;
  const Diagonal *d = solve->d;
  double *work = d->work + thread * d->work_size, *modes = work + d->a->dimension % 2 * (d->work_size / 2);
  transform(d, true, batch_size(d, item), solve->b + item * d->batch * d->a->layers->size, work, modes);
  repack(d, true, item * d->batch, batch_size(d, item), modes);
  return STBDDC_OK;
}

static stbddc_status batch_from_modes(void *data, int64_t item, int thread)
{
  const Solve *solve = data;
  const Diagonal *d = solve->d;
  double *work = d->work + thread * d->work_size;
  repack(d, false, item * d->batch, batch_size(d, item), work);
  transform(d, false, batch_size(d, item), work, work, solve->x + item * d->batch * d->a->layers->size);
  return STBDDC_OK;
}

/* The eigenvalue on each axis of some consecutive modes. */
static void gather_values(const Diagonal *d, int64_t first, int lanes, double values[3][LANES])
{
  for (int l = 0; l < lanes; l++)
    for (int64_t k = 0, rest = first + l; k < d->a->dimension; rest /= d->a->mass[k++].rows - 2)
      values[k][l] = d->values[k][rest % (d->a->mass[k].rows - 2)];
}

static void subtract_product(int lanes, const double *a, const double *b, double *restrict y)
{
  for (int l = 0; l < lanes; l++) y[l] -= a[l] * b[l];
}

/* Gaussian elimination on the banded systems of some modes. Their symmetric parts are positive definite, so it needs
 * no pivoting; and it costs so little that the factors are not kept. Layer 0 is prescribed. */
static stbddc_status solve_modes(void *data, int64_t item, int thread)
{
  const Diagonal *d = ((const Solve *)data)->d;
  const Layers *layers = d->a->layers;
  const int64_t stride = mode_count(d, layers->grid->rank);
  const int lanes = (int)MIN(LANES, stride - item * LANES), reach = layers->reach;
  double values[3][LANES], *x = d->columns + item * LANES;
  gather_values(d, first_mode(d, layers->grid->rank) + item * LANES, lanes, values);
  /* Entry (i, j) is band[2 reach i + j + reach], and the diagonal holds reciprocals. */
  double(*band)[LANES] = (double(*)[LANES])(d->work + thread * d->work_size);
  set_zero(lanes, x);
  for (int32_t i = 1; i < layers->count; i++) {
    double(*row)[LANES] = band + (2 * i + 1) * reach;
    for (int32_t j = MAX(1, i - reach); j < MIN(layers->count, i + reach + 1); j++) {
      const double w = band_entry(&d->a->w, i, j);
      for (int l = 0; l < lanes; l++) row[j][l] = w;
      for (int k = 0; k < d->a->dimension; k++) add_scaled(lanes, band_entry(&d->a->z[k], i, j), values[k], row[j]);
    }
    for (int32_t k = MAX(1, i - reach); k < i; k++) {
      double(*pivot)[LANES] = band + (2 * k + 1) * reach;
      for (int l = 0; l < lanes; l++) row[k][l] *= pivot[k][l];
      for (int32_t j = k + 1; j < MIN(layers->count, k + reach + 1); j++)
        subtract_product(lanes, row[k], pivot[j], row[j]);
      subtract_product(lanes, row[k], x + k * stride, x + i * stride);
    }
    for (int l = 0; l < lanes; l++) row[i][l] = 1 / row[i][l];
  }
  for (int32_t i = layers->count - 1; i >= 1; i--) {
    double(*row)[LANES] = band + (2 * i + 1) * reach;
    for (int32_t j = i + 1; j < MIN(layers->count, i + reach + 1); j++)
      subtract_product(lanes, row[j], x + j * stride, x + i * stride);
    for (int l = 0; l < lanes; l++) x[i * stride + l] *= row[i][l];
  }
  return STBDDC_OK;
}

static void transpose(const Diagonal *d, bool to_columns)
{
  const Grid *grid = d->a->layers->grid;
  if (grid->size == 1) return;
  const int *sent = d->counts + (to_columns ? 0 : 2 * grid->size);
  const int *received = d->counts + (to_columns ? 2 * grid->size : 0);
  comm_check(MPI_Alltoallv(to_columns ? d->rows : d->columns, sent, sent + grid->size, MPI_DOUBLE,
                           to_columns ? d->columns : d->rows, received, received + grid->size, MPI_DOUBLE,
                           grid->world));
}

void diagonal_solve(const Diagonal *d, const double *b, double *x)
{
  const Layers *layers = d->a->layers;
  Runtime *rt = layers->grid->rt;
  const int64_t batches = divide_up(layers->end - layers->first, d->batch);
  Solve solve = {d, b, x};
  parallel_for(rt, batches, batch_to_modes, &solve);
  transpose(d, true);
  parallel_for(rt, divide_up(mode_count(d, layers->grid->rank), LANES), solve_modes, &solve);
  transpose(d, false);
  parallel_for(rt, batches, batch_from_modes, &solve);
}
