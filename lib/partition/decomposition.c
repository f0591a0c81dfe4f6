#include "partition/decomposition.h"
#include "linalg/rows.h"

void decomposition_free(Decomposition *dec)
{
  for (Subdomain *sub = dec->subdomains; sub && sub < dec->subdomains + dec->subdomain_count; sub++)
    RELEASE(sub->dofs, sub->elements, sub->offsets, sub->element_dofs, sub->objects, sub->globs);
  RELEASE(dec->subdomains, dec->source, dec->dof_of, dec->labels, dec->components);
  RELEASE(dec->coordinates, dec->near_null, dec->objects, dec->globs, dec->fixed_listers, dec->fixed_is_copy);
  sparse_free(&dec->slot_sum);
  exchange_plan_free(&dec->interface_plan);
  exchange_plan_free(&dec->fixed_plan);
  *dec = (Decomposition){0};
}

void decomposition_assemble(const Decomposition *dec, const Sparse *gather, const Exchange *exchange,
                            const double *slots, double *interface)
{
  rows_multiply(dec->grid->rt, gather, exchange->width, slots, SET, interface);
  exchange_combine(exchange, COMBINE_SUM, interface);
}
