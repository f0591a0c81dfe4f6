/* Makes a decomposition: finds which subdomains share each DOF, and numbers the DOFs by that. */

#include "base/index_map.h"
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "partition/subdomain.h"
#include <stdlib.h>

/* What all ranks together know about a DOF; each member is a sum. Two sums of 36-bit hashes of the subdomains' numbers
 * stand for the set of them, and are exact in doubles for up to 2^17 subdomains at one DOF. */
typedef struct {
  double sharers, set_hash[2], listers;
} Tally;

/* The DOFs that the rank's subdomains use, in the order of first use. */
typedef struct {
  int32_t count;
  int32_t *source;
  int32_t *first_subdomain;
  int64_t *labels;
  Tally *tally;
  bool *is_copy;
  int32_t *number; /* in the decomposition */
  ExchangePlan exchange;
} Census;

static void census_free(Census *census)
{
  RELEASE(census->source, census->first_subdomain, census->labels, census->tally, census->is_copy, census->number);
  exchange_plan_free(&census->exchange);
}

static void count_subdomain(Tally *tally, int64_t number)
{
  tally->sharers += 1;
  for (int k = 0; k < 2; k++) tally->set_hash[k] += (double)(hash_integer(2 * (uint64_t)number + k) >> 28);
}

static stbddc_status tally_locally(const ElementLists *lists, const Buckets *members, const Decomposition *dec,
                                   Census *census)
{
  Runtime *rt = dec->grid->rt;
  const int32_t n = lists->dof_count;
  SCOPED int32_t *place = NULL;   /* in the census, plus one */
  SCOPED int32_t *seen_by = NULL; /* the last subdomain, plus one */
  ALLOCATE(rt, place, n);
  ALLOCATE(rt, seen_by, n);
  ALLOCATE(rt, census->source, n);
  ALLOCATE(rt, census->first_subdomain, n);
  ALLOCATE(rt, census->labels, n);
  ALLOCATE(rt, census->tally, n);
  for (int32_t s = 0; s < members->count; s++)
    for (int32_t k = members->start[s]; k < members->start[s + 1]; k++)
      for (int32_t i = lists->offsets[members->items[k]]; i < lists->offsets[members->items[k] + 1]; i++) {
        const int32_t dof = lists->dofs[i];
        if (seen_by[dof] == s + 1) continue;
        seen_by[dof] = s + 1;
        if (!place[dof]) {
          census->source[census->count] = dof;
          census->first_subdomain[census->count] = s;
          census->labels[census->count] = lists->labels[dof];
          place[dof] = ++census->count;
        }
        count_subdomain(&census->tally[place[dof] - 1], dec->first_subdomain + s);
      }
  for (int32_t i = 0; i < lists->fixed_count; i++)
    if (lists->fixed[i] >= 0 && place[lists->fixed[i]]) census->tally[place[lists->fixed[i]] - 1].listers = 1;
  return STBDDC_OK;
}

static stbddc_status take_census(const ElementLists *lists, const Buckets *members, const Decomposition *dec,
                                 Census *census)
{
  TRY(tally_locally(lists, members, dec, census));
  ALLOCATE(dec->grid->rt, census->is_copy, census->count);
  ALLOCATE(dec->grid->rt, census->number, census->count);
  TRY(shared_rows_find(dec->grid, census->count, census->labels, &census->exchange));
  TRY(exchange_combine_once(&census->exchange, COMBINE_SUM, sizeof(Tally) / sizeof(double), (double *)census->tally));
  shared_rows_mark_copies(&census->exchange, census->is_copy);
  return STBDDC_OK;
}

/* An interface DOF, by what decides its object and then its place in it. */
enum { KEY_IS_COPY, KEY_SET, KEY_SET_AGAIN, KEY_COMPONENT, KEY_LABEL, KEY_LENGTH };
typedef struct {
  int64_t key[KEY_LENGTH];
  int32_t census_place;
} InterfaceDof;

static int first_difference(const InterfaceDof *a, const InterfaceDof *b)
{
  int k = 0;
  while (k < KEY_LABEL && a->key[k] == b->key[k]) k++;
  return k;
}

static int by_key(const void *left, const void *right)
{
  const InterfaceDof *a = left, *b = right;
  const int k = first_difference(a, b);
  return (a->key[k] > b->key[k]) - (a->key[k] < b->key[k]);
}

