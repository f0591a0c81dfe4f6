#include "precond/amg/window_level.h"
#include "base/parallel.h"
#include "linalg/rows.h"

WindowLevel window_level_start(SpaceLevel *space, Scheme scheme, Slabs slabs)
{
  return (WindowLevel){space, scheme, slabs, .rows = space->rows.count * scheme.stages,
                       .width = slabs_row_width(&slabs)};
}

stbddc_status window_level_add_vectors(WindowLevel *level, int32_t room)
{
  const int64_t length = MAX(room, level->space->room) * level_node_width(level);
  ALLOCATE(level_runtime(level), level->load, length);
  ALLOCATE(level_runtime(level), level->solution, length);
  return STBDDC_OK;
}

stbddc_status window_level_add_residual(WindowLevel *level, int32_t room)
{
  Runtime *rt = level_runtime(level);

  if (!level->width) return STBDDC_OK;
  ALLOCATE(rt, level->residual, MAX(room, level->space->room) * level_node_width(level));
  TRY(exchange_create(&level->space->ghosts, level_node_width(level), &level->ghosts));
  ALLOCATE(rt, level->ends, 2 * (int64_t)level->rows);
  ALLOCATE(rt, level->chunk, rt->threads * (rows_in_chunk(level->width) + 1) * level->width);
  TRY(window_level_matrix(level, &level->scheme.diagonal, &level->diagonal));
  return window_level_matrix(level, &level->scheme.below, &level->below);
}

void window_level_free(WindowLevel *level)
{
  sparse_free(&level->diagonal);
  sparse_free(&level->below);
  exchange_free(&level->ghosts);
  RELEASE(level->load, level->solution, level->residual, level->ends, level->chunk);
}

/* carried[rows + 1][width] gets B times the step before. B meets all steps where they lie, at the full width of the
 * kernels, and writes one step further on. So a slab's last step lands on the next row, from where it is fetched. */
static void carry_forward(const WindowLevel *level, const Sparse *below, double *ends, double *carried)
{
  const int64_t width = level->width, lanes = level->slabs.lanes, shift = width == lanes ? 1 : lanes;
  lanes_multiply(level_runtime(level), below, width, level->solution, width, SET, carried + shift, width);
  for (double *row = carried; row < carried + below->rows * width; row += width) {
    *ends++ = row[width + shift - 1];
    if (shift > 1) memcpy(row + 1, row + width, (lanes - 1) * sizeof *row);
    row[0] = 0;
  }
}

static stbddc_status residual_of_chunk(void *data, int64_t item, int thread)
{
  const WindowLevel *level = data;
  const Runtime *rt = level_runtime(level);
  const int64_t width = level->width, size = rows_in_chunk(width), first = item * size;
  const int32_t count = (int32_t)MIN(size, level->rows - first);
  const Sparse diagonal = sparse_rows(&level->diagonal, (int32_t)first, count);
  const Sparse below = sparse_rows(&level->below, (int32_t)first, count);
  double *residual = level->residual + first * width, *carried = level->chunk + thread * (size + 1) * width;
  const double *terms[] = {level->load + first * width, carried}, ones[] = {1, 1};
  const bool has_steps = level_steps(level) > 1;
  lanes_multiply(rt, &diagonal, width, level->solution, width, SET_NEGATED, residual, width);
  if (has_steps) carry_forward(level, &below, level->ends + first, carried);
  lanes_combine(rt, 0, count * width, 1 + has_steps, terms, ones, 1, residual);
  return STBDDC_OK;
}

void window_level_residual(const WindowLevel *level)
{
  Runtime *rt = level_runtime(level);
  if (!level->width) return;
  double *before = level->ends + level->rows;
  ghosts_fetch(&level->ghosts, level->solution);
  parallel_for(rt, divide_up(level->rows, rows_in_chunk(level->width)), residual_of_chunk, (void *)level);
  slabs_pass_on(&level->slabs, level->rows, level->ends, before);
  if (level->slabs.first) lanes_move(rt, level->rows, 1, before, 1, NULL, ADD, level->residual, level->width, NULL);
}

stbddc_status window_level_create_march(const WindowLevel *level, LocalSolverKind kind, const char *name,
                                        DirectMarch *march)
{
  SCOPED_BY(sparse_free) Sparse diagonal = {0}, below = {0};
  *march = (DirectMarch){level->slabs, level->rows, .count = 1};
  TRY(direct_march_allocate(march));
  if (!march->count) return STBDDC_OK;
  TRY(window_level_matrix(level, &level->scheme.diagonal, &diagonal));
  TRY(window_level_matrix(level, &level->scheme.below, &below));
  const LocalSolverSettings settings = {kind, name, USUAL_CYCLES * (double)level->width, false};
  return direct_step_set(level_runtime(level), &diagonal, &below, settings, march->steps);
}
