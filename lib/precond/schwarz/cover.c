#include "precond/schwarz/cover.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "precond/hierarchy/coarsening.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

static stbddc_status fetch_square(const Distributed *a, int32_t count, const int64_t *ghosts, Sparse *square)
{
  Runtime *rt = a->rows->grid->rt;
  const int32_t owned = a->rows->count;
  SCOPED_BY(distributed_free) Distributed extended = {0};
  SCOPED int32_t *columns = NULL;
  TRY(distributed_extend(a, count, ghosts, &extended));
  ALLOCATE(rt, columns, owned + count);
  for (int32_t i = 0, j = 0; i < owned + count; columns[i++] = j++)
    while (i >= owned && extended.numbers[j] != ghosts[i - owned]) j++;
  return sparse_extract(rt, &extended.local, owned + count, NULL, owned + count, columns, false, square);
}

static stbddc_status surroundings_create(const SpaceLevel *space, int overlap, Halo *halo, Surroundings *around)
{
  const Grid *grid = space->rows.grid;
  SCOPED_BY(distributed_free) Distributed reached = {0};
  const Distributed *outermost = &space->mass;
  for (int layer = 1; layer < overlap && grid->space_size > 1; layer++) {
    SCOPED_BY(distributed_free) Distributed next = {0};
    TRY(distributed_extend(&space->mass, distributed_ghost_count(outermost), distributed_ghosts(outermost), &next));
    SWAP(reached, next);
    outermost = &reached;
  }
  const int32_t count = overlap ? distributed_ghost_count(outermost) : 0;
  TRY(halo_create(&space->rows, count, distributed_ghosts(outermost), halo));
  TRY(halo_reserve(halo, 1));
  ALLOCATE(grid->rt, around->keys, space->rows.count + count);
  for (int32_t i = 0; i < space->rows.count; i++) around->keys[i] = (double)space->facts[i].label;
  TRY(grid_checkpoint(grid));
  halo_fetch(halo, 1, around->keys);
  if (grid->space_size == 1) return STBDDC_OK;
  TRY(fetch_square(&space->mass, count, distributed_ghosts(outermost), &around->mass));
  return fetch_square(&space->stiffness, count, distributed_ghosts(outermost), &around->stiffness);
}

