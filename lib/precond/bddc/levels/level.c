#include "precond/bddc/levels/level.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "precond/bddc/space.h"

#include <math.h>
#include <string.h>

/* The facts about each distinct DOF. */
typedef struct {
  IndexMap labels;
  int32_t *components;
  double *coordinates, *near_null;
} Facts;

static void facts_free(Facts *facts)
{
  index_map_free(&facts->labels);
  RELEASE(facts->components);
  RELEASE(facts->coordinates);
  RELEASE(facts->near_null);
}

static stbddc_status read_rows(const Decomposition *below, const double *rows, Level *level, Facts *facts)
{
  Runtime *rt = below->grid->rt;
  const int64_t places = level->offsets[level->element_count], dimension = below->dimension;
  const int64_t vectors = below->near_null_count;
  TRY(index_map_create(rt, places, &facts->labels));
  ALLOCATE(rt, level->dofs, places);
  ALLOCATE(rt, facts->components, places);
  ALLOCATE(rt, facts->coordinates, places * dimension);
  ALLOCATE(rt, facts->near_null, places * vectors);
  for (int64_t i = 0; i < places; i++, rows += description_width(below)) {
    const int32_t dof = level->dofs[i] = index_map_insert(&facts->labels, (int64_t)rows[ROW_LABEL]);
    facts->components[dof] = (int32_t)rows[ROW_COMPONENT];
    memcpy(facts->coordinates + dof * dimension, rows + ROW_POSITION, dimension * sizeof *rows);
    memcpy(facts->near_null + dof * vectors, rows + ROW_POSITION + dimension, vectors * sizeof *rows);
  }
  return STBDDC_OK;
}

stbddc_status level_create(const Grid *grid, const WindowSystem *below, int component_count, const double *rows,
                           Level *level)
{
  const Decomposition *fine = below->decomposition;
  SCOPED_BY(facts_free) Facts facts = {0};
  SCOPED int32_t *part = NULL;
  ALLOCATE(grid->rt, level->offsets, level->element_count + 1);
  ALLOCATE(grid->rt, part, level->element_count);
  int32_t first = INT32_MAX, part_count = 0;
  for (int32_t e = 0; e < level->element_count; e++) first = MIN(first, level->headers[e].group);
  for (int32_t e = 0; e < level->element_count; e++) {
    level->offsets[e + 1] = level->offsets[e] + level->headers[e].size;
    part[e] = level->headers[e].group - first;
    part_count = MAX(part_count, part[e] + 1);
  }
  TRY(read_rows(fine, rows, level, &facts));
  const ElementLists lists = {.element_count = level->element_count,
                              .dof_count = facts.labels.count,
                              .part_count = part_count,
                              .offsets = level->offsets,
                              .dofs = level->dofs,
                              .part = part,
                              .labels = facts.labels.keys,
                              .component_count = component_count,
                              .dimension = fine->dimension,
                              .components = facts.components,
                              .coordinates = facts.coordinates,
                              .near_null_count = fine->near_null_count,
                              .near_null = facts.near_null,
                              .depth = fine->depth + 1};
  TRY(decomposition_create(grid, &lists, &level->decomposition));
  level->decomposition.all_finest = fine->depth ? fine->all_finest : fine->all_free;
  level->decomposition.field_count = fine->field_count;
  for (int32_t i = 0; i < level->offsets[level->element_count]; i++)
    level->dofs[i] = level->decomposition.dof_of[level->dofs[i]];
  level->system = (WindowSystem){.decomposition = &level->decomposition, .shapes = &level->shapes};
  return shapes_create(&level->decomposition, below->shapes->sharing, &level->shapes);
}

static bool same_steps(const LevelValues *values, int length, int lane, int other)
{
  return !memcmp(values->version_of + (int64_t)lane * length, values->version_of + (int64_t)other * length,
                 length * sizeof *values->version_of);
}

static stbddc_status group_lanes(const LevelValues *values, WindowSystem *system)
{
  const int lanes = system->slabs.lanes, length = system->slabs.length;
  RELEASE(system->groups);
  ALLOCATE(system->slabs.grid->rt, system->groups, lanes + 1);
  system->group_count = 1;
  for (int lane = 0; lane < lanes; lane++) {
    if (lane && !same_steps(values, length, lane, lane - 1)) system->groups[system->group_count++].first = lane;
    system->groups[system->group_count - 1].lanes++;
    for (int k = 1; k < length; k++)
      system->steps_differ |= values->version_of[lane * length + k] != values->version_of[lane * length + k - 1];
  }
  return STBDDC_OK;
}

