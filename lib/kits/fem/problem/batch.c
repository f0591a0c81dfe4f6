#include "kits/fem/problem/batch.h"

void fem_batch_init(const stbddc_fem_problem *problem, FemBatch *batch)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  batch->problem = problem;
  batch->threads = 1;
  batch->query = (stbddc_fem_query){.handle = {.kind = FEM_QUERY}, .message = batch->message, .batch = batch};
  for (int t = 0; t < mesh->template_count && mesh->cell_count; t++) {
    fem_map_points(&fem_cell_element(mesh, t)->cell, &mesh->templates[t], batch->template_points[t]);
    fem_map_geometry(fem_cell_element(mesh, t), &mesh->templates[t], true, &batch->template_geometry[t]);
  }
}

FemBatch *fem_batch_at(const stbddc_fem_problem *problem, double time, const double *solution)
{
  FemBatch *batch = problem->batch;
  batch->query.time = time;
  batch->asker = NULL;
  batch->solution = solution;
  batch->scope = (FemScope){0};
  return batch;
}

FemBatch *fem_batch_for(const stbddc_fem_problem *problem, const stbddc_query *asker)
{
  FemBatch *batch = fem_batch_at(problem, 0, NULL);
  batch->asker = asker;
  stbddc_query_get_time(asker, &batch->query.time);
  stbddc_query_get_threads(asker, &batch->threads);
  return batch;
}
