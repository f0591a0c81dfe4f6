/* Reads a rank's part of a file, in five passes that each keep little:
 *
 *     nodes      a sample, which gives each rank a region of space
 *     nodes      those in the region
 *     elements   the corners of the cells that touch those nodes
 *     elements   all that touch those corners, or their periodic copies
 *     nodes      the positions that these elements need
 *
 * That is interpreted like any file. A cell belongs to the lowest rank in whose region it has a corner. The cells
 * around a rank's own show which faces are on the boundary, and are then dropped. */
#include "kits/fem/gmsh/file.h"
#include "kits/fem/gmsh/tag_set.h"
#include "kits/fem/mesh/part.h"
#include "kits/fem/mesh/region.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Elasticity makes three labels from each tag. */
static const int64_t TAG_LIMIT = INT64_MAX / 4;

typedef struct {
  stbddc_context *context;
  FILE *stream;
  stbddc_fem_mesh *mesh;
  bool holds_cells; /* false on a coarse rank */
  FemSample sample;
  FemRegion region;
  GmshTagSet in_region, near, needed;
  GmshRuns tallies; /* of all elements, with none of their own */
  GmshFile file;
} Reading;

static void reading_free(Reading *reading)
{
  free(reading->sample.at);
  gmsh_tags_clear(&reading->in_region), gmsh_tags_clear(&reading->near), gmsh_tags_clear(&reading->needed);
  free(reading->tallies.at);
  gmsh_file_free(&reading->file);
}

static bool touches(const GmshEntry *entry, int count, const GmshTagSet *set)
{
  for (int i = 0; i < count; i++)
    if (gmsh_tags_have(set, entry->nodes[i])) return true;
  return false;
}

static stbddc_status sample_node(void *data, const GmshNode *node)
{
  Reading *reading = data;
  REQUIRE(reading->context, node->tag > -TAG_LIMIT && node->tag < TAG_LIMIT, STBDDC_ERROR_LIMIT,
          "%.200s: the node tag %lld is too large for a mesh in parts; renumber the nodes", reading->file.name,
          (long long)node->tag);
  return fem_sample_offer(reading->context, node->place, node->x, &reading->sample);
}

static stbddc_status note_node_in_region(void *data, const GmshNode *node)
{
  Reading *reading = data;
  const bool is_inside = reading->holds_cells && !fem_region_locate(&reading->region, node->x);
  return is_inside ? gmsh_tags_add(reading->context, node->tag, &reading->in_region) : STBDDC_OK;
}

/* Cells are the elements of the highest dimension, which shows only on the way. */
static stbddc_status note_nodes_of_cell(void *data, const GmshEntry *entry)
{
  Reading *reading = data;
  const FemCellType *type = &fem_cell_types[entry->type];
  if (type->shape->dimension > reading->mesh->dimension) {
    reading->mesh->dimension = type->shape->dimension;
    reading->mesh->order = type->order;
    gmsh_tags_clear(&reading->near);
  }
  if (type->shape->dimension < reading->mesh->dimension || !touches(entry, type->shape->corners, &reading->in_region))
    return STBDDC_OK;
  for (int i = 0; i < type->nodes; i++) TRY(gmsh_tags_add(reading->context, entry->nodes[i], &reading->near));
  return STBDDC_OK;
}

/* Every rank must know of every group. Version 2 may alternate between groups, but has few. */
static stbddc_status tally(Reading *reading, const GmshEntry *entry)
{
  const FemCellType *type = &fem_cell_types[entry->type];
  const GmshRun empty = {.key = {type->shape->dimension, entry->owner}};
  GmshRuns *tallies = &reading->tallies;
  int64_t t = tallies->count - 1;
  while (t >= 0 && memcmp(&tallies->at[t].key, &empty.key, sizeof empty.key))
    t = reading->file.version == 2 ? t - 1 : -1;
  if (t < 0) {
    t = tallies->count;
    APPEND(reading->context, *tallies, empty);
  }
  int64_t *listed = tallies->at[t].listed;
  listed[0]++, listed[1] += type->shape->corners, listed[2] += type->nodes;
  return STBDDC_OK;
}

static stbddc_status keep_element(void *data, const GmshEntry *entry)
{
  Reading *reading = data;
  const int count = fem_cell_types[entry->type].nodes;
  TRY(tally(reading, entry));
  if (!touches(entry, count, &reading->near)) return STBDDC_OK;
  for (int i = 0; i < count; i++) TRY(gmsh_tags_add(reading->context, entry->nodes[i], &reading->needed));
  return gmsh_add_element(reading->context, entry, &reading->file);
}

static stbddc_status keep_node(void *data, const GmshNode *node)
{
  Reading *reading = data;
  if (gmsh_tags_have(&reading->needed, node->tag)) APPEND(reading->context, reading->file.nodes, *node);
  return STBDDC_OK;
}

