/* Makes the local Neumann problems of BDDC solvable. A subdomain's own matrix can be singular or indefinite although
 * the sum of all is not. Each cure below changes only the preconditioner, so the solution stays that of the host's
 * equations.
 *
 *     cause                                        cure
 *     a flow enters the subdomain                  convection.h
 *     split matrices, or hanging nodes             laplacian.h
 *     a negative reaction                          reaction.h
 *     anything else that makes it indefinite       a shift of the diagonal on the interface
 *     no Dirichlet DOF, and next to no mass        a shift of the diagonal
 *     a mass matrix with zeros                     a little more mass on the time interface */
#pragma once
#include "precond/bddc/regularisation/convection.h"
#include "precond/bddc/regularisation/laplacian.h"
#include "precond/bddc/regularisation/reaction.h"

/* The part of its diagonal that is added to a floating subdomain's matrix. The primal constraints then do the holding.
 * It lies half way between rounding and 1, so that the factor and the true matrix both keep half their digits. */
static const double FLOATING_SHIFT = 1e-8;

bool needs_floating_shift(const StepScales *scales);
void regularise_floating(const LocalPattern *pattern, double *values);

/* Adds this part of each shared row's magnitudes to its diagonal. */
void regularise_shared_rows(const LocalPattern *pattern, const double *original, double part, double *values);

/* The factors of M in the mass of the time interface. */
StageMatrix regularise_stage_masses(const Scheme *scheme);

/* A coarse level has no mass of its own. Replaces B by a diagonal with 1 for the DOFs that the next step starts from.
 */
void regularise_coarse_mass(const LocalPattern *pattern, double *values);

/* Makes a regular matrix, free x free, of that mass. Unless it `is_whole`, only its diagonal is taken. */
stbddc_status regularise_mass(Runtime *rt, const LocalPattern *pattern, double *values, bool is_whole, Sparse *mass);
