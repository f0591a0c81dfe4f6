/* Which couplings of a level are strong, so that a smooth error varies little along them. Aggregates must not reach
 * across the others: from a good conductor into an insulator, or along the long side of a stretched cell. */
#pragma once
#include "precond/amg/space_level.h"

/* Each kind includes the ones before it. */
typedef enum {
  COUPLING_WEAK,
  COUPLING_ONE_SIDED, /* strong for this row alone, as that of an insulator to a conductor; or it leaves the rank */
  COUPLING_STRONG
} Coupling;

/* Fills in couplings[] for each entry of the level's pattern, given the component of each column. Entries between two
 * components are weak. */
stbddc_status strength_classify(const SpaceLevel *level, const double *components, uint8_t *couplings);

/* The entry of the symmetric part of dt K. */
static inline double symmetric_stiffness(const SpaceLevel *level, int32_t place)
{
  return level->mass.second[place] - (level->skew ? level->skew[place] : 0);
}
