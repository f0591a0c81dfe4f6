#include "precond/schwarz/overlap.h"
#include "base/index_map.h"
#include "base/parallel.h"
#include "linalg/sparse_product.h"
#include <stdio.h>

/* The rank's rows and those within the overlap of them, with the columns in the same order. */
typedef struct {
  Sparse mass, stiffness; /* empty if the level's own matrices serve */
  double *keys;           /* the labels, for the order of ILU */
} Surroundings;

static void surroundings_free(Surroundings *around)
{
  sparse_free(&around->mass);
  sparse_free(&around->stiffness);
  RELEASE(around->keys);
}

static stbddc_status fetch_square(const DistributedMatrix *a, int32_t count, const int64_t *ghosts, Sparse *square)
{
  Runtime *rt = a->rows->grid->rt;
  const int32_t owned = a->rows->count;
  SCOPED_BY(distributed_free) DistributedMatrix extended = {0};
  SCOPED int32_t *columns = NULL;
  TRY(distributed_extend(a, count, ghosts, &extended));
  ALLOCATE(rt, columns, owned + count);
  for (int32_t i = 0, j = 0; i < owned + count; columns[i++] = j++)
    while (i >= owned && extended.numbers[j] != ghosts[i - owned]) j++;
  return sparse_extract(rt, &extended.local, owned + count, NULL, owned + count, columns, false, square);
}

static stbddc_status surroundings_create(const SpaceLevel *space, int overlap, ExchangePlan *plan, Surroundings *around)
{
  const Grid *grid = space->rows.grid;
  SCOPED_BY(distributed_free) DistributedMatrix reached = {0};
  const DistributedMatrix *outermost = &space->mass;
  for (int layer = 1; layer < overlap && grid->space_size > 1; layer++) {
    SCOPED_BY(distributed_free) DistributedMatrix next = {0};
    TRY(distributed_extend(&space->mass, distributed_ghost_count(outermost), distributed_ghosts(outermost), &next));
    SWAP(reached, next);
    outermost = &reached;
  }
  const int32_t count = overlap ? distributed_ghost_count(outermost) : 0;
  TRY(ownership_plan_ghosts(&space->rows, count, distributed_ghosts(outermost), plan));
  ALLOCATE(grid->rt, around->keys, space->rows.count + count);
  for (int32_t i = 0; i < space->rows.count; i++) around->keys[i] = (double)space->facts[i].label;
  TRY(exchange_move_once(plan, 1, around->keys, around->keys));
  if (grid->space_size == 1) return STBDDC_OK;
  TRY(fetch_square(&space->mass, count, distributed_ghosts(outermost), &around->mass));
  DistributedMatrix stiffness = space->mass;
  stiffness.local = space_stiffness(space);
  return fetch_square(&stiffness, count, distributed_ghosts(outermost), &around->stiffness);
}

typedef struct {
  OverlappingSubdomains *overlapping;
  const RowPartition *parts;
  const OverlapSettings *settings;
  const Sparse *mass, *stiffness;
  const double *keys;
  Buckets members;
  int32_t *work; /* [thread][2][columns]: a list of rows, and their places or -1 */
} Builder;

static void builder_free(Builder *builder)
{
  buckets_free(&builder->members);
  RELEASE(builder->work);
}

/* Adds layers of neighbours to the list, and returns its length. */
static int32_t grow(const Sparse *graph, int layers, int32_t count, int32_t *rows, int32_t *place)
{
  for (int32_t i = 0; i < count; i++) place[rows[i]] = i;
  for (int32_t layer = 0, i = 0; layer < layers; layer++)
    for (const int32_t end = count; i < end; i++)
      for (int32_t k = graph->start[rows[i]]; k < graph->start[rows[i] + 1]; k++)
        if (place[graph->index[k]] < 0) place[rows[count] = graph->index[k]] = 0, count++;
  for (int32_t i = 0; i < count; i++) place[rows[i]] = -1;
  return count;
}

