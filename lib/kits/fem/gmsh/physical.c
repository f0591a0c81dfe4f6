/* Physical groups become the groups of the mesh. */
#include "kits/fem/gmsh/file.h"
#include <stdlib.h>
#include <string.h>

enum { GROUPS_OF_ENTITY_LIMIT = 100 };

/* Runs, links and names all begin with their key. */
static int by_key(const void *left, const void *right)
{
  const GmshKey *a = left, *b = right;
  return a->dimension != b->dimension ? gmsh_compare(a->dimension, b->dimension) : gmsh_compare(a->tag, b->tag);
}

static void sort_by_key(void *items, int64_t count, size_t size)
{
  if (count) qsort(items, (size_t)count, size, by_key);
}

/* Version 4.1 puts entities into groups, not elements. */
static stbddc_status follow_links(stbddc_context *context, GmshFile *file, GmshRuns *runs)
{
  sort_by_key(file->links.at, file->links.count, sizeof *file->links.at);
  int64_t first = 0;
  for (int64_t r = 0; r < file->runs.count; r++) {
    GmshRun run = file->runs.at[r];
    const GmshKey entity = run.key;
    while (first < file->links.count && by_key(&file->links.at[first], &entity) < 0) first++;
    for (int64_t l = first; l < file->links.count && !by_key(&file->links.at[l], &entity); l++) {
      REQUIRE(context, l - first < GROUPS_OF_ENTITY_LIMIT, STBDDC_ERROR_LIMIT,
              "%.200s: entity %lld is in more than %d physical groups, which is the limit", file->name,
              (long long)entity.tag, GROUPS_OF_ENTITY_LIMIT);
      run.key.tag = file->links.at[l].physical;
      APPEND(context, *runs, run);
    }
  }
  sort_by_key(runs->at, runs->count, sizeof *runs->at);
  return STBDDC_OK;
}

static stbddc_status add_group(const GmshFile *file, GmshKey key, stbddc_fem_mesh *mesh)
{
  const FemGroup group = {.number = key.tag, .dimension = (int)key.dimension};
  APPEND(mesh->handle.context, mesh->groups, group);
  if (!file->names.count) return STBDDC_OK;
  const GmshKey of_any_dimension = {-1, key.tag};
  const GmshName *name = bsearch(&key, file->names.at, (size_t)file->names.count, sizeof *name, by_key);
  if (!name) name = bsearch(&of_any_dimension, file->names.at, (size_t)file->names.count, sizeof *name, by_key);
  if (!name) return STBDDC_OK;
  FemGroup *added = &mesh->groups.at[mesh->groups.count - 1];
  ALLOCATE(mesh->handle.context, added->name, (int64_t)strlen(name->text) + 1);
  memcpy(added->name, name->text, strlen(name->text) + 1);
  return STBDDC_OK;
}

static stbddc_status add_member(const GmshFile *file, int64_t e, const int64_t *member, stbddc_fem_mesh *mesh)
{
  FemGroup *group = &mesh->groups.at[mesh->groups.count - 1];
  if (fem_group_place(mesh, group) != ON_NODES) {
    if (member[e] < 0) group->strays++;
    else APPEND(mesh->handle.context, group->members, member[e]);
    return STBDDC_OK;
  }
  const FemCellType *type = &fem_cell_types[file->elements.at[e].type];
  const int64_t *nodes = &file->element_nodes.at[file->elements.at[e].first_node];
  bool strays = false;
  for (int i = 0; i < type->nodes; i++) {
    if (nodes[i] >= 0) APPEND(mesh->handle.context, group->members, nodes[i]);
    else if (i < type->shape->corners) strays = true;
  }
  group->strays += strays;
  return STBDDC_OK;
}

stbddc_status gmsh_make_groups(GmshFile *file, const int64_t *member, stbddc_fem_mesh *mesh)
{
  SCOPED GmshRuns linked = {0};
  sort_by_key(file->names.at, file->names.count, sizeof *file->names.at);
  sort_by_key(file->runs.at, file->runs.count, sizeof *file->runs.at);
  if (file->version == 4) TRY(follow_links(mesh->handle.context, file, &linked));
  const GmshRuns *runs = file->version == 4 ? &linked : &file->runs;
  for (int64_t r = 0; r < runs->count; r++) {
    const GmshRun *run = &runs->at[r];
    if (!run->key.tag) continue; /* in no group */
    if (!r || by_key(run - 1, run)) TRY(add_group(file, run->key, mesh));
    FemGroup *group = &mesh->groups.at[mesh->groups.count - 1];
    group->listed += run->listed[fem_group_place(mesh, group) == ON_NODES ? mesh->order : 0];
    for (int64_t e = run->first; e < run->first + run->count; e++) TRY(add_member(file, e, member, mesh));
  }
  mesh->has_lost_groups = file->version == 2 && file->names.count && !mesh->groups.count;
  return STBDDC_OK;
}
