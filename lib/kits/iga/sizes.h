/* What a problem will need, known before any of it is allocated. */
#pragma once
#include "comm/grid.h"
#include "kits/iga/splines/basis.h"

/* Which decides how a problem is solved. */
typedef enum { DOMAIN_BOX, DOMAIN_FIXED, DOMAIN_MOVING, DOMAIN_MATRICES } Domain;

enum { DEFAULT_RESTART = 30 };

/* Fails if a problem on these splines is beyond a limit, or will not fit in memory. */
stbddc_status sizes_check(const Grid *grid, const Splines *splines, Domain domain);

/* The fields of a Metric. */
static inline int metric_fields(int dimension, bool moves)
{
  return 1 + dimension * dimension + (moves ? dimension * (dimension + 1) : 0);
}
