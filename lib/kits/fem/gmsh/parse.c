/* The sections of versions 2 and 4.1. Memory is taken for what has been read, never for what a header announces. */
#include "kits/fem/gmsh/file.h"
#include "kits/fem/gmsh/scanner.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static stbddc_status read_format(GmshScanner *in, GmshFile *file)
{
  double version;
  int64_t binary, bytes, one;
  TRY(gmsh_real(in, "the version", &version));
  GMSH_REQUIRE(in, (version >= 2 && version < 3) || fabs(version - 4.1) < 1e-6, STBDDC_ERROR_UNSUPPORTED,
               "version %.1f of the format is not supported; save the mesh as version 4.1 or 2.2", version);
  file->version = (int)version;
  TRY(gmsh_int(in, "0 for text or 1 for binary", &binary));
  TRY(gmsh_int(in, "the data size", &bytes));
  GMSH_REQUIRE(in, binary == 0 || binary == 1, STBDDC_ERROR_FILE,
               "the file type is %lld, not 0 for text or 1 for binary", (long long)binary);
  GMSH_REQUIRE(in, !binary || bytes == 8 || (bytes == 4 && file->version == 4), STBDDC_ERROR_UNSUPPORTED,
               "a data size of %lld is not supported", (long long)bytes);
  in->size_bytes = file->version == 4 && bytes == 8 ? 8 : 4;
  TRY(gmsh_end_line(in, "the data size"));
  in->is_binary_file = in->reads_binary = binary;
  if (!binary) return STBDDC_OK;
  TRY(gmsh_int(in, "the binary number 1", &one));
  GMSH_REQUIRE(in, one == 1 || one == 1 << 24, STBDDC_ERROR_FILE, "the file says that it is binary, but is not");
  in->swaps_bytes = one != 1;
  return STBDDC_OK;
}

/* A count on a line of text, even in a binary file. */
static stbddc_status read_count_line(GmshScanner *in, const char *things, int values, int64_t *count)
{
  TRY(gmsh_count(in, things, values, count));
  return gmsh_end_line(in, "the count");
}

static stbddc_status read_name(GmshScanner *in, GmshFile *file)
{
  GmshName name = {{.dimension = -1}, NULL};
  char line[GROUP_NAME_SIZE], *text = line;
  TRY(gmsh_int(in, "the dimension of a physical group", &name.group.tag));
  if (!gmsh_sees(in, '"')) {
    name.group.dimension = name.group.tag;
    TRY(gmsh_int(in, "the tag of a physical group", &name.group.tag));
  }
  TRY(gmsh_rest_of_line(in, "the name of a physical group", line, sizeof line));
  if (*text == '"' && strchr(++text, '"')) *strrchr(text, '"') = 0;
  if (!*text) return STBDDC_OK;
  APPEND(in->context, file->names, name);
  ALLOCATE(in->context, file->names.at[file->names.count - 1].text, (int64_t)strlen(text) + 1);
  memcpy(file->names.at[file->names.count - 1].text, text, strlen(text) + 1);
  return STBDDC_OK;
}

static stbddc_status read_names(GmshScanner *in, GmshFile *file)
{
  int64_t count;
  TRY(read_count_line(in, "physical names", 2, &count));
  for (int64_t i = 0; i < count; i++) TRY(read_name(in, file));
  return STBDDC_OK;
}

/* Reading takes at least this much for each node or element, whatever its kind. */
enum { BYTES_FOR_ITEM = 100 };

static stbddc_status require_room(const GmshScanner *in, const GmshFile *file, int64_t count)
{
  if (file->sieve) return STBDDC_OK;
  return stbddc_context_require_memory(in->context, BYTES_FOR_ITEM * (double)count, in->name);
}

static stbddc_status skip_reals(GmshScanner *in, const char *what, int64_t count)
{
  double unused;
  for (int64_t i = 0; i < count; i++) TRY(gmsh_real(in, what, &unused));
  return STBDDC_OK;
}

static stbddc_status skip_ints(GmshScanner *in, const char *what, int64_t count)
{
  int64_t unused;
  for (int64_t i = 0; i < count; i++) TRY(gmsh_int(in, what, &unused));
  return STBDDC_OK;
}

