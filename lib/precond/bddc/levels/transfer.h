/* What travels between a level and the next: the elements' lists, their values, and in each application a load and a
 * solution. */
#ifndef STBDDC_PRECOND_BDDC_LEVELS_TRANSFER_H
#define STBDDC_PRECOND_BDDC_LEVELS_TRANSFER_H

#include "precond/bddc/coarse.h"
#include "precond/bddc/levels/channel.h"
#include "precond/bddc/levels/level.h"
#include "precond/bddc/levels/plan.h"

typedef struct {
  const CoarseSpace *space;
  Channel channel;
  Cargo below, above; /* one value for each coarse DOF */
  double *halo;       /* [2][coarse slots] */
} Transfer;

/* Collective. Fills in the level's headers, and gives `rows` the rows of its elements for level_create. */
stbddc_status transfer_create(const CoarseSpace *space, const LevelPlan *plan, Transfer *transfer, Level *level,
                              Cargo *rows);
void transfer_free(Transfer *transfer);

typedef struct {
  LevelValues values;
  Cargo cargo;
  int *version_of;
  const double **element;
} Delivery;

/* Collective. Takes the arguments of coarse_set_elements. Of slabs with equal values only one travels. */
stbddc_status transfer_elements(const Transfer *transfer, const Level *level, const Slabs *above, int group_count,
                                const LaneRange *groups, const CoarseElement *elements, Delivery *delivery);
void delivery_free(Delivery *delivery);

/* Among peers; they cannot fail. `values` is as in coarse.h, and `load` and `solution` are window vectors of the level,
 * on the ranks that have it. The load arrives as the sum of this rank's elements alone. */
void transfer_load(const Transfer *transfer, const double *values, const Level *level, double *load);
void transfer_solution(const Transfer *transfer, const Level *level, const double *solution, double *values);

#endif
