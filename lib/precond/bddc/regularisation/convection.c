#include "precond/bddc/regularisation/convection.h"
#include "comm/route.h"

/* The weight in a claim of a coupling along the interface, which is only meant to break a tie. */
static const double INTERFACE_CLAIM = 1e-3;

/* An entry of Y, or on the diagonal the row's sum, and the subdomain's claim to a share of it. */
typedef struct {
  double value, claim;
  double size, flux; /* the magnitudes of the entry, and of the mean sum of its two rows */
} EntryShare;

typedef struct {
  double claim;
  double sum, cross_sum; /* of Y over the row's own component, and the largest magnitude over any other */
} Row;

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
    claim += (k->index[p] < sub->interior ? 1 : INTERFACE_CLAIM) * fabs(symmetric_part(k, row, p));
  return claim;
}

static int32_t field_of(const Decomposition *dec, const Subdomain *sub, int32_t i)
{
  return dec->components[sub->dofs[i]];
}

static bool same_field(const Decomposition *dec, const Subdomain *sub, int32_t i, int32_t j)
{
  return field_of(dec, sub, i) == field_of(dec, sub, j);
}

/* `by_field` is zero before and after. */
static Row describe_row(const Decomposition *dec, const Subdomain *sub, const Sparse *k, int32_t i, double *by_field)
{
  for (int32_t p = k->start[i]; p < k->start[i + 1]; p++)
    by_field[field_of(dec, sub, k->index[p])] += symmetric_part(k, i, p);
  Row row = {.claim = claim_of(sub, k, i), .sum = by_field[field_of(dec, sub, i)]};
  for (int32_t p = k->start[i]; p < k->start[i + 1]; p++) {
    double *sum = &by_field[field_of(dec, sub, k->index[p])];
    if (!same_field(dec, sub, i, k->index[p])) row.cross_sum = MAX(row.cross_sum, fabs(*sum));
    *sum = 0;
  }
  return row;
}

/* Returns how many parts it listed. */
static int32_t list_shares(const Decomposition *dec, const Subdomain *sub, const Sparse *k, const Row *rows,
                           int64_t *keys, EntryShare *parts)
{
  int32_t count = 0;
  for (int32_t i = sub->interior; i < sub->free; i++)
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++) {
      const int32_t j = k->index[p];
      if (j < sub->interior) continue;
      *keys++ = dec->labels[sub->dofs[i]];
      *keys++ = dec->labels[sub->dofs[j]];
      const double value = i == j ? rows[i].sum : symmetric_part(k, i, p);
      const double both_sums =
          same_field(dec, sub, i, j) ? fabs(rows[i].sum) + fabs(rows[j].sum) : rows[i].cross_sum + rows[j].cross_sum;
      parts[count++] = (EntryShare){value, rows[i].claim + rows[j].claim, fabs(value), both_sums / 2};
    }
  return count;
}

/* The boundary term is a mass matrix on the interface, so its entries are well under its rows' sums. Past those the
 * fraction falls steeply, since anisotropic or coupled diffusion has little definiteness to spare. */
static double shared_fraction(const EntryShare *sum)
{
  const double ratio = sum->flux < sum->size ? sum->flux / sum->size : 1;
  return (ratio * ratio) * (ratio * ratio);
}

/* Returns how many parts it used. */
static int32_t take_shares(const Decomposition *dec, const Subdomain *sub, const Sparse *k, const EntryShare *own,
                           const EntryShare *sums)
{
  int32_t count = 0;
  for (int32_t i = sub->interior; i < sub->free; i++) {
    double *diagonal = &k->values[sparse_find(k, i, i)];
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++) {
      const int32_t j = k->index[p];
      if (j < sub->interior) continue;
      const double share = own[count].claim / sums[count].claim * sums[count].value;
      const double change = shared_fraction(&sums[count]) * (share - own[count].value);
      count++;
      k->values[p] += change;
      if (i != j && same_field(dec, sub, i, j)) *diagonal -= change;
    }
  }
  return count;
}

stbddc_status regularise_convection(const LocalPatterns *patterns, Subassembled *stiffness)
{
  const Decomposition *dec = patterns->decomposition;
  Runtime *rt = dec->grid->rt;
  int64_t most = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t *start = patterns_get(patterns, s)->graph.start;
    most += start[dec->subdomains[s].free] - start[dec->subdomains[s].interior];
  }
  REQUIRE(rt, most < INT32_MAX, STBDDC_ERROR_LIMIT, "the interface of rank %d has over %d matrix entries",
          dec->grid->rank, INT32_MAX);
  SCOPED Row *rows = NULL;
  SCOPED double *by_field = NULL;
  SCOPED int64_t *keys = NULL;
  SCOPED EntryShare *own = NULL, *sums = NULL;
  ALLOCATE(rt, rows, dec->largest);
  ALLOCATE(rt, by_field, dec->component_count);
  ALLOCATE(rt, keys, 2 * most);
  ALLOCATE(rt, own, most);
  ALLOCATE(rt, sums, most);

  int32_t count = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Sparse k = subassembled_matrix(patterns, stiffness, s);
    const Subdomain *sub = &dec->subdomains[s];
    for (int32_t i = sub->interior; i < sub->total; i++) rows[i] = describe_row(dec, sub, &k, i, by_field);
    count += list_shares(dec, sub, &k, rows, keys + 2 * (int64_t)count, own + count);
  }
  for (int32_t i = 0; i < count; i++) sums[i] = own[i];
  TRY(route_sum_by_key(dec->grid, count, keys, sizeof(EntryShare) / sizeof(double), (double *)sums));
  for (int32_t s = 0, used = 0; s < dec->subdomain_count; s++) {
    const Sparse k = subassembled_matrix(patterns, stiffness, s);
    used += take_shares(dec, &dec->subdomains[s], &k, own + used, sums + used);
  }
  return STBDDC_OK;
}
