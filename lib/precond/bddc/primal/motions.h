/* The motions that are expected to have no energy on a floating subdomain: the host's near-null vectors, or else the
 * constants of each component, with the rotations if the problem looks like elasticity. */
#pragma once
#include "precond/bddc/local/system.h"

typedef struct {
  const Decomposition *decomposition;
  int count, rotations;
  bool are_constants;
} Motions;

Motions motions_of(const LocalSystem *system);

/* Fills values[free][count], which come zeroed. Each motion is scaled to a largest value of 1. */
void motions_tabulate(const Motions *motions, const Subdomain *sub, double *values);
