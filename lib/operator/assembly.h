/* Sums the host's element matrices and loads over each subdomain. */
#ifndef STBDDC_OPERATOR_ASSEMBLY_H
#define STBDDC_OPERATOR_ASSEMBLY_H

#include "operator/query.h"
#include "operator/shapes.h"

/* One matrix for each subdomain, on the pattern of its shape. Subdomains with equal matrices may share their values. */
typedef struct {
  int64_t *start; /* [subdomain_count] */
  double *values;
  bool symmetric; /* on all ranks in space */
} Subassembled;

/* Collective. */
stbddc_status assemble_matrix(const stbddc_operator *op, const Term *term, const Shapes *shapes, Moment moment,
                              Subassembled *matrix);

/* A copy in which every subdomain has values of its own. */
stbddc_status subassembled_copy(const Shapes *shapes, const Subassembled *matrix, Subassembled *copy);
void subassembled_free(Subassembled *matrix);

/* Writes the subdomains' matrices one after the other. */
stbddc_status assemble_values(const stbddc_operator *op, const Term *term, const Shapes *shapes, Moment moment,
                              double *values);

/* Adds a term's element vectors to load[total]. */
stbddc_status assemble_load(const stbddc_operator *op, const Term *term, const Decomposition *decomposition,
                            Moment moment, double *load);

/* Collective. Moves the boundary term of convection out of the subdomains' K, and leaves their sum as it is. */
stbddc_status repair_convection(const Shapes *shapes, Subassembled *stiffness);

#endif
