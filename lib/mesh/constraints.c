/* Takes the host's constraints, and rewrites the mesh without the constrained labels. */
#include "comm/route.h"
#include "mesh/mesh.h"
#include <stdlib.h>

/* Ranks may compute the weights of one constraint with different rounding, up to this. */
static const double WEIGHT_ROUNDING = 1e-10;

enum { LONGEST_CHAIN = 64 };

/* The host's arrays, with its constraints numbered as in `map`. */
typedef struct {
  Runtime *rt;
  int base;
  const int64_t *offsets, *masters;
  const double *weights;
  const IndexMap *map;
} Given;

static stbddc_status check_given(const Given *given, int64_t count, const int64_t *labels, IndexMap *map)
{
  Runtime *rt = given->rt;
  const int64_t *offsets = given->offsets;
  REQUIRE(rt, count >= 0, STBDDC_ERROR_ARGUMENT, "the number of constraints is negative");
  REQUIRE(rt, count < INT32_MAX, STBDDC_ERROR_LIMIT, "the constraints pass the limit of %d", INT32_MAX - 1);
  REQUIRE(rt, !count || (labels && offsets && given->masters && given->weights), STBDDC_ERROR_ARGUMENT,
          "the constraints: an array is NULL");
  REQUIRE(rt, !count || offsets[0] == given->base, STBDDC_ERROR_ARGUMENT,
          "the constraints' offsets begin with %lld, not with the index base %d", (long long)offsets[0], given->base);
  TRY(index_map_create(rt, count, map));
  for (int32_t i = 0; i < count; i++) {
    const long long label = labels[i];
    REQUIRE(rt, index_map_insert(map, label) == i, STBDDC_ERROR_ARGUMENT, "label %lld is constrained twice", label);
    REQUIRE(rt, offsets[i + 1] > offsets[i], STBDDC_ERROR_ARGUMENT,
            "the constraint on label %lld has no masters; make it a Dirichlet DOF instead", label);
    REQUIRE(rt, offsets[i + 1] - offsets[i] <= MAX_ELEMENT_SIZE && offsets[i + 1] < INT32_MAX, STBDDC_ERROR_LIMIT,
            "the constraint on label %lld passes the limit of %d masters, or %d on a rank", label, MAX_ELEMENT_SIZE,
            INT32_MAX - 1);
    for (int64_t k = offsets[i] - given->base; k < offsets[i + 1] - given->base; k++)
      REQUIRE(rt, isfinite(given->weights[k]), STBDDC_ERROR_NOT_FINITE, "the constraint on label %lld has a weight %g",
              label, given->weights[k]);
  }
  return STBDDC_OK;
}

/* The labels of the new mesh: those of the elements and the masters, without the constrained ones. */
static stbddc_status list_free_labels(const stbddc_mesh *mesh, const Given *given, stbddc_mesh *changed)
{
  const int64_t masters = given->map->count ? given->offsets[given->map->count] - given->base : 0;
  REQUIRE(given->rt, mesh->dof_count + masters < INT32_MAX, STBDDC_ERROR_LIMIT,
          "the labels and masters of one rank pass the limit of %d", INT32_MAX - 1);
  SCOPED int64_t *labels = NULL;
  SCOPED int32_t *numbers = NULL;
  ALLOCATE(given->rt, labels, mesh->dof_count + masters);
  ALLOCATE(given->rt, numbers, mesh->dof_count + masters);
  int32_t count = 0;
  for (int64_t i = 0; i < mesh->dof_count + masters; i++) {
    labels[count] = i < masters ? given->masters[i] : mesh->labels[i - masters];
    count += index_map_find(given->map, labels[count]) < 0;
  }
  return number_ascending(given->rt, count, labels, numbers, &changed->labels, &changed->dof_count);
}

/* Counts the free masters at the ends of the chains from constraint i, and unless `row` is NULL writes them there. */
// NOLINTNEXTLINE(misc-no-recursion): no deeper than LONGEST_CHAIN
static stbddc_status follow(const Given *given, const stbddc_mesh *changed, int32_t i, double weight, int depth,
                            const Sparse *row, int32_t *count)
{
  const long long label = given->map->keys[i];
  REQUIRE(given->rt, depth < LONGEST_CHAIN, STBDDC_ERROR_ARGUMENT,
          "the constraint on label %lld is in a cycle, or in a chain of more than %d", label, LONGEST_CHAIN);
  for (int64_t k = given->offsets[i] - given->base; k < given->offsets[i + 1] - given->base; k++) {
    const int32_t next = index_map_find(given->map, given->masters[k]);
    if (next >= 0) {
      TRY(follow(given, changed, next, weight * given->weights[k], depth + 1, row, count));
      continue;
    }
    REQUIRE(given->rt, *count < MAX_ELEMENT_SIZE, STBDDC_ERROR_LIMIT,
            "the chains through label %lld pass the limit of %d masters", label, MAX_ELEMENT_SIZE);
    if (row) row->index[*count] = mesh_find_label(changed, given->masters[k]);
    if (row) row->values[*count] = weight * given->weights[k];
    ++*count;
  }
  return STBDDC_OK;
}

