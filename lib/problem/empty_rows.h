/* Rows in which a rank's assembled M and K have only zeros. They are either ghosts, which do no harm, or a host's
 * mistake, which would else show only as a stalled iteration or a singular factor. */
#pragma once
#include "problem/query.h"

/* Collective, before a mesh is cut. Fails for an owned row that is empty, and for rows padded to a square: those add up
 * to the right matrices, but no subdomain could be solved with them. With `needs_elements` it also finds the mesh's
 * idle DOFs. Only the values tell all this, since a host may store zeros. */
stbddc_status empty_rows_examine(const stbddc_operator *op, Moment first, bool needs_elements);
