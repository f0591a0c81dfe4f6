/* Heat enters in two ways. On a flux facet, the condition says how much. At a Dirichlet node it is the reaction: what
 * is left of the node's row of M w' + K u - f, which the solver does not make 0. */
#include "kits/fem/history/fluxes.h"

/* A set of facets has a bit for each face of each cell. */
static bool has_facet(const uint8_t *set, int64_t facet)
{
  return set[facet / FACET_STRIDE] >> facet % FACET_STRIDE & 1;
}

/* ---- Rows ---- */

/* Takes the weights that the masters have, and finds the cells that they touch. */
static stbddc_status finish_reactions(const stbddc_fem_problem *problem, FemRows *rows)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  rows->sign = 1, rows->has_mass = rows->has_stiffness = rows->has_load = true;
  for (int64_t node = 0; node < mesh->node_count; node++)
    rows->weights[node] = rows->weights[fem_node_master(mesh, node)];
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    bool touches = false;
    for (int64_t i = mesh->offsets[cell]; i < mesh->offsets[cell + 1]; i++)
      touches = touches || rows->weights[mesh->nodes[i]] != 0;
    if (touches) APPEND(problem->handle.context, rows->cells, cell);
  }
  return STBDDC_OK;
}

/* The whole reaction of each Dirichlet node that is marked, or with NULL of all. */
static stbddc_status take_reactions(const stbddc_fem_problem *problem, const int32_t *marks, FemRows *rows)
{
  ALLOCATE(problem->handle.context, rows->weights, problem->mesh->node_count);
  for (int64_t i = 0; i < problem->dirichlet_nodes.count; i++) {
    const int64_t node = problem->dirichlet_nodes.at[i];
    if (!marks || marks[node]) rows->weights[fem_node_master(problem->mesh, node)] = 1;
  }
  return finish_reactions(problem, rows);
}

/* The conditions on the flux facets of a set, or with NULL on all. */
static stbddc_status take_conditions(const stbddc_fem_problem *problem, const uint8_t *set, FemRows *rows)
{
  rows->sign = -1, rows->has_stiffness = rows->has_load = rows->skips_cells = true;
  ALLOCATE(problem->handle.context, rows->facets, problem->flux_facets.count);
  for (int64_t f = 0; f < problem->flux_facets.count; f++) {
    const int64_t facet = problem->flux_facets.at[f], cell = facet / FACET_STRIDE;
    rows->facets[f] = !set || has_facet(set, facet);
    if (rows->facets[f] && (!rows->cells.count || rows->cells.at[rows->cells.count - 1] != cell))
      APPEND(problem->handle.context, rows->cells, cell);
  }
  return STBDDC_OK;
}

/* ---- Groups of faces ---- */

static stbddc_status list_dirichlet_facets(const stbddc_fem_problem *problem, FemIndices *facets)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  const FemTerm *term = &problem->terms[STBDDC_FEM_DIRICHLET];
  SCOPED uint8_t *set = NULL;
  ALLOCATE(problem->handle.context, set, mesh->cell_count);
  for (int64_t b = 0; term->is_set_without_group && b < mesh->boundary.count; b++)
    if (fem_flux_index(problem, mesh->boundary.at[b]) < 0)
      fem_mark_facets(&(FemIndices){&mesh->boundary.at[b], 1, 1}, set);
  for (int64_t s = 1; s < term->settings.count; s++)
    for (int64_t g = 0; g < term->settings.at[s].groups.count; g++) {
      const FemGroup *group = &mesh->groups.at[term->settings.at[s].groups.at[g]];
      if (fem_group_place(mesh, group) == ON_FACETS) fem_mark_facets(&group->members, set);
    }
  for (int64_t facet = 0; facet < FACET_STRIDE * mesh->cell_count; facet++)
    if (has_facet(set, facet)) APPEND(problem->handle.context, *facets, facet);
  return STBDDC_OK;
}

/* Finds the integral of each basis function over a facet, and returns its area. */
static double integrate_basis(const stbddc_fem_mesh *mesh, int64_t facet, double integrals[MAX_NODES])
{
  const FemRule *rule = fem_facet_rule(mesh, facet);
  FemNodes room;
  double weights[MAX_POINTS], area = 0;
  fem_map_weights(rule, fem_cell_shape(mesh, facet / FACET_STRIDE, &room), weights);
  for (int i = 0; i < rule->nodes; i++) integrals[i] = 0;
  for (int q = 0; q < rule->points; q++) {
    for (int i = 0; i < rule->nodes; i++) integrals[i] += weights[q] * rule->value[q * rule->nodes + i];
    area += weights[q];
  }
  return area;
}

/* The set's share of a node's reaction is its share of the area of the Dirichlet facets around the node. */
static stbddc_status share_reactions(const stbddc_fem_problem *problem, const FemIndices *fixed, const uint8_t *set,
                                     FemRows *rows)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  SCOPED double *areas = NULL;
  ALLOCATE(problem->handle.context, areas, mesh->node_count);
  ALLOCATE(problem->handle.context, rows->weights, mesh->node_count);
  for (const int64_t *facet = fixed->at; facet < fixed->at + fixed->count; facet++) {
    const FemRule *rule = fem_facet_rule(mesh, *facet);
    double integrals[MAX_NODES];
    const double area = integrate_basis(mesh, *facet, integrals);
    for (int i = 0; i < rule->nodes; i++) {
      if (!(rule->node_mask >> i & 1)) continue;
      const int64_t node = fem_node_master(mesh, fem_cell_nodes(mesh, *facet / FACET_STRIDE)[i]);
      areas[node] += area;
      if (has_facet(set, *facet)) rows->weights[node] += area;
    }
  }
  for (int64_t node = 0; node < mesh->node_count; node++)
    if (areas[node] > 0) rows->weights[node] /= areas[node];
  return finish_reactions(problem, rows);
}