/* A corner of a periodic box has copies of copies. */
static stbddc_status add_periodic_copies(Reading *reading, const GmshFile *file)
{
  for (bool has_grown = true; has_grown;) {
    has_grown = false;
    for (int64_t p = 0; p < file->pairs.count; p++) {
      const int64_t *nodes = file->pairs.at[p].nodes;
      const bool has_first = gmsh_tags_have(&reading->near, nodes[0]);
      if (has_first == gmsh_tags_have(&reading->near, nodes[1])) continue;
      TRY(gmsh_tags_add(reading->context, nodes[has_first], &reading->near));
      has_grown = true;
    }
  }
  return STBDDC_OK;
}

/* The sections other than nodes and elements go into `file`. */
static stbddc_status pass_into(Reading *reading, GmshSieve sieve, GmshFile *file)
{
  REQUIRE(reading->context, !fseek(reading->stream, 0, SEEK_SET), STBDDC_ERROR_FILE,
          "cannot read %.200s in parts, which takes several passes: %s", file->name, strerror(errno));
  sieve.data = reading;
  file->sieve = &sieve;
  const stbddc_status status = gmsh_parse(reading->context, reading->stream, file);
  file->sieve = NULL;
  return status;
}

static stbddc_status pass(Reading *reading, GmshSieve sieve)
{
  SCOPED_BY(gmsh_file_free) GmshFile rest = {.name = reading->file.name};
  TRY(pass_into(reading, sieve, &rest));
  return sieve.element ? add_periodic_copies(reading, &rest) : STBDDC_OK;
}

static stbddc_status parse_part(Reading *reading)
{
  int rank, ranks, coarse_ranks;
  TRY(stbddc_context_get_grid(reading->context, &rank, &ranks, NULL, NULL));
  TRY(stbddc_context_get_coarse_ranks(reading->context, &coarse_ranks));
  reading->sample.ranks = ranks - coarse_ranks;
  reading->holds_cells = rank < reading->sample.ranks;
  TRY(pass(reading, (GmshSieve){.node = sample_node}));
  if (reading->holds_cells) fem_region_find(&reading->sample, rank, &reading->region);
  TRY(pass(reading, (GmshSieve){.node = note_node_in_region}));
  TRY(pass(reading, (GmshSieve){.element = note_nodes_of_cell}));
  TRY(pass_into(reading, (GmshSieve){.element = keep_element}, &reading->file));
  TRY(pass(reading, (GmshSieve){.node = keep_node}));
  for (int64_t t = 0; t < reading->tallies.count; t++)
    APPEND(reading->context, reading->file.runs, reading->tallies.at[t]);
  return STBDDC_OK;
}

static bool is_own_cell(const Reading *reading, int64_t cell)
{
  const stbddc_fem_mesh *mesh = reading->mesh;
  int lowest = 1;
  for (int i = 0; i < fem_cell_types[mesh->types[cell]].shape->corners; i++) {
    const int side = fem_region_locate(&reading->region, mesh->coordinates[fem_cell_nodes(mesh, cell)[i]]);
    if (side < lowest) lowest = side;
  }
  return !lowest;
}

static stbddc_status read_part(FILE *stream, const char *name, int order, stbddc_fem_mesh *mesh)
{
  SCOPED_BY(reading_free) Reading own = {mesh->handle.context, stream, mesh, .file = {.name = name}};
  Reading *reading = &own;
  GmshFile *file = &reading->file;
  SCOPED int64_t *member = NULL;
  SCOPED bool *is_own = NULL;
  TRY(parse_part(reading));
  ALLOCATE(reading->context, member, file->elements.count);
  TRY(gmsh_interpret(file, order, mesh, member));
  ALLOCATE(reading->context, is_own, mesh->cell_count);
  ALLOCATE(reading->context, mesh->labels, mesh->node_count);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) is_own[cell] = is_own_cell(reading, cell);
  for (int64_t node = 0; node < mesh->node_count; node++)
    mesh->labels[node] = file->nodes.at[fem_node_master(mesh, node)].tag;
  for (int64_t e = 0; e < file->elements.count; e++)
    mesh->own_listings += gmsh_shape(&file->elements.at[e])->dimension == mesh->dimension && is_own[member[e]];
  for (int64_t t = 0; t < reading->tallies.count; t++)
    if (reading->tallies.at[t].key.dimension == mesh->dimension) mesh->listings += reading->tallies.at[t].listed[0];
  return fem_mesh_keep_part(is_own, mesh);
}

stbddc_status stbddc_fem_mesh_read_gmsh_part(stbddc_context *context, const char *path, int order,
                                             stbddc_fem_mesh **mesh)
{
  int ranks = 1;
  stbddc_context_get_grid(context, NULL, &ranks, NULL, NULL);
  if (ranks == 1) return stbddc_fem_mesh_read_gmsh(context, path, order, mesh);
  TRY(gmsh_create_mesh(context, path, order, read_part, mesh));
  const stbddc_status status = fem_agree(context, fem_mesh_join_parts(path, *mesh));
  if (status) stbddc_fem_mesh_destroy(mesh);
  return status;
}
