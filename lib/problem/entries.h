/* Assembled matrices that vary: the host writes the values of a fixed list of entries, and each subdomain gets a fixed
 * share of each, as in problem/splitting.h. */
#pragma once
#include "problem/patterns.h"
#include "problem/query.h"

/* Where the subdomains' entries come from, one subdomain after the other. All zero is a valid start. */
typedef struct {
  int64_t version; /* of the term that it was made for */
  int32_t *source; /* the place in the term's matrix, or -1 */
  double *share;
} EntryShares;

void entry_shares_free(EntryShares *shares);

/* Asks the host, and leaves the values in the term's stored matrix, never transposed. For owned rows both functions
 * are collective in space, and need a checkpoint before them. */
stbddc_status entries_ask(const stbddc_operator *op, const Term *term, Moment moment);

/* Asks the host, and writes the subdomains' matrices one after the other. The first values decide the shares. */
stbddc_status entries_assemble(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns,
                               Moment moment, EntryShares *shares, double *values);