typedef struct {
  Cover *cover;
  const Parts *parts;
  int overlap;
  PatchSource source;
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

static stbddc_status create_piece(void *data, int64_t part, int thread)
{
  const Builder *builder = data;
  const WindowLevel *level = builder->cover->level;
  Runtime *rt = level_runtime(level);
  Piece *piece = &builder->cover->pieces[part];
  const int64_t columns = builder->source.mass->columns;
  int32_t *rows = builder->work + 2 * columns * thread, *place = rows + columns;
  int32_t count = buckets_size(&builder->members, (int32_t)part);
  memcpy(rows, builder->members.items + builder->members.start[part], count * sizeof *rows);
  count = grow(builder->source.mass, builder->overlap, count, rows, place);
  TRY(sort_rows_by_key(rt, builder->keys, count, rows));

  char name[80];
  const int length =
      snprintf(name, sizeof name, "the matrix of subdomain %lld", (long long)builder->parts->first_name + part);
  if (level->space->depth) snprintf(name + length, sizeof name - length, " on coarse level %d", level->space->depth);
  TRY(patch_create(rt, &builder->source, count, rows, place, name, &piece->patch));
  ALLOCATE(rt, piece->from, piece->patch.size);
  ALLOCATE(rt, piece->to, piece->patch.size);
  for (int32_t i = 0; i < piece->patch.size; i++) {
    const int32_t row = piece->patch.rows[i];
    const bool is_own = row < level->rows && builder->parts->of_row[row / level->form.stages] == part;
    if (!is_own && builder->cover->restricted) continue;
    piece->from[piece->kept] = i;
    piece->to[piece->kept++] = row;
  }
  return STBDDC_OK;
}

stbddc_status cover_create(const WindowLevel *level, const Parts *parts, const CoverSettings *settings, Cover *cover)
{
  enum { ITERATIONS = 10 };
  const SpaceLevel *space = level->space;
  Runtime *rt = level_runtime(level);
  SCOPED_BY(surroundings_free) Surroundings around = {0};
  *cover = (Cover){.level = level, .restricted = settings->restricted};
  TRY(surroundings_create(space, settings->overlap, &cover->halo, &around));
  TRY(halo_reserve(&cover->halo, level_node_width(level)));
  if (!level->width) return STBDDC_OK;

  SCOPED_BY(builder_free) Builder builder = {cover, parts, settings->overlap, .keys = around.keys};
  builder.source = (PatchSource){around.mass.start ? &around.mass : &space->mass.local,
                                 around.mass.start ? &around.stiffness : &space->stiffness.local,
                                 &level->form,
                                 settings->exact,
                                 settings->symmetric,
                                 level->slabs.length > 1,
                                 ITERATIONS * (double)level->width};
  const int64_t work_length = 2 * (int64_t)rt->threads * cover_room(cover);
  TRY(buckets_create(rt, parts->count, space->rows.count, parts->of_row, &builder.members));
  ALLOCATE(rt, builder.work, work_length);
  for (int64_t i = 0; i < work_length; i++) builder.work[i] = -1;
  ALLOCATE(rt, cover->pieces, parts->count);
  cover->count = parts->count;
  TRY(parallel_for(rt, parts->count, create_piece, &builder));
  for (int32_t p = 0; p < cover->count; p++)
    cover->packed_length = MAX(cover->packed_length, (int64_t)cover->pieces[p].patch.size * MAX_WIDTH);
  ALLOCATE(rt, cover->packed, 2 * cover->packed_length * rt->threads);
  return STBDDC_OK;
}

void cover_free(Cover *cover)
{
  for (int32_t p = 0; p < cover->count; p++) {
    patch_free(&cover->pieces[p].patch);
    RELEASE(cover->pieces[p].from);
    RELEASE(cover->pieces[p].to);
  }
  RELEASE(cover->pieces);
  RELEASE(cover->packed);
  halo_free(&cover->halo);
}

typedef struct {
  const Cover *cover;
  int64_t blocks; /* of lanes */
  const double *r;
  Update update;
  double *z;
} Application;

static void march(const Application *job, const Piece *piece, int64_t block, int thread)
{
  const Cover *cover = job->cover;
  const WindowLevel *level = cover->level;
  const Runtime *rt = level_runtime(level);
  const Patch *patch = &piece->patch;
  const int lanes = (int)MIN(MAX_WIDTH, level->slabs.lanes - block * MAX_WIDTH), width = lanes_width(lanes);
  double *now = cover->packed + 2 * cover->packed_length * thread, *before = now + cover->packed_length;
  /* Unused lanes would otherwise grow from one solve to the next. */
  if (lanes < width) memset(now, 0, (cover->packed_length + (int64_t)patch->size * width) * sizeof *now);
  for (int k = 0; k < level->slabs.length; k++) {
    const int64_t place = (int64_t)k * level->slabs.lanes + block * MAX_WIDTH;
    lanes_move(rt, patch->size, lanes, job->r + place, level->width, patch->rows, SET, now, width, NULL);
    if (k) lanes_multiply(rt, &patch->below, width, before, width, ADD, now, width);
    patch_solve(rt, patch, width, now);
    lanes_move(rt, piece->kept, lanes, now, width, piece->from, job->update, job->z + place, level->width, piece->to);
    SWAP(before, now);
  }
}

static stbddc_status march_one_piece(void *data, int64_t item, int thread)
{
  const Application *job = data;
  march(job, &job->cover->pieces[item / job->blocks], item % job->blocks, thread);
  return STBDDC_OK;
}

static stbddc_status march_all_pieces(void *data, int64_t block, int thread)
{
  const Application *job = data;
  for (int32_t p = 0; p < job->cover->count; p++) march(job, &job->cover->pieces[p], block, thread);
  return STBDDC_OK;
}

void cover_apply(const Cover *cover, double *r, Update update, double *z)
{
  const WindowLevel *level = cover->level;
  const int64_t width = level_node_width(level), blocks = divide_up(level->slabs.lanes, MAX_WIDTH);
  if (!width) return;
  halo_fetch(&cover->halo, width, r);
  if (cover->restricted) {
    parallel_for(level_runtime(level), cover->count * blocks, march_one_piece,
                 &(Application){cover, blocks, r, update, z});
    return;
  }
  /* The pieces add to the same rows, so threads can share only the lanes. */
  const int64_t kept = update == ADD ? cover->halo.owned : 0;
  memset(z + kept * width, 0, (cover_room(cover) - kept) * width * sizeof *z);
  parallel_for(level_runtime(level), blocks, march_all_pieces, &(Application){cover, blocks, r, ADD, z});
  halo_return(&cover->halo, width, z);
}
