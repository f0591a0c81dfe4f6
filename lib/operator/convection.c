/* Summed over a subdomain, the usual form of convection leaves a boundary term that makes K indefinite where the flow
 * enters. Neighbours have it with opposite signs, in the symmetric part Y of their K. So each of them takes its share
 * of the sum instead: of each entry of Y between DOFs that are not interior, and of each shared row's sum. */
#include "base/memory.h"
#include "comm/route.h"
#include "operator/assembly.h"

#include <float.h>
#include <math.h>

/* An entry of Y, or on the diagonal the row's sum, and the subdomain's claim to a share of it. */
typedef struct {
  double value, claim;
} Part;

static double symmetric_part(const Sparse *k, int32_t row, int32_t place)
{
  return (k->values[place] + k->values[sparse_find(k, k->index[place], row)]) / 2;
}

/* Couplings with the interior are free of the boundary term, and follow jumps of the coefficients. The others decide
 * only where there are none. */
static double claim_of(const Subdomain *sub, const Sparse *k, int32_t row)
{
  double claim = DBL_MIN;
  for (int32_t p = k->start[row]; p < k->start[row + 1]; p++)
    claim += (k->index[p] < sub->interior ? 1 : 1e-3) * fabs(symmetric_part(k, row, p));
  return claim;
}

static bool same_field(const Decomposition *dec, const Subdomain *sub, int32_t i, int32_t j)
{
  return dec->components[sub->dofs[i]] == dec->components[sub->dofs[j]];
}

/* Returns how many parts it listed. */
static int32_t list_parts(const Decomposition *dec, const Subdomain *sub, const Sparse *k, double *claims,
                          int64_t *keys, Part *parts)
{
  int32_t count = 0;
  for (int32_t i = sub->interior; i < sub->total; i++) claims[i] = claim_of(sub, k, i);
  for (int32_t i = sub->interior; i < sub->free; i++) {
    double row_sum = 0;
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++)
      if (same_field(dec, sub, i, k->index[p])) row_sum += symmetric_part(k, i, p);
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++) {
      const int32_t j = k->index[p];
      if (j < sub->interior) continue;
      *keys++ = dec->labels[sub->dofs[i]];
      *keys++ = dec->labels[sub->dofs[j]];
      parts[count++] = (Part){i == j ? row_sum : symmetric_part(k, i, p), claims[i] + claims[j]};
    }
  }
  return count;
}

/* Returns how many parts it used. */
static int32_t take_shares(const Decomposition *dec, const Subdomain *sub, const Sparse *k, const Part *own,
                           const Part *sums)
{
  int32_t count = 0;
  for (int32_t i = sub->interior; i < sub->free; i++) {
    double *diagonal = &k->values[sparse_find(k, i, i)];
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++) {
      const int32_t j = k->index[p];
      if (j < sub->interior) continue;
      const double change = own[count].claim / sums[count].claim * sums[count].value - own[count].value;
      count++;
      k->values[p] += change;
      if (i != j && same_field(dec, sub, i, j)) *diagonal -= change;
    }
  }
  return count;
}

stbddc_status repair_convection(const Shapes *shapes, Subassembled *stiffness)
{
  const Decomposition *dec = shapes->decomposition;
  Runtime *rt = dec->grid->rt;
  int64_t most = 0;
  for (int32_t s = 0; !stiffness->symmetric && s < dec->subdomain_count; s++) {
    const int32_t *start = shapes_get(shapes, s)->pattern.start;
    most += start[dec->subdomains[s].free] - start[dec->subdomains[s].interior];
  }
  REQUIRE(rt, most < INT32_MAX, STBDDC_ERROR_LIMIT, "the interface of rank %d has over %d matrix entries",
          dec->grid->rank, INT32_MAX);
  SCOPED double *claims = NULL;
  SCOPED int64_t *keys = NULL;
  SCOPED Part *own = NULL;
  SCOPED Part *sums = NULL;
  ALLOCATE(rt, claims, dec->largest);
  ALLOCATE(rt, keys, 2 * most);
  ALLOCATE(rt, own, most);
  ALLOCATE(rt, sums, most);

  int32_t count = 0;
  for (int32_t s = 0; most && s < dec->subdomain_count; s++) {
    const Sparse k = shape_matrix(shapes_get(shapes, s), stiffness->values + stiffness->start[s]);
    count += list_parts(dec, &dec->subdomains[s], &k, claims, keys + 2 * (int64_t)count, own + count);
  }
  for (int32_t i = 0; i < count; i++) sums[i] = own[i];
  TRY(route_sum_by_key(dec->grid, count, keys, 2, (double *)sums));
  for (int32_t s = 0, used = 0; most && s < dec->subdomain_count; s++) {
    const Sparse k = shape_matrix(shapes_get(shapes, s), stiffness->values + stiffness->start[s]);
    used += take_shares(dec, &dec->subdomains[s], &k, own + used, sums + used);
  }
  return STBDDC_OK;
}
