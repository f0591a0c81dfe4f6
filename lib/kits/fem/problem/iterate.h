/* The solution on the items of a batch. */
#pragma once
#include "kits/fem/problem/batch.h"

/* Finds the states and u at the items' nodes, and u at their points. */
stbddc_status fem_gather_solution(FemBatch *batch);

/* After that, the steps for differences in the batch's argument. */
void fem_choose_steps(FemBatch *batch);

/* The gradient of u at a point of a cell. */
static inline void fem_item_gradient(const FemBatch *batch, const FemItem *item, const FemGeometry *geometry, int q,
                                     double gradient[3])
{
  const int n = item->rule->nodes;
  double sum[3] = {0};
  for (int i = 0; i < n; i++)
    for (int axis = 0; axis < 3; axis++)
      sum[axis] += geometry->gradient[q * n + i][axis] * batch->u_at_nodes[item->first_node + i];
  for (int axis = 0; axis < 3; axis++) gradient[axis] = sum[axis];
}
