#include "partition/subdomain.h"
#include "base/index_map.h"
#include "base/parallel.h"

/* A thread's work space over the rank's DOFs. */
typedef struct {
  const int32_t *glob_of; /* [interface] */
  int32_t *local;         /* [total]: the number in the current subdomain, or -1 */
  int32_t *listed;        /* [total]: the current subdomain's DOFs */
  int32_t *globs;         /* [glob_count]: and its globs */
} Scratch;

typedef struct {
  const ElementLists *lists;
  const Buckets *members;
  const Decomposition *decomposition;
  const int32_t *glob_of;
  int32_t *work; /* [thread][scratch_length] */
} Job;

static int64_t scratch_length(const Decomposition *dec)
{
  return 2L * dec->total + dec->glob_count;
}

/* Leaves the elements in the rank's numbering. */
static stbddc_status copy_elements(const ElementLists *lists, const Decomposition *dec, int32_t count,
                                   const int32_t *elements, Subdomain *sub)
{
  Runtime *rt = dec->grid->rt;
  sub->element_count = count;
  ALLOCATE(rt, sub->elements, count);
  ALLOCATE(rt, sub->offsets, count + 1);
  for (int32_t k = 0; k < count; k++) {
    sub->elements[k] = elements[k];
    sub->offsets[k + 1] = sub->offsets[k] + lists->offsets[elements[k] + 1] - lists->offsets[elements[k]];
  }
  ALLOCATE(rt, sub->element_dofs, sub->offsets[count]);
  for (int32_t k = 0, at = 0; k < count; k++)
    for (int32_t i = lists->offsets[elements[k]]; i < lists->offsets[elements[k] + 1]; i++)
      sub->element_dofs[at++] = dec->dof_of[lists->dofs[i]];
  return STBDDC_OK;
}

static void list_dof(Scratch *scratch, Subdomain *sub, int32_t dof)
{
  scratch->local[dof] = sub->total;
  scratch->listed[sub->total++] = dof;
}

/* Globs and fixed DOFs come in the order of their first appearance, so that equal subdomains get equal numbers. */
static stbddc_status number_locally(const Decomposition *dec, Scratch *scratch, Subdomain *sub)
{
  const int32_t places = sub->offsets[sub->element_count];
  for (int32_t i = 0; i < sub->interior; i++) list_dof(scratch, sub, sub->first_interior + i);
  for (int32_t i = 0; i < places; i++) {
    const int32_t dof = sub->element_dofs[i];
    if (scratch->local[dof] >= 0 || dof >= dec->free) continue;
    const Glob *glob = &dec->globs[scratch->globs[sub->glob_count++] = scratch->glob_of[dof - dec->interior]];
    for (int32_t j = 0; j < glob->size; j++) list_dof(scratch, sub, dec->interior + glob->first + j);
    sub->object_count += glob->object_count;
  }
  sub->free = sub->total;
  sub->shared = sub->free - sub->interior;
  for (int32_t i = 0; i < places; i++) {
    if (scratch->local[sub->element_dofs[i]] < 0) list_dof(scratch, sub, sub->element_dofs[i]);
    sub->element_dofs[i] = scratch->local[sub->element_dofs[i]];
  }
  for (int32_t i = 0; i < sub->total; i++) scratch->local[scratch->listed[i]] = -1;

  ALLOCATE(dec->grid->rt, sub->dofs, sub->total);
  ALLOCATE(dec->grid->rt, sub->objects, sub->object_count);
  ALLOCATE(dec->grid->rt, sub->globs, sub->glob_count);
  memcpy(sub->dofs, scratch->listed, sub->total * sizeof *sub->dofs);
  for (int32_t j = 0, count = 0; j < sub->glob_count; j++) {
    const Glob *glob = &dec->globs[sub->globs[j] = scratch->globs[j]];
    for (int32_t k = 0; k < glob->object_count; k++) sub->objects[count++] = glob->first_object + k;
  }
  return STBDDC_OK;
}

static bool same_structure(const void *subdomains, int32_t s, int32_t t)
{
  const Subdomain *a = (const Subdomain *)subdomains + s, *b = (const Subdomain *)subdomains + t;
  return a->interior == b->interior && a->shared == b->shared && a->element_count == b->element_count &&
         !memcmp(a->offsets, b->offsets, (a->element_count + 1) * sizeof *a->offsets) &&
         !memcmp(a->element_dofs, b->element_dofs, a->offsets[a->element_count] * sizeof *a->element_dofs);
}

static stbddc_status find_twins(Decomposition *dec)
{
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(dec->grid->rt, hashes, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, first, dec->subdomain_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    hashes[s] = hash_bytes((uint64_t)sub->interior << 32 | (uint64_t)sub->shared, sub->element_dofs,
                           sub->offsets[sub->element_count] * sizeof *sub->element_dofs);
  }
  TRY(find_first_equal(dec->grid->rt, dec->subdomain_count, hashes, same_structure, dec->subdomains, first));
  for (int32_t s = 0; s < dec->subdomain_count; s++) dec->subdomains[s].twin = first[s];
  return STBDDC_OK;
}

static stbddc_status create_slots(Decomposition *dec)
{
  int64_t slots = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) slots += dec->subdomains[s].shared;
  SCOPED_BY(sparse_free) Sparse spread = {0};
  TRY(sparse_create(dec->grid->rt, (int32_t)slots, dec->interface, slots, true, &spread));
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    Subdomain *sub = &dec->subdomains[s];
    sub->first_slot = dec->slot_count;
    for (int32_t i = sub->interior; i < sub->free; i++) {
      const int32_t slot = dec->slot_count++;
      spread.start[slot + 1] = slot + 1;
      spread.index[slot] = sub->dofs[i] - dec->interior;
      spread.values[slot] = 1;
    }
  }
  return sparse_transpose(dec->grid->rt, &spread, &dec->slot_sum);
}

static stbddc_status create_subdomain(void *data, int64_t s, int thread)
{
  const Job *job = data;
  const Decomposition *dec = job->decomposition;
  int32_t *work = job->work + thread * scratch_length(dec);
  Subdomain sub = dec->subdomains[s]; /* a copy, since neighbouring ones share cache lines */
  stbddc_status status = copy_elements(job->lists, dec, buckets_size(job->members, (int32_t)s),
                                       job->members->items + job->members->start[s], &sub);
  if (!status)
    status = number_locally(dec, &(Scratch){job->glob_of, work, work + dec->total, work + 2L * dec->total}, &sub);
  dec->subdomains[s] = sub;
  return status;
}

stbddc_status subdomains_create(const ElementLists *lists, const Buckets *members, Decomposition *dec)
{
  Runtime *rt = dec->grid->rt;
  SCOPED int32_t *glob_of = NULL, *work = NULL;
  ALLOCATE(rt, glob_of, dec->interface);
  ALLOCATE(rt, work, rt->threads * scratch_length(dec));
  for (int thread = 0; thread < rt->threads; thread++)
    memset(work + thread * scratch_length(dec), -1, dec->total * sizeof *work);
  for (int32_t g = 0; g < dec->glob_count; g++)
    for (int32_t i = 0; i < dec->globs[g].size; i++) glob_of[dec->globs[g].first + i] = g;
  TRY(parallel_for(rt, dec->subdomain_count, create_subdomain, &(Job){lists, members, dec, glob_of, work}));
  for (int32_t s = 0; s < dec->subdomain_count; s++) dec->largest = MAX(dec->largest, dec->subdomains[s].total);
  TRY(find_twins(dec));
  return create_slots(dec);
}