static stbddc_status resolve_chains(const Given *given, const stbddc_mesh *changed, Sparse *masters)
{
  int64_t total = 0;
  for (int32_t i = 0, count = 0; i < given->map->count; i++, total += count, count = 0)
    TRY(follow(given, changed, i, 1, 0, NULL, &count));
  TRY(sparse_create(given->rt, given->map->count, changed->dof_count, total, true, masters));
  for (int32_t i = 0; i < given->map->count; i++) {
    const Sparse row = {.index = masters->index + masters->start[i], .values = masters->values + masters->start[i]};
    int32_t count = 0;
    TRY(follow(given, changed, i, 1, 0, &row, &count));
    masters->start[i + 1] = masters->start[i] + count;
  }
  return STBDDC_OK;
}

/* Adds the terms of one of the host's places. `seen` has 1 + each DOF's latest place in the new elements. */
static void rewrite_place(int64_t label, int32_t place, int32_t element, int32_t *seen, stbddc_mesh *changed)
{
  MeshConstraints *constraints = changed->constraints;
  const Sparse *masters = &constraints->masters;
  Sparse *places = &constraints->places;
  const int32_t row = index_map_find(&constraints->labels, label), first = changed->offsets[element];
  const int32_t count = row < 0 ? 1 : masters->start[row + 1] - masters->start[row];
  for (int32_t k = 0; k < count; k++) {
    const int32_t dof = row < 0 ? mesh_find_label(changed, label) : masters->index[masters->start[row] + k];
    if (seen[dof] <= first) {
      changed->element_dofs[changed->offsets[element + 1]++] = dof;
      seen[dof] = changed->offsets[element + 1];
    }
    places->index[places->start[place] + k] = seen[dof] - 1 - first;
    places->values[places->start[place] + k] = row < 0 ? 1 : masters->values[masters->start[row] + k];
  }
  places->start[place + 1] = places->start[place] + count;
}

static stbddc_status rewrite_elements(const stbddc_mesh *mesh, stbddc_mesh *changed)
{
  Runtime *rt = handle_runtime(mesh);
  MeshConstraints *constraints = changed->constraints;
  const int32_t place_count = mesh->offsets[mesh->element_count], *start = constraints->masters.start;
  int64_t terms = 0;
  for (int32_t p = 0; p < place_count; p++) {
    const int32_t row = index_map_find(&constraints->labels, mesh->labels[mesh->element_dofs[p]]);
    terms += row < 0 ? 1 : start[row + 1] - start[row];
  }
  SCOPED int32_t *seen = NULL;
  TRY(sparse_create(rt, place_count, MAX_ELEMENT_SIZE, terms, true, &constraints->places));
  ALLOCATE(rt, seen, changed->dof_count);
  ALLOCATE(rt, changed->offsets, mesh->element_count + 1);
  ALLOCATE(rt, changed->element_dofs, terms);
  for (int32_t e = 0; e < mesh->element_count; e++) {
    changed->offsets[e + 1] = changed->offsets[e];
    for (int32_t p = mesh->offsets[e]; p < mesh->offsets[e + 1]; p++)
      rewrite_place(mesh->labels[mesh->element_dofs[p]], p, e, seen, changed);
    REQUIRE(rt, mesh_element_size(changed, e) <= MAX_ELEMENT_SIZE, STBDDC_ERROR_LIMIT,
            "with its masters, element %d passes the limit of %d DOFs", e + mesh->index_base, MAX_ELEMENT_SIZE);
  }
  return STBDDC_OK;
}

static stbddc_status require_masters_in_elements(const Given *given, const stbddc_mesh *changed)
{
  SCOPED bool *is_used = NULL;
  ALLOCATE(given->rt, is_used, changed->dof_count);
  for (int32_t p = 0; p < changed->offsets[changed->element_count]; p++) is_used[changed->element_dofs[p]] = true;
  const Sparse *masters = &changed->constraints->masters;
  for (int32_t i = 0; i < masters->rows; i++)
    for (int32_t k = masters->start[i]; k < masters->start[i + 1]; k++)
      REQUIRE(given->rt, is_used[masters->index[k]], STBDDC_ERROR_ARGUMENT,
              "label %lld is constrained, but neither it nor its master %lld is in an element of rank %d",
              (long long)given->map->keys[i], (long long)changed->labels[masters->index[k]],
              handle_grid(changed)->rank);
  return STBDDC_OK;
}

