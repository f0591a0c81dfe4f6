/* Turns M and K into the matrices D and B of a scheme's step. */
#ifndef STBDDC_OPERATOR_KINDS_H
#define STBDDC_OPERATOR_KINDS_H

#include "operator/system.h"

/* M and K at each stage's point. The entries may all be the same. */
typedef struct {
  const Subassembled *mass[MAX_STAGES], *stiffness[MAX_STAGES];
  double dt;
} StepTerms;

/* Forgets all kinds, and makes room for this many levels. Needs no slabs. */
stbddc_status kinds_reserve(WindowSystem *system, int64_t levels);

/* Forms every subdomain's matrices for a level, as system_kind counts them. Equal ones are stored once. */
stbddc_status kinds_add_level(WindowSystem *system, int64_t level, const StepTerms *terms);

void kinds_free(WindowSystem *system);

#endif
