/* Space-time BDDC, after S. Badia and M. Olm, SIAM J. Sci. Comput. 39(2), 2017. One slab of one step gives BDDC in
 * space. doc/method.md explains it. */
#ifndef STBDDC_PRECOND_BDDC_BDDC_H
#define STBDDC_PRECOND_BDDC_BDDC_H

#include "precond/method.h"

extern const Method bddc_method;

/* Collective. The part of its set-up that needs no values, and so can be done ahead. */
stbddc_status bddc_order(const WindowSystem *system);

#endif
