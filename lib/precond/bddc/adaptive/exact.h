/* The last resort: a subdomain whose shared DOFs are all primal, at every step. Its Neumann problem is then a Dirichlet
 * problem, and its coarse element is its exact Schur complement. That is for the two cases in which no Neumann problem
 * can tell which few constraints would do. */
#pragma once
#include "precond/bddc/local/deluxe.h"

/* Collective. Sets is_exact[subdomain] where regularisation makes a glob far too stiff, and where a flow
 * crosses several subdomains in a step, and goes round and round within the window. */
stbddc_status exact_find_subdomains(const LocalSystem *system, const Deluxe *deluxe, bool *is_exact);
