#include "precond/hierarchy/patch.h"

#include "base/memory.h"
#include "linalg/sparse_product.h"

#include <string.h>

static stbddc_status cut_out(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows, int32_t *place,
                             Sparse *block)
{
  for (int32_t i = 0; i < count; i++) place[rows[i]] = i;
  const stbddc_status status = sparse_principal(rt, a, count, rows, place, block);
  for (int32_t i = 0; i < count; i++) place[rows[i]] = -1;
  return status;
}

static stbddc_status order_for_factor(Runtime *rt, const PatchSource *source, int32_t count, int32_t *rows,
                                      int32_t *place)
{
  SCOPED_BY(sparse_free) Sparse graph = {0};
  SCOPED int32_t *order = NULL;
  ALLOCATE(rt, order, count);
  TRY(cut_out(rt, source->mass, count, rows, place, &graph));
  if (count) TRY(ordering_compute(rt, &graph, source->solves, order));
  for (int32_t i = 0; i < count; i++) order[i] = rows[order[i]];
  memcpy(rows, order, count * sizeof *rows);
  return STBDDC_OK;
}

stbddc_status patch_create(Runtime *rt, const PatchSource *source, int32_t count, int32_t *rows, int32_t *place,
                           const char *name, Patch *patch)
{
  const StepForm *form = source->form;
  SCOPED_BY(sparse_free) Sparse mass = {0}, stiffness = {0}, diagonal = {0};
  if (source->exact) TRY(order_for_factor(rt, source, count, rows, place));
  TRY(cut_out(rt, source->mass, count, rows, place, &mass));
  TRY(cut_out(rt, source->stiffness, count, rows, place, &stiffness));
  TRY(step_matrix_create(rt, &mass, &stiffness, form->stages, &form->diagonal, &diagonal));
  if (source->marches) TRY(step_matrix_create(rt, &mass, &stiffness, form->stages, &form->below, &patch->below));
  patch->size = diagonal.rows;
  ALLOCATE(rt, patch->rows, patch->size);
  for (int32_t i = 0; i < patch->size; i++) patch->rows[i] = rows[i / form->stages] * form->stages + i % form->stages;
  if (source->exact) return factor_create(rt, &diagonal, source->symmetric, name, &patch->factor);
  return ilu_create(rt, &diagonal, name, "check M and K, or set schwarz.local_solver=exact", &patch->ilu);
}

stbddc_status patch_create_whole(const WindowLevel *level, bool symmetric, bool marches, Patch *patch)
{
  enum { ITERATIONS = 10 };
  const SpaceLevel *space = level->space;
  const int32_t count = level->width ? space->rows.count : 0;
  Runtime *rt = level_runtime(level);
  SCOPED int32_t *rows = NULL, *place = NULL;
  ALLOCATE(rt, rows, count);
  ALLOCATE(rt, place, count);
  for (int32_t i = 0; i < count; i++) rows[i] = i;
  const PatchSource source = {&space->mass.local,
                              &space->stiffness.local,
                              &level->form,
                              true,
                              symmetric,
                              marches,
                              ITERATIONS * (double)level->width};
  return patch_create(rt, &source, count, rows, place, "the matrix of the coarsest level", patch);
}

void patch_free(Patch *patch)
{
  RELEASE(patch->rows);
  sparse_free(&patch->below);
  factor_destroy(patch->factor);
  ilu_free(&patch->ilu);
}

void patch_solve(const Runtime *rt, const Patch *patch, int width, double *x)
{
  if (patch->factor) factor_solve(patch->factor, width, x);
  else ilu_solve(rt, &patch->ilu, width, x);
}
