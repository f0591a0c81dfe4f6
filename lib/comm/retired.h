/* Freeing a communicator is collective, but a garbage collector destroys a context on each rank at another time. The
 * communicators of such a context wait here until a collective call finds that all its ranks have retired them. */
#pragma once
#include "comm/grid.h"

typedef struct Retirement Retirement;

/* Collective. Frees what all of the grid's ranks have retired, and prepares the grid's own retirement. */
stbddc_status retirement_prepare(const Grid *grid, Retirement **retirement);

/* Local, and safe in threads. Takes over the grid's communicators. */
void retirement_begin(Retirement *retirement, const Grid *grid);
