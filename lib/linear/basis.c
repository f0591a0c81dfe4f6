#include "linear/basis.h"
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "linalg/svd.h"

enum {
  SAMPLES = 16, /* the most steps of a window that are looked at */
  BOTH = BASIS_SIZE + SAMPLES,
  BLOCK_ROWS = 128, /* of these, the basis and the samples stay in the cache together */
  PARTS = 32        /* sums over rows are formed in so many parts, so that they do not depend on the threads */
};

/* A new direction is kept if it has this part of the largest new one, below which a Gram matrix cannot resolve it, and
 * this part of the window's whole change, below which it is rounding. */
static const double RESOLVED = 1e-5, ABOVE_ROUNDING = 1e-12;
/* What is left of the older windows' importance after each new one. */
static const double FORGETTING = 0.7;

typedef struct Pass Pass;

/* One pass over the rows, in blocks, which may add to a small matrix. */
struct Pass {
  const Basis *basis;
  const WindowLayout *layout;
  int64_t rows;
  void (*work)(const Pass *pass, int64_t first, int count, double *scratch, double *sum);
  int64_t scratch_length, sum_length;

  const WindowEquations *equations;
  double *vector; /* a window vector, or samples[free DOFs in space][sample_count] */
  int sample_count;
  int new_count;       /* of the basis after the pass */
  const double *small; /* a matrix that the rows are multiplied by */
  double *scratch, *sums;
};

static stbddc_status run_part(void *data, int64_t part, int thread)
{
  const Pass *pass = data;
  const int64_t blocks = divide_up(pass->rows, BLOCK_ROWS);
  for (int64_t block = blocks * part / PARTS; block < blocks * (part + 1) / PARTS; block++)
    pass->work(pass, block * BLOCK_ROWS, (int)MIN(BLOCK_ROWS, pass->rows - block * BLOCK_ROWS),
               pass->scratch + thread * pass->scratch_length, pass->sums + part * pass->sum_length);
  return STBDDC_OK;
}

/* Collective, unless `sum` is NULL. It gets the sum over the parts and the ranks in space. */
static stbddc_status run_parts(Pass pass, Task task, double *sum)
{
  const Grid *grid = pass.layout->grid;
  SCOPED double *scratch = NULL, *sums = NULL;
  ALLOCATE(grid->rt, scratch, grid->rt->threads * pass.scratch_length);
  ALLOCATE(grid->rt, sums, PARTS * pass.sum_length);
  pass.scratch = scratch, pass.sums = sums;
  parallel_for(grid->rt, PARTS, task, &pass);
  if (!sum) return STBDDC_OK;
  memset(sum, 0, pass.sum_length * sizeof *sum);
  for (int64_t part = 0; part < PARTS; part++)
    for (int64_t i = 0; i < pass.sum_length; i++) sum[i] += sums[part * pass.sum_length + i];
  TRY(grid_checkpoint(grid));
  comm_sum(grid->space, (int)pass.sum_length, sum);
  return STBDDC_OK;
}

static double *basis_rows(const Pass *pass, int64_t first)
{
  return pass->basis->vectors + first * BASIS_SIZE;
}

/* The rows of a block that count in an inner product. */
static int owned_rows(const Pass *pass, int64_t first, int count)
{
  return (int)MAX(0, MIN(count, pass->layout->space->owned - first));
}

static void project_block(const Pass *pass, int64_t first, int count, double *scratch, double *sum)
{
  const WindowLayout *layout = pass->layout;
  const int64_t width = layout->width;
  for (int stage = 0; stage < layout->stages->count; stage++, sum += pass->basis->count * width) {
    lanes_move(layout->grid->rt, count, width, pass->vector, width, stages_rows(layout->stages, stage) + first, SET,
               scratch, width, NULL);
    lanes_add_inner_products(layout->grid->rt, count, pass->basis->count, basis_rows(pass, first), BASIS_SIZE, width,
                             scratch, width, sum, width);
  }
}

