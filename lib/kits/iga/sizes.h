/* What a problem will need, known before any of it is allocated. */
#ifndef STBDDC_KITS_IGA_SIZES_H
#define STBDDC_KITS_IGA_SIZES_H

#include "comm/grid.h"
#include "kits/iga/splines/basis.h"

/* Which decides how a problem is solved. */
typedef enum { DOMAIN_BOX, DOMAIN_FIXED, DOMAIN_MOVING, DOMAIN_MATRICES } Domain;

enum { DEFAULT_RESTART = 30 };

/* Fails if a problem on these splines is beyond a limit, or will not fit in memory. */
stbddc_status sizes_check(const Grid *grid, const Splines *splines, Domain domain);

#endif