/* The mass is 1 for the DOFs that the next step starts from, and 0 for the others. */
static stbddc_status sum_elements(const Level *level, const double *const *element, StepMatrices *step)
{
  const Subdomain *sub = &level->decomposition.subdomains[step->user];
  const int64_t count = sparse_count(&step->shape->pattern);
  const int32_t *places = step->shape->places;
  ALLOCATE(level->decomposition.grid->rt, step->diagonal, 3 * count);
  step->below = step->diagonal + count;
  step->mass = step->below + count;
  for (int32_t k = 0; k < sub->element_count; k++) {
    const int64_t n = level->headers[sub->elements[k]].size, initial = level->headers[sub->elements[k]].initial;
    const double *values = element[sub->elements[k]], *d = values + ELEMENT_MATRICES, *b = d + n * n;
    step->stiffness = fmax(step->stiffness, values[ELEMENT_STIFFNESS]);
    step->transport = fmax(step->transport, values[ELEMENT_TRANSPORT]);
    for (int64_t i = 0; i < n * n; i++) step->diagonal[places[i]] += d[i];
    for (int64_t i = 0; i < n; i++)
      for (int64_t j = 0; j < initial; j++) step->below[places[(i + 1) * n - initial + j]] += b[i * initial + j];
    for (int64_t i = n - initial; i < n; i++) step->mass[places[i * n + i]] = 1;
    places += n * n;
  }
  return STBDDC_OK;
}

/* A rank with no slabs still needs regular matrices, and takes the identity. */
static stbddc_status make_identity(Runtime *rt, StepMatrices *step)
{
  const int64_t count = sparse_count(&step->shape->pattern);
  ALLOCATE(rt, step->diagonal, 2 * count);
  step->mass = step->below = step->diagonal + count;
  for (int32_t i = 0; i < step->shape->pattern.rows; i++) step->diagonal[step->shape->diagonal[i]] = 1;
  return STBDDC_OK;
}

static uint64_t hash_elements(const Level *level, const double *const *element, int32_t s)
{
  const Subdomain *sub = &level->decomposition.subdomains[s];
  uint64_t hash = hash_integer((uint64_t)level->shapes.shape_of[s]);
  for (int32_t k = 0; element && k < sub->element_count; k++) {
    const ElementHeader *header = &level->headers[sub->elements[k]];
    hash = hash_bytes(hash, element[sub->elements[k]], element_length(header->size, header->initial) * sizeof(double));
  }
  return hash;
}

/* kind[version][subdomain] */
static stbddc_status create_kinds(Level *level, const LevelValues *values, int32_t *kind)
{
  Runtime *rt = level->decomposition.grid->rt;
  WindowSystem *system = &level->system;
  const int32_t subdomains = level->decomposition.subdomain_count, count = MAX(1, values->version_count) * subdomains;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(rt, hashes, count);
  ALLOCATE(rt, system->kinds, count);
  for (int64_t i = 0; count > 1 && i < count; i++)
    hashes[i] =
        hash_elements(level, values->version_count ? values->element + i / subdomains * level->element_count : NULL,
                      (int32_t)(i % subdomains));
  TRY(find_first_equal(rt, count, hashes, kind));
  for (int32_t i = 0; i < count; i++) {
    if (kind[i] != i) {
      kind[i] = kind[kind[i]];
      continue;
    }
    StepMatrices *step = &system->kinds[kind[i] = system->kind_count++];
    step->user = i % subdomains;
    step->shape = shapes_get(&level->shapes, step->user);
    if (!values->version_count) TRY(make_identity(rt, step));
    else TRY(sum_elements(level, values->element + (int64_t)(i / subdomains) * level->element_count, step));
  }
  return STBDDC_OK;
}

stbddc_status level_assemble(Level *level, const LevelValues *values)
{
  Runtime *rt = level->decomposition.grid->rt;
  WindowSystem *system = &level->system;
  const int64_t subdomains = level->decomposition.subdomain_count;
  SCOPED int32_t *kind = NULL;
  ALLOCATE(rt, kind, MAX(1, values->version_count) * subdomains);
  TRY(group_lanes(values, system));
  TRY(create_kinds(level, values, kind));
  const int length = system->slabs.length, steps = system->steps_differ ? length : 1;
  ALLOCATE(rt, system->kind_of, subdomains * system->group_count * steps);
  for (int64_t g = 0; g < system->group_count; g++)
    for (int k = 0; k < steps; k++) {
      const int version = values->version_count ? values->version_of[system->groups[g].first * length + k] : 0;
      memcpy(system->kind_of + (g * steps + k) * subdomains, kind + version * subdomains, subdomains * sizeof *kind);
    }
  return STBDDC_OK;
}

void level_free(Level *level)
{
  system_free(&level->system);
  shapes_free(&level->shapes);
  decomposition_free(&level->decomposition);
  RELEASE(level->headers);
  RELEASE(level->offsets);
  RELEASE(level->dofs);
}
