/* Chooses the weights and the primal constraints in space, as rich as each part of the interface needs. */
#pragma once
#include "precond/bddc/local/neumann.h"
#include "precond/bddc/primal/space.h"
#include "precond/bddc/weights.h"

/* Collective. Makes the weights, and gives the space its averages and its exact subdomains. */
stbddc_status adaptive_choose(const SchurComplement *schur, const Neumann *neumann, const Options *options,
                              Weights *weights, PrimalSpace *space);
