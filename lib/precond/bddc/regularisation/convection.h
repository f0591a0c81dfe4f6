/* Summed over a subdomain, the usual form of convection leaves a boundary term that makes K indefinite where the flow
 * enters. Neighbours have it with opposite signs, in the symmetric part Y of their K. So each of them takes its share
 * of the sum instead: of each entry of Y between DOFs that are not interior, and of each shared row's sum.
 * Diffusion is in those entries too, and would itself turn indefinite if it were moved. It adds nothing to the rows'
 * sums, so an entry is shared only as far as they account for it. */
#pragma once
#include "problem/assembly.h"

/* Collective. Changes each subdomain's K, and keeps their sum. No two subdomains may share their values. */
stbddc_status regularise_convection(const LocalPatterns *patterns, Subassembled *stiffness);
