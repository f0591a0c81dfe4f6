/* Assembles the subdomains' matrices into the finest level. */
#pragma once
#include "precond/amg/space_level.h"
#include "spacetime/frozen.h"

/* Its rows are the free DOFs that the rank owns, in the level's RowOrder. */
typedef struct {
  int32_t *part;     /* the subdomain of each row */
  int32_t *unknowns; /* [row][stage]: the row in window vectors */
} FinestRows;

/* Collective. Fills in `map`, and the level's rows, facts and matrices. */
stbddc_status finest_create(const WindowLayout *layout, const FrozenMatrices *frozen, FinestRows *map,
                            SpaceLevel *level);
