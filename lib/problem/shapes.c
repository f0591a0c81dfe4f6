/* A load that the host gives as amplitudes in time of fixed shapes. */
#include "problem/operator.h"

static stbddc_status compress(const stbddc_mesh *mesh, int shape_count, const double *dense, Sparse *shapes)
{
  Runtime *rt = handle_runtime(mesh);
  const int64_t length = mesh->entry_count;
  int64_t count = 0;
  for (int64_t i = 0; i < shape_count * length; i++) {
    REQUIRE(rt, isfinite(dense[i]), STBDDC_ERROR_NOT_FINITE, "the load's shape %lld has %g at entry %lld",
            (long long)(i / length) + mesh->index_base, dense[i], (long long)(i % length) + mesh->index_base);
    count += dense[i] != 0;
  }
  TRY(sparse_create(rt, shape_count, mesh->entry_count, count, true, shapes));
  for (int32_t j = 0, end = 0; j < shape_count; shapes->start[++j] = end)
    for (int32_t i = 0; i < length; i++) {
      if (dense[j * length + i] == 0) continue;
      shapes->index[end] = i;
      shapes->values[end++] = dense[j * length + i];
    }
  return STBDDC_OK;
}

static stbddc_status set_shapes(stbddc_operator *op, int kind, int shape_count, int64_t length, const double *dense,
                                Term amplitudes)
{
  const Grid *grid = handle_grid(op);
  SCOPED_BY(sparse_free) Sparse shapes = {0};
  REQUIRE(grid->rt, shape_count >= 0, STBDDC_ERROR_ARGUMENT, "the number of the load's shapes is %d", shape_count);
  REQUIRE(grid->rt, amplitudes.as_vector || !shape_count, STBDDC_ERROR_ARGUMENT,
          "the load has shapes, but the callback for their amplitudes is NULL");
  if (shape_count) TRY(mesh_check_nodal(op->mesh, length, dense, "the load's shapes"));
  else amplitudes.as_vector = NULL;
  TRY(compress(op->mesh, shape_count, dense, &shapes));
  TRY(operator_check_kind(op, kind));
  TRY(grid_require_same(grid, grid->world, (uint64_t)shape_count, "the number of the load's shapes"));
  TRY(grid_require_alike(grid, op->mesh->whole ? grid->world : grid->time, sparse_count(&shapes), shapes.values,
                         "the array of the load's shapes for the same elements"));
  TRY(operator_set_term(op, &op->amplitudes, amplitudes));
  SWAP(op->shapes, shapes);
  op->shapes_are_additive = kind == STBDDC_ADDITIVE;
  op->shapes_version++;
  return STBDDC_OK;
}

stbddc_status stbddc_operator_set_load_shapes(stbddc_operator *op, int kind, int shape_count, int64_t length,
                                              const double *shapes, stbddc_vector_fn amplitudes, void *user)
{
  const Term term = {"amplitude", STBDDC_VARIES_IN_TIME, .as_vector = amplitudes, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_shapes(op, kind, shape_count, length, shapes, term));
}
