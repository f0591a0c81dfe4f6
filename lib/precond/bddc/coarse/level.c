#include "precond/bddc/coarse/level.h"

/* The facts about each distinct DOF. */
typedef struct {
  IndexMap labels;
  int32_t *components;
  double *coordinates, *near_null;
} Facts;

static void facts_free(Facts *facts)
{
  index_map_free(&facts->labels);
  RELEASE(facts->components, facts->coordinates, facts->near_null);
}

static stbddc_status read_rows(const Decomposition *below, const double *rows, CoarseLevel *level, Facts *facts)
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

stbddc_status level_create(const PrimalSpace *below, Slabs slabs, const double *rows, CoarseLevel *level)
{
  const Grid *grid = slabs.grid;
  const Decomposition *fine = below->system->decomposition;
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
                              .component_count = below->component_count,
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
  TRY(patterns_create(&level->decomposition, below->system->patterns->sharing, &level->patterns));
  TRY(stages_create(&level->patterns, 1, &level->stages));
  level->layout = layout_create(&level->stages, slabs);
  return STBDDC_OK;
}

static void sum_elements(const CoarseLevel *level, const int64_t *start, const double *version, int32_t s,
                         FrozenStep *step)
{
  const Subdomain *sub = &level->decomposition.subdomains[s];
  const int32_t *places = patterns_get(&level->patterns, s)->places;
  double *diagonal = subassembled_values(step->stiffness, s), *below = subassembled_values(step->mass, s);
  for (int32_t k = 0; k < sub->element_count; k++) {
    const int64_t n = level->headers[sub->elements[k]].size, initial = level->headers[sub->elements[k]].initial;
    const double *values = version + start[sub->elements[k]], *d = values + ELEMENT_MATRICES, *b = d + n * n;
    step->scales[s].stiffness_ratio = fmax(step->scales[s].stiffness_ratio, values[ELEMENT_RATIO]);
    step->scales[s].courant = fmax(step->scales[s].courant, values[ELEMENT_COURANT]);
    for (int64_t i = 0; i < n * n; i++) diagonal[places[i]] += d[i];
    for (int64_t i = 0; i < n; i++)
      for (int64_t j = 0; j < initial; j++) below[places[(i + 1) * n - initial + j]] += b[i * initial + j];
    places += n * n;
  }
}

/* A rank with no slabs has no version. It still needs regular matrices, and takes the identity. */
static stbddc_status create_step(const CoarseLevel *level, const int64_t *start, const double *version,
                                 FrozenStep *step)
{
  const Decomposition *dec = &level->decomposition;
  *step = (FrozenStep){.count = 1, .dt = 1};
  TRY(subassembled_create(&level->patterns, step->mass));
  TRY(subassembled_create(&level->patterns, step->stiffness));
  ALLOCATE(dec->grid->rt, step->scales, dec->subdomain_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const LocalPattern *pattern = patterns_get(&level->patterns, s);
    step->scales[s].diameter = pattern->diameter;
    if (version) sum_elements(level, start, version, s, step);
    for (int32_t i = 0; !version && i < pattern->graph.rows; i++)
      subassembled_values(step->stiffness, s)[pattern->diagonal[i]] = 1;
  }
  return STBDDC_OK;
}

/* The time ranks below each send a version, also if the matrices are constant. */
static bool repeats_version(const ElementVersions *versions, int64_t length, int32_t v)
{
  return v && !memcmp(versions->values + v * length, versions->values + (v - 1) * length, length * sizeof(double));
}

stbddc_status level_assemble(const ElementVersions *versions, bool symmetric, CoarseLevel *level)
{
  Runtime *rt = level->decomposition.grid->rt;
  FrozenMatrices *frozen = &level->matrices;
  const int64_t length = versions->start[level->element_count];
  SCOPED int32_t *step_of_version = NULL;
  ALLOCATE(rt, step_of_version, versions->count);
  int32_t count = 0;
  for (int32_t v = 0; v < versions->count; v++)
    step_of_version[v] = repeats_version(versions, length, v) ? count - 1 : count++;
  *frozen = (FrozenMatrices){{.stages = 1, .theta = 1, .diagonal.stiffness.at = {{1}}, .below.mass.at = {{1}}},
                             .symmetric = symmetric};
  TRY(frozen_reserve(rt, MAX(1, count), &level->layout.slabs, frozen));
  for (int64_t i = 0; frozen->step_of && i < level->layout.width; i++)
    frozen->step_of[i] = step_of_version[versions->version_of[i]];
  for (int32_t v = 0; v < versions->count; v++)
    if (!frozen->steps[step_of_version[v]].count)
      TRY(create_step(level, versions->start, versions->values + v * length, &frozen->steps[step_of_version[v]]));
  return count ? STBDDC_OK : create_step(level, NULL, NULL, frozen->steps);
}

void element_versions_free(ElementVersions *versions)
{
  RELEASE(versions->version_of, versions->start, versions->values);
}

void level_free(CoarseLevel *level)
{
  frozen_free(&level->matrices);
  stages_free(&level->stages);
  patterns_free(&level->patterns);
  decomposition_free(&level->decomposition);
  RELEASE(level->headers, level->offsets, level->dofs);
}
