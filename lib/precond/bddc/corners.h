/* Chooses extra corners, so that no motion without energy can move a subdomain against its neighbour. */
#ifndef STBDDC_PRECOND_BDDC_CORNERS_H
#define STBDDC_PRECOND_BDDC_CORNERS_H

#include "operator/system.h"

/* The words of the option bddc.extra_corners. */
typedef enum { CORNERS_NEEDED, CORNERS_ALWAYS, CORNERS_NONE } CornerRule;

/* Collective. Sets is_corner[interface] to 1 where one is chosen. has_mean[object_count] says which objects are
 * constrained anyway, and `all_have_means` that every one is, on all ranks. */
stbddc_status corners_select(const WindowSystem *system, CornerRule rule, bool all_have_means, const bool *has_mean,
                             double *is_corner);

#endif