static stbddc_status read_position(GmshScanner *in, GmshNode *node)
{
  for (int axis = 0; axis < 3; axis++) {
    TRY(gmsh_real(in, "a coordinate", &node->x[axis]));
    GMSH_REQUIRE(in, isfinite(node->x[axis]), STBDDC_ERROR_FILE, "a coordinate of node %lld is not finite",
                 (long long)node->tag);
  }
  return STBDDC_OK;
}

static stbddc_status end_node(GmshScanner *in, GmshFile *file, GmshNode *node, int64_t parameters)
{
  TRY(skip_reals(in, "a parametric coordinate", parameters));
  TRY(gmsh_end_line(in, "the coordinates of a node"));
  node->place = file->listed_nodes++;
  if (file->sieve) return file->sieve->node(file->sieve->data, node);
  APPEND(in->context, file->nodes, *node);
  return STBDDC_OK;
}

static stbddc_status read_type(GmshScanner *in, FemType *type)
{
  int64_t code;
  TRY(gmsh_int(in, "an element type", &code));
  for (*type = POINT1; *type < TYPE_COUNT; ++*type)
    if (fem_cell_types[*type].gmsh_code == code) return STBDDC_OK;
  gmsh_fail(in, STBDDC_ERROR_UNSUPPORTED,
            "element type %lld is of a higher order or an unknown kind; cells can have the order 1 or 2",
            (long long)code);
  return STBDDC_ERROR_UNSUPPORTED;
}

stbddc_status gmsh_add_element(stbddc_context *context, const GmshEntry *entry, GmshFile *file)
{
  const GmshElement element = {entry->tag, file->element_nodes.count, entry->type};
  const GmshRun run = {{gmsh_shape(&element)->dimension, entry->owner}, .first = file->elements.count};
  for (int i = 0; i < fem_cell_types[entry->type].nodes; i++) APPEND(context, file->element_nodes, entry->nodes[i]);
  APPEND(context, file->elements, element);
  if (!file->runs.count || memcmp(&file->runs.at[file->runs.count - 1].key, &run.key, sizeof run.key))
    APPEND(context, file->runs, run);
  file->runs.at[file->runs.count - 1].count++;
  return STBDDC_OK;
}

/* Reads the nodes that end an element. */
static stbddc_status end_element(GmshScanner *in, GmshFile *file, int64_t tag, FemType type, int64_t owner)
{
  GmshEntry entry = {tag, owner, .type = type};
  for (int i = 0; i < fem_cell_types[type].nodes; i++) TRY(gmsh_size(in, "a node of an element", &entry.nodes[i]));
  TRY(gmsh_end_line(in, "the nodes of an element"));
  return file->sieve ? file->sieve->element(file->sieve->data, &entry) : gmsh_add_element(in->context, &entry, file);
}

/* ---- Version 2 ---- */

/* A parametric node goes on with its entity, and its place on that if it is a curve or a surface. */
static stbddc_status read_nodes_2(GmshScanner *in, GmshFile *file, bool parametric)
{
  int64_t count;
  TRY(read_count_line(in, "nodes", 4, &count));
  TRY(require_room(in, file, count));
  in->reads_binary = in->is_binary_file;
  for (int64_t i = 0; i < count; i++) {
    GmshNode node = {0};
    TRY(gmsh_int(in, "a node tag", &node.tag));
    TRY(read_position(in, &node));
    int64_t dimension = 0;
    if (parametric) TRY(gmsh_int(in, "the dimension of a node's entity", &dimension));
    TRY(skip_ints(in, "an entity tag", parametric));
    TRY(end_node(in, file, &node, dimension < 3 ? dimension : 0));
  }
  return STBDDC_OK;
}

/* The first tag is the physical group. The others tell the entity and the partitions, which do not matter here. */
static stbddc_status read_tags_and_nodes(GmshScanner *in, GmshFile *file, int64_t element, FemType type, int64_t tags)
{
  int64_t physical = 0, unused;
  GMSH_REQUIRE(in, tags >= 0, STBDDC_ERROR_FILE, "element %lld has a negative number of tags", (long long)element);
  for (int64_t i = 0; i < tags; i++) TRY(gmsh_int(in, "a tag of an element", i ? &unused : &physical));
  return end_element(in, file, element, type, llabs(physical));
}

