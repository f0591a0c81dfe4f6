/* What the next level is made of, and which ranks hold it. */
#pragma once
#include "precond/bddc/primal/space.h"

typedef struct {
  int32_t group_count; /* its subdomains; 1 makes it the last level, which is solved directly */
  int32_t *group;      /* [subdomain_count] */
  Slabs slabs;         /* its steps are this level's slabs */
  int ranks;           /* in space, for it and all coarser levels */
  int holders;         /* the first of those, which hold its subdomains */
} CoarsePlan;

/* Collective. */
stbddc_status coarse_plan_create(const PrimalSpace *space, const Options *options, CoarsePlan *plan);
void coarse_plan_free(CoarsePlan *plan);

/* The rank in this level's space that holds a group. */
int coarse_plan_holder(const CoarsePlan *plan, int32_t group);

/* Collective. The grid of the next level; its `world` is MPI_COMM_NULL on the ranks that are not in it. */
stbddc_status coarse_grid_create(const CoarsePlan *plan, Grid *grid);
void coarse_grid_free(const Grid *parent, Grid *grid);

/* Collective over the next level's grid. Its ranks agree on `status`, and then treat a failure as their own again, so
 * that the other ranks of this level hear of it at the next checkpoint. */
stbddc_status coarse_grid_leave(const Grid *grid, stbddc_status status);
