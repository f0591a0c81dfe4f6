/* The BDDC preconditioner  W inv(S~) W'  for the Schur complement. In S~ the subdomains are coupled only through their
 * primal DOFs, so its inverse is a constrained Neumann solve on each subdomain plus a coarse correction. */
#pragma once
#include "precond/bddc/coarse/coarse.h"
#include "precond/bddc/primal/test_basis.h"
#include "precond/bddc/weights.h"

typedef struct {
  const LocalSystem *system;
  InterfaceWork *work;
  const double *unscale; /* SchurComplement's, or NULL without shooting */
  double roughness;      /* of marches in floats, or 0 if there are none */
  Weights weights;
  Neumann neumann;
  PrimalSpace space;

  /* The system's groups, with the last slab apart if it is coupled differently. */
  int group_count;
  LaneRange *groups;
  int *system_group;

  int32_t basis_count;   /* group_count * subdomain_count */
  int32_t *basis_of;     /* [group][subdomain]: the first that is equal */
  CoarseBasis *bases;    /* [group][subdomain], filled for those */
  TestBasis *test_bases; /* the same; NULL unless there are coarse ranks or nodal bases */

  Coarse *coarse;
  double *coarse_values; /* [primal slots][1 + lanes] */
  double *coarse_loads;  /* the same */
  int64_t most_columns;  /* of any basis */
  double *coefficients;  /* [thread][most_columns][MAX_WIDTH] */
} InterfacePreconditioner;

/* Collective. `recursion` solves a coarse level that has several subdomains. */
stbddc_status interface_preconditioner_create(const SchurComplement *schur, const Method *recursion,
                                              const Options *options, MethodFacts *facts,
                                              InterfacePreconditioner *bddc);
void interface_preconditioner_free(InterfacePreconditioner *bddc);

/* Collective, and cannot fail. z = W inv(S~) W' r for interface vectors. */
void interface_preconditioner_apply(const InterfacePreconditioner *bddc, bool in_floats, const double *r, double *z);
