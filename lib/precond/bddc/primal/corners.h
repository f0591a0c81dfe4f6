/* Chooses extra corners, so that no motion without energy can move a subdomain against its neighbour. */
#pragma once
#include "precond/bddc/local/system.h"

/* The words of the option bddc.extra_corners. */
typedef enum { CORNERS_NEEDED, CORNERS_ALWAYS, CORNERS_NONE } CornerRule;

/* Collective. Sets is_corner[interface] to 1 where one is chosen. has_average[object_count] says which objects are
 * constrained anyway, and `all_have_averages` that every one is, on all ranks. */
stbddc_status corners_select(const LocalSystem *system, CornerRule rule, bool all_have_averages,
                             const bool *has_average, double *is_corner);