static stbddc_status read_elements_2(GmshScanner *in, GmshFile *file)
{
  int64_t left, in_block = 0, element, tags = 0;
  FemType type = POINT1;
  TRY(read_count_line(in, "elements", 4, &left));
  TRY(require_room(in, file, left));
  in->reads_binary = in->is_binary_file;
  for (; left; left--, in_block--) {
    while (in->reads_binary && !in_block) {
      TRY(read_type(in, &type));
      TRY(gmsh_count(in, "elements in a block", 4, &in_block));
      TRY(gmsh_int(in, "the number of tags", &tags));
    }
    TRY(gmsh_int(in, "an element tag", &element));
    if (!in->reads_binary) {
      TRY(read_type(in, &type));
      TRY(gmsh_int(in, "the number of tags", &tags));
    }
    TRY(read_tags_and_nodes(in, file, element, type, tags));
  }
  return STBDDC_OK;
}

/* ---- Version 4.1 ---- */

/* What follows an entity's tag. Unless `is_in_groups`, its physical tags are dropped. */
static stbddc_status read_entity(GmshScanner *in, GmshFile *file, GmshKey entity, bool is_in_groups)
{
  GmshLink link = {.entity = entity};
  int64_t count;
  TRY(skip_reals(in, "a coordinate of an entity", entity.dimension ? 6 : 3));
  TRY(gmsh_count(in, "physical tags", 1, &count));
  for (int64_t i = 0; i < count; i++) {
    TRY(gmsh_int(in, "a physical tag", &link.physical));
    link.physical = llabs(link.physical); /* the sign is an orientation */
    if (is_in_groups) APPEND(in->context, file->links, link);
  }
  if (!entity.dimension) return STBDDC_OK;
  TRY(gmsh_count(in, "bounding entities", 1, &count));
  return skip_ints(in, "a bounding entity", count);
}

/* The partitions that the entities of a file name, as far as is needed to tell a file with only one of them. */
typedef struct {
  int64_t dimension, lowest, highest; /* the range of those that have entities of the highest dimension */
} Partitions;

/* The seam between two partitions carries the physical tags of the entity that it cuts, which mean other groups in its
 * own dimension. */
static stbddc_status read_partitioned_entity(GmshScanner *in, GmshFile *file, GmshKey entity, Partitions *seen)
{
  int64_t parent_dimension, count, partition;
  TRY(gmsh_int(in, "the dimension of a parent entity", &parent_dimension));
  TRY(skip_ints(in, "the tag of a parent entity", 1));
  TRY(gmsh_count(in, "partitions of an entity", 1, &count));
  for (int64_t i = 0; i < count; i++) {
    TRY(gmsh_int(in, "a partition", &partition));
    if (entity.dimension > seen->dimension) *seen = (Partitions){entity.dimension, partition, partition};
    if (partition < seen->lowest) seen->lowest = partition;
    if (partition > seen->highest) seen->highest = partition;
  }
  return read_entity(in, file, entity, parent_dimension == entity.dimension);
}

/* `partitions` is NULL for the entities of the whole model. */
static stbddc_status read_entities(GmshScanner *in, GmshFile *file, Partitions *partitions)
{
  int64_t counts[4];
  in->reads_binary = in->is_binary_file;
  for (int dimension = 0; dimension < 4; dimension++) TRY(gmsh_count(in, "entities", 5, &counts[dimension]));
  for (int dimension = 0; dimension < 4; dimension++)
    for (int64_t i = 0; i < counts[dimension]; i++) {
      GmshKey entity = {.dimension = dimension};
      TRY(gmsh_int(in, "an entity tag", &entity.tag));
      TRY(partitions ? read_partitioned_entity(in, file, entity, partitions) : read_entity(in, file, entity, true));
    }
  return STBDDC_OK;
}