stbddc_status basis_project(const Basis *basis, const WindowLayout *layout, const double *x, double *projected)
{
  const Pass pass = {basis,
                     layout,
                     layout->space->owned,
                     project_block,
                     BLOCK_ROWS * layout->width,
                     layout->width * layout->stages->count * basis->count,
                     .vector = (double *)x};
  return run_parts(pass, run_part, projected);
}

static void add_block(const Pass *pass, int64_t first, int count, double *scratch, double *sum UNUSED)
{
  const WindowLayout *layout = pass->layout;
  const int64_t width = layout->width, size = pass->basis->count;
  for (int stage = 0; stage < layout->stages->count; stage++) {
    lanes_multiply_dense(layout->grid->rt, count, size, basis_rows(pass, first), BASIS_SIZE, width,
                         pass->small + stage * size * width, width, SET, scratch, width);
    lanes_move(layout->grid->rt, count, width, scratch, width, NULL, ADD, pass->vector, width,
               stages_rows(layout->stages, stage) + first);
  }
}

stbddc_status basis_add(const Basis *basis, const WindowLayout *layout, const double *coefficients, double *x)
{
  const Pass pass = {
      basis, layout, layout->space->free, add_block, BLOCK_ROWS * layout->width, .vector = x, .small = coefficients};
  return run_parts(pass, run_part, NULL);
}

/* The samples are the changes since the window began, at evenly spread steps. Other time ranks' steps get zero. */
static void sample_block(const Pass *pass, int64_t first, int count, double *scratch UNUSED, double *sum UNUSED)
{
  const WindowEquations *equations = pass->equations;
  const WindowLayout *layout = pass->layout;
  const int32_t *rows = stages_rows(layout->stages, layout->stages->count - 1);
  const int samples = pass->sample_count;
  int64_t places[SAMPLES];
  for (int j = 0; j < samples; j++) {
    const int64_t step = equations->a.window.steps * (j + 1) / samples - 1;
    places[j] = slabs_holder(&layout->slabs, step) == layout->grid->time_rank ? slabs_place(&layout->slabs, step) : -1;
  }
  for (int64_t d = first; d < first + count; d++) {
    const double *history = equations->solution + rows[d] * layout->width, start = equations->initial[rows[d]];
    for (int j = 0; j < samples; j++) pass->vector[d * samples + j] = places[j] < 0 ? 0 : history[places[j]] - start;
  }
}

/* Subtracts Q times the small matrix from the samples X, if there is one. Then sum[][sample_count] gets Q' X, and below
 * that X' X if it is the second such pass. */
static void orthogonalise_block(const Pass *pass, int64_t first, int count, double *scratch UNUSED, double *sum)
{
  const Runtime *rt = pass->layout->grid->rt;
  const int64_t samples = pass->sample_count, size = pass->basis->count, owned = owned_rows(pass, first, count);
  double *x = pass->vector + first * samples;
  if (pass->small)
    lanes_multiply_dense(rt, count, size, basis_rows(pass, first), BASIS_SIZE, samples, pass->small, samples, SUBTRACT,
                         x, samples);
  lanes_add_inner_products(rt, owned, size, basis_rows(pass, first), BASIS_SIZE, samples, x, samples, sum, samples);
  if (pass->small)
    lanes_add_inner_products(rt, owned, samples, x, samples, samples, x, samples, sum + size * samples, samples);
}

/* Q = [Q X] times the small matrix, whose rows are BASIS_SIZE long. */
static void rotate_block(const Pass *pass, int64_t first, int count, double *scratch, double *sum UNUSED)
{
  const Runtime *rt = pass->layout->grid->rt;
  const int64_t samples = pass->sample_count, size = pass->basis->count;
  const int64_t lanes = divide_up(pass->new_count, MAX_WIDTH) * MAX_WIDTH;
  lanes_multiply_dense(rt, count, samples, pass->vector + first * samples, samples, lanes,
                       pass->small + size * BASIS_SIZE, BASIS_SIZE, SET, scratch, BASIS_SIZE);
  lanes_multiply_dense(rt, count, size, basis_rows(pass, first), BASIS_SIZE, lanes, pass->small, BASIS_SIZE, ADD,
                       scratch, BASIS_SIZE);
  lanes_move(rt, count, lanes, scratch, BASIS_SIZE, NULL, SET, basis_rows(pass, first), BASIS_SIZE, NULL);
}