/* Where the set meets other Dirichlet facets, as at the edge of a box, the two may carry very different fluxes. So each
 * facet first gets what the gradient in its cell says, and only the rest of the reaction is shared by area. The fluxes
 * of the groups still add up, and are exact for a linear solution. */
static stbddc_status correct_at_rim(const stbddc_fem_problem *problem, const FemIndices *fixed, const uint8_t *set,
                                    FemMeter *meter)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  for (const int64_t *facet = fixed->at; facet < fixed->at + fixed->count; facet++) {
    FemGradientTerm term = {.cell = *facet / FACET_STRIDE};
    const FemElement *element = fem_cell_element(mesh, term.cell);
    double integrals[MAX_NODES], missing = 0;
    integrate_basis(mesh, *facet, integrals);
    for (int i = 0; i < element->cell.nodes; i++)
      missing += integrals[i] * (has_facet(set, *facet) - meter->rows[0].weights[fem_cell_nodes(mesh, term.cell)[i]]);
    if (missing == 0) continue;
    FemNodes room;
    fem_face_normal(element, fem_cell_shape(mesh, term.cell, &room), (int)(*facet % FACET_STRIDE), term.direction);
    for (int c = 0; c < 3; c++) term.direction[c] *= missing;
    APPEND(problem->handle.context, meter->gradient_terms, term);
  }
  return STBDDC_OK;
}

/* Heat only passes through a face inside the mesh, and a group does not say in which direction to count it. */
static stbddc_status require_conditions(const stbddc_fem_problem *problem, const char *name, const FemIndices *fixed,
                                        const uint8_t *set)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  SCOPED uint8_t *known = NULL;
  ALLOCATE(problem->handle.context, known, mesh->cell_count);
  fem_mark_facets(&mesh->boundary, known), fem_mark_facets(&problem->flux_facets, known), fem_mark_facets(fixed, known);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    REQUIRE(problem->handle.context, !(set[cell] & ~known[cell]), STBDDC_ERROR_ARGUMENT,
            "the flux through \"%.100s\": the group has faces inside the mesh, or periodic ones, where no heat enters "
            "the domain",
            name);
  return STBDDC_OK;
}

static stbddc_status meter_of_faces(const stbddc_fem_problem *problem, const char *name, const FemIndices *groups,
                                    FemMeter *meter)
{
  SCOPED uint8_t *set = NULL;
  SCOPED FemIndices fixed = {0};
  ALLOCATE(problem->handle.context, set, problem->mesh->cell_count);
  for (int64_t g = 0; g < groups->count; g++) fem_mark_facets(&problem->mesh->groups.at[groups->at[g]].members, set);
  TRY(list_dirichlet_facets(problem, &fixed));
  TRY(require_conditions(problem, name, &fixed, set));
  TRY(share_reactions(problem, &fixed, set, &meter->rows[0]));
  TRY(correct_at_rim(problem, &fixed, set, meter));
  return take_conditions(problem, set, &meter->rows[1]);
}

/* ---- Meters ---- */

stbddc_status fem_meter_of_group(const stbddc_fem_problem *problem, const char *group, FemMeter *meter)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  SCOPED FemIndices groups = {0};
  TRY(fem_find_groups(mesh, group, ON_CELLS | ON_FACETS | ON_NODES, "a flux", &groups));
  if (fem_group_place(mesh, &mesh->groups.at[groups.at[0]]) == ON_FACETS)
    return meter_of_faces(problem, group, &groups, meter);
  SCOPED int32_t *marks = NULL;
  ALLOCATE(problem->handle.context, marks, mesh->node_count);
  for (int64_t g = 0; g < groups.count; g++) {
    const FemGroup *members = &mesh->groups.at[groups.at[g]];
    for (int64_t m = 0; m < members->members.count; m++)
      fem_mark_nodes(mesh, fem_group_place(mesh, members), members->members.at[m], 1, marks);
  }
  TRY(take_reactions(problem, marks, &meter->rows[0]));
  REQUIRE(problem->handle.context, meter->rows[0].cells.count, STBDDC_ERROR_ARGUMENT,
          "the flux through \"%.100s\": the group has neither faces nor a node where u is prescribed", group);
  return STBDDC_OK;
}

stbddc_status fem_meter_of_balance(const stbddc_fem_problem *problem, int term, FemMeter *meter)
{
  FemRows *rows = &meter->rows[0];
  if (term == BOUNDARY) {
    TRY(take_reactions(problem, NULL, rows));
    return take_conditions(problem, NULL, &meter->rows[1]);
  }
  /* Diffusion only moves heat, so its rows sum to 0. */
  const bool has_sinks = !fem_vanishes(problem, TERM(REACTION) | VELOCITY_TERMS);
  *rows = term == STORED ? (FemRows){.sign = 1, .has_mass = true}
                         : (FemRows){.sign = -1, .has_stiffness = has_sinks, .has_load = true, .skips_facets = true};
  for (int64_t cell = 0; cell < problem->mesh->cell_count; cell++)
    if (term == STORED || has_sinks || !fem_setting_vanishes(fem_setting(problem, STBDDC_FEM_SOURCE, cell)))
      APPEND(problem->handle.context, rows->cells, cell);
  return STBDDC_OK;
}