/* Only the groups matter, since the solver cuts the mesh itself. */
static stbddc_status read_partitions(GmshScanner *in, GmshFile *file)
{
  int64_t count, ghosts;
  Partitions seen = {.dimension = -1};
  in->reads_binary = in->is_binary_file;
  TRY(gmsh_size(in, "the number of partitions", &count));
  TRY(gmsh_count(in, "ghost entities", 2, &ghosts));
  TRY(skip_ints(in, "a ghost entity or its partition", 2 * ghosts));
  TRY(read_entities(in, file, &seen));
  GMSH_REQUIRE(in, count < 2 || seen.lowest != seen.highest, STBDDC_ERROR_UNSUPPORTED,
               "this file holds only partition %lld of %lld; save the mesh as one file, without -part_split",
               (long long)seen.lowest, (long long)count);
  return STBDDC_OK;
}

/* A block lists all its tags before the positions. They are nearly always consecutive, and then take no memory. */
typedef struct {
  int64_t first, last;
} TagRange;

static stbddc_status read_node_block(GmshScanner *in, GmshFile *file, GmshKey entity, int64_t *count)
{
  SCOPED LIST(TagRange) ranges = {0};
  int64_t parametric, tag;
  TRY(gmsh_int(in, "0 or 1 for parametric nodes", &parametric));
  TRY(gmsh_count(in, "nodes in a block", 4, count));
  for (int64_t i = 0; i < *count; i++) {
    TRY(gmsh_size(in, "a node tag", &tag));
    TagRange *latest = ranges.count ? &ranges.at[ranges.count - 1] : NULL;
    if (latest && latest->last < tag && latest->last + 1 == tag) latest->last = tag;
    else APPEND(in->context, ranges, ((TagRange){tag, tag}));
  }
  for (int64_t r = 0; r < ranges.count; r++)
    for (int64_t i = 0; i <= ranges.at[r].last - ranges.at[r].first; i++) {
      GmshNode node = {.tag = ranges.at[r].first + i};
      TRY(read_position(in, &node));
      TRY(end_node(in, file, &node, parametric ? entity.dimension : 0));
    }
  return STBDDC_OK;
}

static stbddc_status read_element_block(GmshScanner *in, GmshFile *file, GmshKey entity, int64_t *count)
{
  FemType type;
  TRY(read_type(in, &type));
  TRY(gmsh_count(in, "elements in a block", 2, count));
  for (int64_t i = 0; i < *count; i++) {
    int64_t tag;
    TRY(gmsh_size(in, "an element tag", &tag));
    TRY(end_element(in, file, tag, type, entity.tag));
  }
  return STBDDC_OK;
}

typedef stbddc_status (*BlockReader)(GmshScanner *in, GmshFile *file, GmshKey entity, int64_t *count);

static stbddc_status read_blocks(GmshScanner *in, GmshFile *file, const char *things, BlockReader read_block)
{
  int64_t blocks, announced, found = 0, count, unused;
  in->reads_binary = in->is_binary_file;
  TRY(gmsh_count(in, "blocks", 4, &blocks));
  TRY(gmsh_count(in, things, 2, &announced));
  TRY(require_room(in, file, announced));
  TRY(gmsh_size(in, "the lowest tag", &unused));
  TRY(gmsh_size(in, "the highest tag", &unused));
  for (int64_t b = 0; b < blocks; b++, found += count) {
    GmshKey entity;
    TRY(gmsh_int(in, "the dimension of an entity", &entity.dimension));
    GMSH_REQUIRE(in, entity.dimension >= 0 && entity.dimension <= 3, STBDDC_ERROR_FILE,
                 "a block of %s has the dimension %lld", things, (long long)entity.dimension);
    TRY(gmsh_int(in, "an entity tag", &entity.tag));
    TRY(read_block(in, file, entity, &count));
  }
  GMSH_REQUIRE(in, found == announced, STBDDC_ERROR_FILE, "%lld %s are announced, but the blocks hold %lld",
               (long long)announced, things, (long long)found);
  return STBDDC_OK;
}

/* ---- Periodic links ---- */