/* Q' M Q and Q' K Q are sums over the subdomains, which need no communication but the last. */
static stbddc_status project_subdomains(void *data, int64_t part, int thread)
{
  const Pass *pass = data;
  const Problem *problem = pass->equations->a.problem;
  const Decomposition *dec = pass->layout->space;
  const Runtime *rt = dec->grid->rt;
  const int64_t size = pass->basis->count, lanes = divide_up(size, MAX_WIDTH) * MAX_WIDTH;
  double *product = pass->scratch + thread * pass->scratch_length, *local = product + BLOCK_ROWS * lanes;
  for (int64_t s = dec->subdomain_count * part / PARTS; s < dec->subdomain_count * (part + 1) / PARTS; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    lanes_move(rt, sub->free, lanes, pass->basis->vectors, BASIS_SIZE, sub->dofs, SET, local, lanes, NULL);
    memset(local + sub->free * lanes, 0, (sub->total - sub->free) * lanes * sizeof *local);
    for (int32_t first = 0; first < sub->free; first += BLOCK_ROWS)
      for (int64_t of_stiffness = 0; of_stiffness < 2; of_stiffness++) {
        const Sparse all =
            subassembled_matrix(&problem->patterns, of_stiffness ? &problem->stiffness.local : &problem->mass.local, s);
        const Sparse rows = sparse_rows(&all, first, MIN(BLOCK_ROWS, sub->free - first));
        lanes_multiply(rt, &rows, lanes, local, lanes, SET, product, lanes);
        lanes_add_inner_products(rt, rows.rows, size, local + first * lanes, lanes, lanes, product, lanes,
                                 pass->sums + part * pass->sum_length + of_stiffness * BASIS_SIZE * BASIS_SIZE,
                                 BASIS_SIZE);
      }
  }
  return STBDDC_OK;
}

static stbddc_status project_matrices(Basis *basis, Pass pass)
{
  double both[2][BASIS_SIZE][BASIS_SIZE];
  pass.scratch_length = ((int64_t)pass.layout->space->largest + BLOCK_ROWS) * BASIS_SIZE;
  pass.sum_length = 2L * BASIS_SIZE * BASIS_SIZE;
  TRY(run_parts(pass, project_subdomains, both[0][0]));
  memcpy(basis->mass, both[0], sizeof basis->mass);
  memcpy(basis->stiffness, both[1], sizeof basis->stiffness);
  return STBDDC_OK;
}

/* The small matrices of one update, with n samples. After two rounds of Gram-Schmidt the samples are
 * Q (first + second) + R, where the vector holds R + Q second. */
typedef struct {
  int n;
  double first[BASIS_SIZE * SAMPLES];
  double second[BOTH * SAMPLES];                        /* followed by the Gram matrix of the vector */
  double directions[SAMPLES * SAMPLES], sizes[SAMPLES]; /* R = W diag(sizes) directions', with an orthonormal W */
  int rank;                                             /* the columns of W that are kept */
  double rotation[BOTH][BASIS_SIZE];
} BasisUpdate;

static stbddc_status find_new_directions(Runtime *rt, int size, BasisUpdate *u)
{
  const int n = u->n;
  double whole = 0;
  memcpy(u->directions, u->second + (int64_t)size * n, (size_t)n * n * sizeof(double));
  for (int k = 0; k < size; k++)
    for (int i = 0; i < n; i++) {
      whole = hypot(whole, u->first[k * n + i]);
      for (int j = 0; j < n; j++) u->directions[i * n + j] -= u->second[k * n + i] * u->second[k * n + j];
    }
  TRY(svd_left_vectors(rt, n, n, u->directions, u->sizes));
  for (int i = 0; i < n; i++) u->sizes[i] = sqrt(u->sizes[i]);
  while (u->rank < n && u->sizes[u->rank] > fmax(RESOLVED * u->sizes[0], ABOVE_ROUNDING * whole)) u->rank++;
  return STBDDC_OK;
}