/* Sets up D and B on these rows in space, with zero on all others. `place` is negative before and after. */
static stbddc_status create_solver(const Builder *builder, int32_t count, const int32_t *rows, int32_t *place,
                                   const char *name, OverlappingSubdomain *subdomain)
{
  const WindowLevel *level = builder->overlapping->level;
  const int stages = level->scheme.stages;
  Runtime *rt = level_runtime(level);
  SCOPED_BY(sparse_free) Sparse mass = {0}, stiffness = {0}, diagonal = {0}, below = {0};
  for (int32_t i = 0; i < count; i++) place[rows[i]] = i;
  stbddc_status status = sparse_principal(rt, builder->mass, count, rows, place, &mass);
  if (!status) status = sparse_principal(rt, builder->stiffness, count, rows, place, &stiffness);
  for (int32_t i = 0; i < count; i++) place[rows[i]] = -1;
  TRY(status);
  TRY(step_matrix_create(rt, &mass, &stiffness, stages, &level->scheme.diagonal, &diagonal));
  const LocalSolverSettings settings = {builder->settings->solver, name, USUAL_CYCLES * (double)level->width, false};
  TRY(local_solver_create(rt, &diagonal, diagonal.rows, NULL, settings, &subdomain->solver));
  const int32_t size = diagonal.rows, *order = subdomain->solver.order;
  ALLOCATE(rt, subdomain->rows, size);
  for (int32_t i = 0; i < size; i++) subdomain->rows[i] = rows[order[i] / stages] * stages + order[i] % stages;
  if (level->slabs.length == 1) return STBDDC_OK;
  TRY(step_matrix_create(rt, &mass, &stiffness, stages, &level->scheme.below, &below));
  return sparse_extract(rt, &below, size, order, size, order, false, &subdomain->below);
}

static stbddc_status create_subdomain(void *data, int64_t part, int thread)
{
  const Builder *builder = data;
  const WindowLevel *level = builder->overlapping->level;
  Runtime *rt = level_runtime(level);
  OverlappingSubdomain *subdomain = &builder->overlapping->subdomains[part];
  const int64_t columns = builder->mass->columns;
  int32_t *rows = builder->work + 2 * columns * thread, *place = rows + columns;
  int32_t count = buckets_size(&builder->members, (int32_t)part);
  memcpy(rows, builder->members.items + builder->members.start[part], count * sizeof *rows);
  count = grow(builder->mass, builder->settings->overlap, count, rows, place);
  TRY(sort_rows_by_key(rt, builder->keys, count, rows));

  char name[80];
  const int length =
      snprintf(name, sizeof name, "the matrix of subdomain %lld", (long long)builder->parts->first_name + part);
  if (level->space->depth) snprintf(name + length, sizeof name - length, " on coarse level %d", level->space->depth);
  TRY(create_solver(builder, count, rows, place, name, subdomain));
  ALLOCATE(rt, subdomain->from, subdomain->solver.size);
  ALLOCATE(rt, subdomain->to, subdomain->solver.size);
  for (int32_t i = 0; i < subdomain->solver.size; i++) {
    const int32_t row = subdomain->rows[i];
    const bool is_own = row < level->rows && builder->parts->of_row[row / level->scheme.stages] == part;
    if (!is_own && builder->overlapping->restricted) continue;
    subdomain->from[subdomain->kept] = i;
    subdomain->to[subdomain->kept++] = row;
  }
  return STBDDC_OK;
}

stbddc_status overlap_create(const WindowLevel *level, const RowPartition *parts, const OverlapSettings *settings,
                             OverlappingSubdomains *overlapping)
{
  const SpaceLevel *space = level->space;
  Runtime *rt = level_runtime(level);
  SCOPED_BY(surroundings_free) Surroundings around = {0};
  *overlapping = (OverlappingSubdomains){.level = level, .restricted = settings->restricted};
  TRY(surroundings_create(space, settings->overlap, &overlapping->plan, &around));
  TRY(exchange_create(&overlapping->plan, level_node_width(level), &overlapping->ghosts));
  if (!level->width) return STBDDC_OK;

  SCOPED_BY(builder_free) Builder builder = {overlapping, parts, settings, .keys = around.keys};
  const Sparse stiffness = space_stiffness(space);
  builder.mass = around.mass.start ? &around.mass : &space->mass.local;
  builder.stiffness = around.mass.start ? &around.stiffness : &stiffness;
  const int64_t work_length = 2 * (int64_t)rt->threads * overlap_room(overlapping);
  TRY(buckets_create(rt, parts->count, space->rows.count, parts->of_row, &builder.members));
  ALLOCATE(rt, builder.work, work_length);
  for (int64_t i = 0; i < work_length; i++) builder.work[i] = -1;
  ALLOCATE(rt, overlapping->subdomains, parts->count);
  overlapping->count = parts->count;
  TRY(parallel_for(rt, parts->count, create_subdomain, &builder));
  for (int32_t p = 0; p < overlapping->count; p++)
    overlapping->packed_length =
        MAX(overlapping->packed_length, (int64_t)overlapping->subdomains[p].solver.size * MAX_WIDTH);
  ALLOCATE(rt, overlapping->packed, 2 * overlapping->packed_length * rt->threads);
  return STBDDC_OK;
}