/* The pairs of nodes say all that is needed, so the entities and the map between them are skipped. */
static stbddc_status read_periodic_link(GmshScanner *in, GmshFile *file)
{
  GmshPair pair = {.link = file->pairs.count};
  int64_t count = 0;
  TRY(skip_ints(in, "an entity of a periodic link", 3));
  if (file->version == 4) {
    TRY(gmsh_count(in, "values of an affine map", 1, &count));
    TRY(skip_reals(in, "a value of an affine map", count));
  } else {
    char affine_map[1024];
    TRY(gmsh_end_line(in, "the entities of a periodic link"));
    if (gmsh_line_begins_with(in, 'A')) TRY(gmsh_rest_of_line(in, "an affine map", affine_map, sizeof affine_map));
  }
  TRY(gmsh_count(in, "periodic nodes", 2, &count));
  for (int64_t i = 0; i < count; i++) {
    for (int side = 0; side < 2; side++) TRY(gmsh_size(in, "a periodic node", &pair.nodes[side]));
    APPEND(in->context, file->pairs, pair);
  }
  return STBDDC_OK;
}

static stbddc_status read_periodic_links(GmshScanner *in, GmshFile *file)
{
  int64_t links;
  in->reads_binary = in->is_binary_file && file->version == 4;
  TRY(gmsh_count(in, "periodic links", 4, &links));
  for (int64_t i = 0; i < links; i++) TRY(read_periodic_link(in, file));
  return STBDDC_OK;
}

/* ---- The file ---- */

static stbddc_status read_section(GmshScanner *in, GmshFile *file, const char *name)
{
  const bool modern = file->version == 4, parametric = !modern && !strcmp(name, "ParametricNodes");
  const bool nodes = parametric || !strcmp(name, "Nodes"), elements = !strcmp(name, "Elements");
  GMSH_REQUIRE(in, strcmp(name, "NOD"), STBDDC_ERROR_UNSUPPORTED,
               "version 1 of the format is not supported; save the mesh as version 4.1 or 2.2");
  GMSH_REQUIRE(in, file->version || (!nodes && !elements && strcmp(name, "Entities")), STBDDC_ERROR_FILE,
               "no $MeshFormat comes before $%s", name);
  GMSH_REQUIRE(in, !file->version || strcmp(name, "MeshFormat"), STBDDC_ERROR_FILE,
               "a second $MeshFormat begins here, but a file holds one mesh");
  if (file->sieve && (file->sieve->node ? elements : nodes)) return gmsh_skip_section(in, name);
  if (!strcmp(name, "MeshFormat")) TRY(read_format(in, file));
  else if (!strcmp(name, "PhysicalNames")) TRY(read_names(in, file));
  else if (!strcmp(name, "Periodic")) TRY(read_periodic_links(in, file));
  else if (!strcmp(name, "Entities") && modern) TRY(read_entities(in, file, NULL));
  else if (!strcmp(name, "PartitionedEntities") && modern) TRY(read_partitions(in, file));
  else if (nodes) TRY(modern ? read_blocks(in, file, "nodes", read_node_block) : read_nodes_2(in, file, parametric));
  else if (elements) TRY(modern ? read_blocks(in, file, "elements", read_element_block) : read_elements_2(in, file));
  else return gmsh_skip_section(in, name);
  return gmsh_end_section(in, name);
}

static stbddc_status read_sections(GmshScanner *in, GmshFile *file)
{
  char name[WORD_SIZE];
  for (;;) {
    TRY(gmsh_begin_section(in, name));
    if (!name[0]) break;
    TRY(read_section(in, file, name));
  }
  const bool lacks_nodes = !file->listed_nodes && (!file->sieve || file->sieve->node);
  const char *missing = !file->version ? "$MeshFormat; is it a Gmsh mesh?" : lacks_nodes ? "nodes" : NULL;
  REQUIRE(in->context, !missing, STBDDC_ERROR_FILE, "%.200s has no %s", file->name, missing);
  return STBDDC_OK;
}

stbddc_status gmsh_parse(stbddc_context *context, FILE *stream, GmshFile *file)
{
  SCOPED GmshScanner *in = NULL;
  ALLOCATE(context, in, 1);
  stbddc_status status = gmsh_scanner_open(context, stream, file->name, in);
  if (!status) status = read_sections(in, file);
  gmsh_scanner_close(in);
  return status;
}

void gmsh_file_free(GmshFile *file)
{
  for (int64_t i = 0; i < file->names.count; i++) free(file->names.at[i].text);
  void *arrays[] = {file->nodes.at, file->elements.at, file->element_nodes.at, file->runs.at,
                    file->links.at, file->names.at,    file->pairs.at};
  for (int i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
}
