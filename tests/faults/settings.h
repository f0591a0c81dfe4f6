/* The settings that the injection and property tests go through. A new method or option joins these lists. */
#ifndef STBDDC_TESTS_SETTINGS_H
#define STBDDC_TESTS_SETTINGS_H

#include <string.h>

static const char *const METHODS[] = {
    "method=auto",
    "method=stbddc",
    "method=stbddc bddc.preset=paper",
    "method=stbddc bddc.preset=robust",
    "method=stbddc bddc.joints=interface bddc.weights=stiffness sharing=off",
    "method=sequential",
    "method=schwarz",
    "method=multigrid",
    "method=schwarz schwarz.levels=3 schwarz.cycle=v schwarz.local_solver=exact schwarz.overlap=2",
    "method=schwarz schwarz.levels=2 schwarz.cycle=additive schwarz.type=additive",
    "method=multigrid multigrid.coarsening=full",
    "method=stbddc bddc.levels=3 bddc.coarsening=2 bddc.time_coarsening=2",
    "method=stbddc bddc.levels=4 bddc.coarsening=2 bddc.constraints=ce bddc.extra_corners=always",
};

static const char *const SCHEMES[] = {"scheme=euler", "scheme=cn", "scheme=dg1", "scheme=dg2"};

/* For matrices that vary, and for nonlinear problems. */
static const char *const ITERATIONS[] = {
    "factors=auto",
    "factors=window nonlinear.method=anderson",
    "factors=slab nonlinear.method=picard",
    "factors=step rtol_scope=step",
};

/* Multigrid refuses a scheme that does not damp. */
static inline const char *scheme_for(const char *method, int scheme)
{
  return strstr(method, "method=multigrid") && scheme == 1 ? SCHEMES[0] : SCHEMES[scheme];
}

#define LENGTH_OF(list) ((int)(sizeof(list) / sizeof *(list)))

#endif
