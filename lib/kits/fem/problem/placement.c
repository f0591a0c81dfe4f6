/* Decides which setting of each term holds on each cell, facet and node. */
#include "kits/fem/problem/problem.h"
#include <stdlib.h>

enum { NONE = -1 };

int64_t fem_flux_index(const stbddc_fem_problem *problem, int64_t facet)
{
  if (!problem->flux_start) return NONE;
  const int64_t *start = &problem->flux_start[facet / FACET_STRIDE];
  for (int64_t i = start[0]; i < start[1]; i++)
    if (problem->flux_facets.at[i] == facet) return i;
  return NONE;
}

static void choose_on_group(const stbddc_fem_problem *problem, FemPlace place, const FemGroup *group, int32_t setting,
                            int32_t *choice)
{
  for (int64_t m = 0; m < group->members.count; m++) {
    const int64_t member = group->members.at[m], index = place == ON_FACETS ? fem_flux_index(problem, member) : member;
    if (place == ON_NODES)
      fem_mark_nodes(problem->mesh, fem_group_place(problem->mesh, group), member, setting, choice);
    else if (index != NONE) choice[index] = setting;
  }
  for (int64_t i = 0; place == ON_NODES && i < group->rim.count; i++) choice[group->rim.at[i]] = setting;
}

static void choose_on_groups(const stbddc_fem_problem *problem, int term)
{
  const FemTerm *of = &problem->terms[term];
  for (int32_t s = 1; s < of->settings.count; s++)
    for (int64_t g = 0; g < of->settings.at[s].groups.count; g++) {
      const FemGroup *group = &problem->mesh->groups.at[of->settings.at[s].groups.at[g]];
      choose_on_group(problem, fem_term_info[term].place, group, s, of->choice);
    }
}

static stbddc_status find_flux_facets(stbddc_fem_problem *problem)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  stbddc_context *context = problem->handle.context;
  SCOPED uint8_t *faces = NULL; /* a bit for each face of each cell */
  ALLOCATE(context, faces, mesh->cell_count);
  static const int conditions[] = {STBDDC_FEM_NEUMANN, STBDDC_FEM_ROBIN, STBDDC_FEM_EMISSIVITY};
  for (int c = 0; c < COUNT_OF(conditions); c++) {
    const FemTerm *of = &problem->terms[conditions[c]];
    if (of->is_set_without_group) fem_mark_facets(&mesh->boundary, faces);
    for (int64_t s = 1; s < of->settings.count; s++)
      for (int64_t g = 0; g < of->settings.at[s].groups.count; g++)
        fem_mark_facets(&mesh->groups.at[of->settings.at[s].groups.at[g]].members, faces);
  }
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    for (int face = 0; faces[cell] >> face; face++)
      if (faces[cell] >> face & 1) APPEND(context, problem->flux_facets, FACET_STRIDE * cell + face);
  if (!problem->flux_facets.count) return STBDDC_OK;
  ALLOCATE(context, problem->flux_start, mesh->cell_count + 1);
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    problem->flux_start[cell + 1] = problem->flux_start[cell] + __builtin_popcount(faces[cell]);
  return STBDDC_OK;
}

static stbddc_status find_dirichlet_nodes(stbddc_fem_problem *problem)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  FemTerm *term = &problem->terms[STBDDC_FEM_DIRICHLET];
  ALLOCATE(problem->handle.context, term->choice, mesh->node_count);
  for (int64_t node = 0; node < mesh->node_count; node++) term->choice[node] = NONE;
  for (int64_t i = 0; term->is_set_without_group && i < mesh->boundary.count; i++)
    if (fem_flux_index(problem, mesh->boundary.at[i]) == NONE)
      fem_mark_nodes(mesh, ON_FACETS, mesh->boundary.at[i], 0, term->choice);
  choose_on_groups(problem, STBDDC_FEM_DIRICHLET);
  for (int64_t node = 0; node < mesh->node_count; node++) {
    if (term->choice[node] == NONE) continue;
    term->choice[problem->dirichlet_nodes.count] = term->choice[node];
    APPEND(problem->handle.context, problem->dirichlet_nodes, node);
  }
  return STBDDC_OK;
}

static void forget(stbddc_fem_problem *problem)
{
  for (int term = 0; term < TERM_COUNT; term++) free(problem->terms[term].choice), problem->terms[term].choice = NULL;
  free(problem->flux_start), problem->flux_start = NULL;
  problem->flux_facets.count = problem->dirichlet_nodes.count = 0;
}

stbddc_status fem_place_terms(stbddc_fem_problem *problem)
{
  forget(problem);
  problem->axes = fem_mesh_axes(problem->mesh);
  for (int term = STBDDC_FEM_TENSOR_XX; term <= STBDDC_FEM_TENSOR_XZ; term++)
    if (problem->terms[term].latest >= 0) problem->tensor_terms = TENSOR_TERMS;
  TRY(find_flux_facets(problem));
  TRY(find_dirichlet_nodes(problem));
  const int64_t counts[] = {[ON_CELLS] = problem->mesh->cell_count,
                            [ON_FACETS] = problem->flux_facets.count,
                            [ON_NODES] = problem->mesh->node_count};
  for (int term = 0; term < TERM_COUNT; term++) {
    if (term == STBDDC_FEM_DIRICHLET || problem->terms[term].settings.count == 1) continue;
    ALLOCATE(problem->handle.context, problem->terms[term].choice, counts[fem_term_info[term].place]);
    choose_on_groups(problem, term);
  }
  return STBDDC_OK;
}