void overlap_free(OverlappingSubdomains *overlapping)
{
  for (int32_t p = 0; p < overlapping->count; p++) {
    local_solver_free(&overlapping->subdomains[p].solver);
    sparse_free(&overlapping->subdomains[p].below);
    RELEASE(overlapping->subdomains[p].rows, overlapping->subdomains[p].from, overlapping->subdomains[p].to);
  }
  RELEASE(overlapping->subdomains, overlapping->packed);
  exchange_free(&overlapping->ghosts);
  exchange_plan_free(&overlapping->plan);
}

typedef struct {
  const OverlappingSubdomains *overlapping;
  int64_t blocks; /* of lanes */
  const double *r;
  Update update;
  double *z;
} Application;

static void march(const Application *job, const OverlappingSubdomain *subdomain, int64_t block, int thread)
{
  const OverlappingSubdomains *overlapping = job->overlapping;
  const WindowLevel *level = overlapping->level;
  const Runtime *rt = level_runtime(level);
  const LocalSolver *solver = &subdomain->solver;
  const int lanes = (int)MIN(MAX_WIDTH, level->slabs.lanes - block * MAX_WIDTH), width = lanes_width(lanes);
  double *now = overlapping->packed + 2 * overlapping->packed_length * thread,
         *before = now + overlapping->packed_length;
  /* Unused lanes would otherwise grow from one solve to the next. */
  if (lanes < width) memset(now, 0, (overlapping->packed_length + (int64_t)solver->size * width) * sizeof *now);
  for (int k = 0; k < level->slabs.length; k++) {
    const int64_t place = (int64_t)k * level->slabs.lanes + block * MAX_WIDTH;
    lanes_move(rt, solver->size, lanes, job->r + place, level->width, subdomain->rows, SET, now, width, NULL);
    if (k) lanes_multiply(rt, &subdomain->below, width, before, width, ADD, now, width);
    local_solver_solve(solver, width, now);
    lanes_move(rt, subdomain->kept, lanes, now, width, subdomain->from, job->update, job->z + place, level->width,
               subdomain->to);
    SWAP(before, now);
  }
}

static stbddc_status march_one_subdomain(void *data, int64_t item, int thread)
{
  const Application *job = data;
  march(job, &job->overlapping->subdomains[item / job->blocks], item % job->blocks, thread);
  return STBDDC_OK;
}

static stbddc_status march_all_subdomains(void *data, int64_t block, int thread)
{
  const Application *job = data;
  for (int32_t p = 0; p < job->overlapping->count; p++) march(job, &job->overlapping->subdomains[p], block, thread);
  return STBDDC_OK;
}

void overlap_apply(const OverlappingSubdomains *overlapping, double *r, Update update, double *z)
{
  const WindowLevel *level = overlapping->level;
  const int64_t width = level_node_width(level), blocks = divide_up(level->slabs.lanes, MAX_WIDTH);
  if (!width) return;
  ghosts_fetch(&overlapping->ghosts, r);
  if (overlapping->restricted) {
    parallel_for(level_runtime(level), overlapping->count * blocks, march_one_subdomain,
                 &(Application){overlapping, blocks, r, update, z});
    return;
  }
  /* The subdomains add to the same rows, so threads can share only the lanes. */
  const int64_t kept = update == ADD ? level->space->rows.count : 0;
  memset(z + kept * width, 0, (overlap_room(overlapping) - kept) * width * sizeof *z);
  parallel_for(level_runtime(level), blocks, march_all_subdomains, &(Application){overlapping, blocks, r, ADD, z});
  ghosts_return(&overlapping->ghosts, z);
}
