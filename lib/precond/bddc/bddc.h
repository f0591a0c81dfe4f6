/* Space-time BDDC, after S. Badia and M. Olm, SIAM J. Sci. Comput. 39(2), 2017. One slab of one step gives BDDC in
 * space. The Krylov solver works on the Schur complement S of local/schur.h, with the preconditioner of
 * interface_preconditioner.h. doc/internals/bddc.md explains it. */
#pragma once
#include "precond/method.h"

extern const Method bddc_method;

/* The same with windows of one step. With one subdomain, that is a plain time loop with a direct solver. */
extern const Method sequential_method;
