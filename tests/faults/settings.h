/* The settings that the injection and property tests go through. A new method or option joins these lists. */
#ifndef STBDDC_TESTS_SETTINGS_H
#define STBDDC_TESTS_SETTINGS_H

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static const char *const METHODS[] = {
    "method=auto",
    "method=stbddc",
    "method=stbddc bddc.preset=paper",
    "method=stbddc bddc.preset=robust",
    "method=stbddc bddc.joints=interface bddc.weights=stiffness sharing=off",
    "method=stbddc bddc.adaptive=always bddc.threshold=1.5",
    "method=sequential",
    "method=schwarz",
    "method=multigrid",
    "method=multigrid precision=double guess=state",
    "method=multigrid multigrid.cycle=jacobi",
    "method=direct",
    "method=schwarz schwarz.levels=3 schwarz.cycle=v schwarz.local_solver=exact schwarz.overlap=2",
    "method=schwarz schwarz.levels=2 schwarz.cycle=additive schwarz.type=additive",
    "method=multigrid multigrid.coarsening=full",
    "method=stbddc bddc.levels=3 bddc.coarsening=2 bddc.time_coarsening=2",
    "method=stbddc bddc.levels=3 bddc.coarsening=2 bddc.adaptive=always bddc.threshold=2",
    "method=stbddc bddc.levels=4 bddc.coarsening=2 bddc.constraints=ce bddc.extra_corners=always",
};

static const char *const SCHEMES[] = {"scheme=euler", "scheme=cn", "scheme=dg1", "scheme=dg2"};

/* For matrices that vary, and for nonlinear problems. */
static const char *const ITERATIONS[] = {
    "factors=auto",
    "factors=window nonlinear.method=anderson atol=1e-12",
    "factors=slab nonlinear.method=picard",
    "factors=step rtol_scope=step",
};

/* Adds one of each list to `options`, but for what the method refuses: multigrid's block Jacobi cycle needs a
 * scheme that damps, and multigrid and Schwarz have one set of matrices for a window. */
static inline void append_settings(int method, int scheme, int iteration, char *options, size_t size)
{
  const bool multigrid = strstr(METHODS[method], "multigrid"), schwarz = strstr(METHODS[method], "schwarz");
  const size_t used = strlen(options);
  snprintf(options + used, size - used, " %s %s %s%s", METHODS[method],
           SCHEMES[strstr(METHODS[method], "multigrid.") && strstr(SCHEMES[scheme], "=cn") ? 0 : scheme],
           ITERATIONS[iteration], multigrid || schwarz ? " factors=auto" : "");
}

#define LENGTH_OF(list) ((int)(sizeof(list) / sizeof *(list)))

#endif