/* The new basis has the leading left singular vectors of the older changes beside the new ones, in the coordinates
 * [Q W]. Returns its size in *count, and the rotation that makes it from [Q vector]. */
static stbddc_status find_rotation(Runtime *rt, Basis *basis, BasisUpdate *u, int *count)
{
  const int n = u->n, size = basis->count, rows = size + u->rank, columns = size + n;
  double a[BOTH * BOTH] = {0}, importance[BOTH];
  for (int k = 0; k < size; k++) a[k * columns + k] = FORGETTING * basis->importance[k];
  for (int k = 0; k < rows; k++)
    for (int j = 0; j < n; j++)
      a[k * columns + size + j] =
          k < size ? u->first[k * n + j] + u->second[k * n + j] : u->sizes[k - size] * u->directions[j * n + k - size];
  TRY(svd_left_vectors(rt, rows, columns, a, importance));
  *count = MIN(rows, BASIS_SIZE);
  for (int c = 0; c < *count; c++) {
    basis->importance[c] = importance[c];
    for (int j = 0; j < n; j++)
      for (int w = 0; w < u->rank; w++)
        u->rotation[size + j][c] += u->directions[j * n + w] / u->sizes[w] * a[(size + w) * columns + c];
    for (int k = 0; k < size; k++) {
      u->rotation[k][c] = a[k * columns + c];
      for (int j = 0; j < n; j++) u->rotation[k][c] -= u->second[k * n + j] * u->rotation[size + j][c];
    }
  }
  return STBDDC_OK;
}

static stbddc_status run_over_rows(Pass pass, void (*work)(const Pass *, int64_t, int, double *, double *),
                                   const double *small, int64_t sum_rows, double *sum)
{
  pass.work = work, pass.small = small, pass.sum_length = sum_rows * pass.sample_count;
  return run_parts(pass, run_part, sum);
}

stbddc_status basis_learn(Basis *basis, const WindowEquations *equations)
{
  const WindowLayout *layout = &equations->layout;
  const Grid *grid = layout->grid;
  const int64_t rows = layout->space->free;
  SCOPED BasisUpdate *u = NULL;
  SCOPED double *room = NULL;
  ALLOCATE(grid->rt, u, 1);
  u->n = (int)MIN(SAMPLES, equations->a.window.steps);
  if (!basis->vectors) ALLOCATE(grid->rt, basis->vectors, rows * BASIS_SIZE);
  if (layout->length < rows * u->n) ALLOCATE(grid->rt, room, rows * u->n);
  Pass pass = {basis,
               layout,
               rows,
               .scratch_length = (int64_t)BLOCK_ROWS * BASIS_SIZE,
               .equations = equations,
               .vector = room ? room : equations->residual,
               .sample_count = u->n};
  TRY(run_over_rows(pass, sample_block, NULL, 0, NULL));
  TRY(grid_checkpoint(grid));
  comm_sum(grid->time, (int)(rows * u->n), pass.vector);
  if (basis->count) TRY(run_over_rows(pass, orthogonalise_block, NULL, basis->count, u->first));
  TRY(run_over_rows(pass, orthogonalise_block, u->first, basis->count + u->n, u->second));
  TRY(find_new_directions(grid->rt, basis->count, u));
  if (u->rank) TRY(find_rotation(grid->rt, basis, u, &pass.new_count));
  /* Ranks with different processors may round differently, and singular vectors are sensitive to that. */
  TRY(grid_checkpoint(grid));
  comm_broadcast_indices(grid->world, 1, &pass.new_count);
  if (!pass.new_count) return STBDDC_OK;
  comm_check(MPI_Bcast(u->rotation, BOTH * BASIS_SIZE, MPI_DOUBLE, 0, grid->world));
  TRY(run_over_rows(pass, rotate_block, u->rotation[0], 0, NULL));
  basis->count = pass.new_count;
  return project_matrices(basis, pass);
}