/* The host's numbering if it gave one, else all labels in ascending order. */
static stbddc_status number_entries(const stbddc_mesh *mesh, stbddc_mesh *changed)
{
  if (mesh->has_numbering) return mesh_set_numbering(changed, mesh->entry_count, mesh->entry_labels);
  Runtime *rt = handle_runtime(mesh);
  const IndexMap *constrained = &changed->constraints->labels;
  const int32_t count = changed->dof_count + constrained->count;
  SCOPED int64_t *labels = NULL;
  ALLOCATE(rt, labels, count);
  memcpy(labels, changed->labels, changed->dof_count * sizeof *labels);
  memcpy(labels + changed->dof_count, constrained->keys, constrained->count * sizeof *labels);
  qsort(labels, count, sizeof *labels, compare_integers);
  return mesh_set_numbering(changed, count, labels);
}

/* What the ranks that know a label say about it. */
typedef struct {
  double constrained, free, fingerprint, size;
} Vote;

static Vote vote_for_constraint(const stbddc_mesh *changed, int32_t i)
{
  const Sparse *masters = &changed->constraints->masters;
  Vote vote = {.constrained = 1};
  for (int32_t k = masters->start[i]; k < masters->start[i + 1]; k++) {
    vote.fingerprint += masters->values[k] * hash_to_real((uint64_t)changed->labels[masters->index[k]]);
    vote.size += fabs(masters->values[k]);
  }
  return vote;
}

/* Ranks that disagree about a label would solve on a mesh with a crack. */
static stbddc_status count_listers(stbddc_mesh *changed)
{
  const Grid *grid = handle_grid(changed);
  MeshConstraints *constraints = changed->constraints;
  const int32_t listed = constraints->labels.count, count = listed + changed->dof_count;
  SCOPED int64_t *keys = NULL;
  SCOPED Vote *votes = NULL;
  ALLOCATE(grid->rt, constraints->listers, listed);
  ALLOCATE(grid->rt, keys, 2 * (int64_t)count);
  ALLOCATE(grid->rt, votes, count);
  for (int32_t i = 0; i < count; i++) {
    keys[2 * (int64_t)i] = i < listed ? constraints->labels.keys[i] : changed->labels[i - listed];
    votes[i] = i < listed ? vote_for_constraint(changed, i) : (Vote){.free = 1};
  }
  TRY(route_sum_by_key(grid, count, keys, sizeof(Vote) / sizeof(double), (double *)votes));
  for (int32_t i = 0; i < listed; i++) {
    const long long label = constraints->labels.keys[i];
    const double own = vote_for_constraint(changed, i).fingerprint;
    REQUIRE(grid->rt, votes[i].free == 0, STBDDC_ERROR_ARGUMENT,
            "rank %d constrains label %lld, but another rank that has it does not", grid->rank, label);
    REQUIRE(grid->rt, fabs(votes[i].fingerprint - votes[i].constrained * own) <= WEIGHT_ROUNDING * votes[i].size,
            STBDDC_ERROR_ARGUMENT, "the constraint on label %lld differs between ranks", label);
    constraints->listers[i] = changed->whole ? 1 : votes[i].constrained;
  }
  return grid_require_alike(grid, grid->time, sparse_count(&constraints->places), constraints->places.values,
                            "the list of constraints for the same elements");
}

static stbddc_status set_constraints(stbddc_mesh *mesh, int64_t count, const int64_t *labels, Given given)
{
  Runtime *rt = given.rt = handle_runtime(mesh);
  REQUIRE(rt, !mesh->constraints && !mesh_is_described(mesh), STBDDC_ERROR_ORDER,
          "set the mesh's constraints once, and before anything else but its numbering");
  TRY(mesh_require_elements(mesh));
  SCOPED_BY(mesh_free_members)
  stbddc_mesh changed = {.handle = mesh->handle,
                         .has_elements = true,
                         .whole = mesh->whole,
                         .index_base = mesh->index_base,
                         .element_count = mesh->element_count,
                         .component_count = 1};
  ALLOCATE(rt, changed.constraints, 1);
  given.base = mesh->index_base;
  given.map = &changed.constraints->labels;
  TRY(check_given(&given, count, labels, &changed.constraints->labels));
  TRY(list_free_labels(mesh, &given, &changed));
  TRY(resolve_chains(&given, &changed, &changed.constraints->masters));
  TRY(rewrite_elements(mesh, &changed));
  TRY(require_masters_in_elements(&given, &changed));
  TRY(count_listers(&changed));
  TRY(mesh_require_same_elements(&changed));
  TRY(number_entries(mesh, &changed));
  SWAP(changed.constraints->offsets, mesh->offsets);
  SWAP(*mesh, changed);
  return STBDDC_OK;
}

stbddc_status stbddc_mesh_set_constraints(stbddc_mesh *mesh, int64_t count, const int64_t *labels,
                                          const int64_t *offsets, const int64_t *masters, const double *weights)
{
  RETURN_COLLECTIVE(
      mesh, HANDLE_MESH,
      set_constraints(mesh, count, labels, (Given){.offsets = offsets, .masters = masters, .weights = weights}));
}