static stbddc_status number_interface(const ElementLists *lists, Census *census, Decomposition *dec)
{
  SCOPED InterfaceDof *sorted = NULL;
  ALLOCATE(dec->grid->rt, sorted, census->count - dec->interior);
  for (int32_t c = 0; c < census->count; c++) {
    const Tally *tally = &census->tally[c];
    if (tally->listers || tally->sharers == 1) continue;
    const int32_t component = lists->components ? lists->components[census->source[c]] : 0;
    sorted[dec->interface++] = (InterfaceDof){
        {census->is_copy[c], (int64_t)tally->set_hash[0], (int64_t)tally->set_hash[1], component, census->labels[c]},
        c};
  }
  qsort(sorted, dec->interface, sizeof *sorted, by_key);

  ALLOCATE(dec->grid->rt, dec->objects, dec->interface);
  ALLOCATE(dec->grid->rt, dec->globs, dec->interface);
  dec->owned = dec->interior;
  dec->free = dec->interior + dec->interface;
  for (int32_t i = 0; i < dec->interface; i++) {
    const int32_t c = sorted[i].census_place;
    const int difference = i ? first_difference(&sorted[i - 1], &sorted[i]) : 0;
    if (difference < KEY_COMPONENT)
      dec->globs[dec->glob_count++] = (Glob){.first = i, .first_object = dec->object_count};
    if (difference < KEY_LABEL)
      dec->objects[dec->object_count++] = (Object){i, 0, (int32_t)census->tally[c].sharers, dec->glob_count - 1};
    dec->globs[dec->glob_count - 1].size++;
    dec->globs[dec->glob_count - 1].object_count += difference < KEY_LABEL;
    dec->objects[dec->object_count - 1].size++;
    dec->owned += !census->is_copy[c];
    census->number[c] = dec->interior + i;
  }
  return STBDDC_OK;
}

static stbddc_status number_dofs(const ElementLists *lists, Census *census, Decomposition *dec)
{
  /* The census runs through the subdomains in order, so their interiors come out contiguous. */
  for (int32_t c = 0; c < census->count; c++) {
    if (census->tally[c].listers || census->tally[c].sharers > 1) continue;
    Subdomain *sub = &dec->subdomains[census->first_subdomain[c]];
    if (!sub->interior++) sub->first_interior = dec->interior;
    census->number[c] = dec->interior++;
  }
  TRY(number_interface(lists, census, dec));
  ALLOCATE(dec->grid->rt, dec->fixed_listers, census->count - dec->free);
  ALLOCATE(dec->grid->rt, dec->fixed_is_copy, census->count - dec->free);
  dec->total = dec->free;
  for (int32_t c = 0; c < census->count; c++) {
    if (!census->tally[c].listers) continue;
    dec->fixed_listers[dec->total - dec->free] = (int32_t)census->tally[c].listers;
    dec->fixed_is_copy[dec->total - dec->free] = census->is_copy[c];
    census->number[c] = dec->total++;
  }
  return STBDDC_OK;
}

static stbddc_status copy_facts(const ElementLists *lists, const Census *census, Decomposition *dec)
{
  Runtime *rt = dec->grid->rt;
  dec->field_count = dec->component_count = lists->component_count;
  dec->dimension = lists->coordinates ? lists->dimension : 0;
  ALLOCATE(rt, dec->source, dec->total);
  ALLOCATE(rt, dec->dof_of, lists->dof_count);
  ALLOCATE(rt, dec->labels, dec->total);
  ALLOCATE(rt, dec->components, dec->total);
  ALLOCATE(rt, dec->coordinates, (int64_t)dec->total * dec->dimension);
  ALLOCATE(rt, dec->near_null, (int64_t)dec->total * dec->near_null_count);
  for (int32_t d = 0; d < lists->dof_count; d++) dec->dof_of[d] = -1;
  for (int32_t c = 0; c < census->count; c++) {
    const int64_t dof = census->number[c], source = census->source[c];
    dec->source[dof] = (int32_t)source;
    dec->dof_of[source] = (int32_t)dof;
    dec->labels[dof] = census->labels[c];
    if (lists->components) dec->components[dof] = lists->components[source];
    for (int axis = 0; lists->coordinates && axis < dec->dimension; axis++)
      dec->coordinates[dof * dec->dimension + axis] = lists->coordinates[source * dec->dimension + axis];
    for (int v = 0; v < dec->near_null_count; v++)
      dec->near_null[dof * dec->near_null_count + v] = lists->near_null[source * dec->near_null_count + v];
  }
  return STBDDC_OK;
}

stbddc_status decomposition_create(const Grid *grid, const ElementLists *lists, Decomposition *dec)
{
  SCOPED_BY(buckets_free) Buckets members = {0};
  SCOPED_BY(census_free) Census census = {0};
  *dec = (Decomposition){.grid = grid, .depth = lists->depth, .near_null_count = lists->near_null_count};
  ALLOCATE(grid->rt, dec->subdomains, lists->part_count);
  dec->subdomain_count = lists->part_count;
  TRY(buckets_create(grid->rt, lists->part_count, lists->element_count, lists->part, &members));
  TRY(grid_checkpoint(grid));
  dec->first_subdomain = comm_sum_before(grid->space, dec->subdomain_count);
  dec->all_subdomains = comm_sum_integer(grid->space, dec->subdomain_count);

  TRY(take_census(lists, &members, dec, &census));
  TRY(number_dofs(lists, &census, dec));
  TRY(copy_facts(lists, &census, dec));
  TRY(shared_rows_select(&census.exchange, census.number, dec->interior, dec->interface, &dec->interface_plan));
  TRY(shared_rows_select(&census.exchange, census.number, dec->free, dec->total - dec->free, &dec->fixed_plan));
  TRY(subdomains_create(lists, &members, dec));

  TRY(grid_checkpoint(grid));
  dec->all_free = comm_sum_integer(grid->space, dec->owned);
  dec->all_interface = comm_sum_integer(grid->space, dec->owned - dec->interior);
  return STBDDC_OK;
}
