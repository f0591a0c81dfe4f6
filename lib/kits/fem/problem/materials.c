#include "kits/fem/problem/materials.h"
#include "kits/fem/problem/enthalpy.h"
#include "kits/fem/problem/forms.h"
#include "kits/fem/problem/terms.h"
#include <stdlib.h>
#include <string.h>

static void free_members(void *handle)
{
  FemEnthalpy *enthalpy = handle;
  for (int64_t s = 0; enthalpy->tables && s < enthalpy->table_count; s++) fem_table_free(&enthalpy->tables[s]);
  free(enthalpy->tables);
  free(enthalpy->shares.at);
  free(enthalpy->nodes);
}

static int64_t material_of(const stbddc_fem_problem *problem, int64_t cell)
{
  return fem_setting(problem, STBDDC_FEM_CAPACITY, cell) - problem->terms[STBDDC_FEM_CAPACITY].settings.at;
}

/* Each material's table is anchored at its highest initial value on this rank, or at -infinity if it has no cells. */
static stbddc_status find_anchors(stbddc_fem_problem *problem, double **anchors)
{
  stbddc_context *context = problem->handle.context;
  const stbddc_fem_mesh *mesh = problem->mesh;
  const int64_t count = problem->terms[STBDDC_FEM_CAPACITY].settings.count;
  REQUIRE(context, fem_dependence(problem, TERM(CAPACITY)) == STBDDC_CONSTANT, STBDDC_ERROR_UNSUPPORTED,
          "beside an enthalpy, a capacity can vary neither in time nor with the solution; give it as an enthalpy too");
  REQUIRE(
      context, !mesh->labels || count == 1, STBDDC_ERROR_UNSUPPORTED,
      "an enthalpy beside other materials needs the whole mesh on every rank; read it with stbddc_fem_mesh_read_gmsh");
  FemEnthalpy *enthalpy = problem->enthalpy = fem_handle_create(context, FEM_ENTHALPY, sizeof *enthalpy, free_members);
  if (!enthalpy) return STBDDC_ERROR_MEMORY;
  enthalpy->mesh = mesh, enthalpy->table_count = count;
  SCOPED double *initial = NULL;
  ALLOCATE(context, enthalpy->tables, count);
  ALLOCATE(context, enthalpy->nodes, mesh->node_count);
  ALLOCATE(context, *anchors, count);
  ALLOCATE(context, initial, mesh->node_count);
  FemBatch *batch = fem_batch_at(problem, 0, NULL);
  TRY(fem_batch_report(batch, fem_evaluate_at_nodes(batch, STBDDC_FEM_INITIAL, mesh->node_count, NULL, initial)));
  for (int64_t node = 0; node < mesh->node_count; node++)
    enthalpy->nodes[node] = (FemNodeHeat){.first_share = -1, .state = NAN, .u = initial[node]};
  for (int64_t i = 0; i < problem->dirichlet_nodes.count; i++)
    fem_node_heat(enthalpy, problem->dirichlet_nodes.at[i])->is_prescribed = true;
  for (int64_t s = 0; s < count; s++) (*anchors)[s] = -HUGE_VAL;
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    double *anchor = &(*anchors)[material_of(problem, cell)];
    for (int64_t i = mesh->offsets[cell]; i < mesh->offsets[cell + 1]; i++)
      *anchor = fmax(*anchor, initial[mesh->nodes[i]]);
  }
  return STBDDC_OK;
}

static stbddc_status start_table(stbddc_fem_problem *problem, FemSetting *setting, double anchor, FemHeatTable *table)
{
  *table = (FemHeatTable){problem->handle.context, problem->batch->message, setting->enthalpy,
                          .form = setting->enthalpy_form};
  TRY(fem_table_start(table, anchor));
  fem_setting_fill(setting, table->capacity);
  return STBDDC_OK;
}

/* Adds a material's capacity to its nodes. If it has an enthalpy, they get a share that weighs as much. */
static stbddc_status add_material(stbddc_fem_problem *problem, int64_t material, double *capacities)
{
  stbddc_context *context = problem->handle.context;
  const stbddc_fem_mesh *mesh = problem->mesh;
  FemEnthalpy *enthalpy = problem->enthalpy;
  SCOPED FemIndices cells = {0};
  for (int64_t cell = 0; cell < mesh->cell_count; cell++)
    if (material_of(problem, cell) == material) APPEND(context, cells, cell);
  memset(capacities, 0, (size_t)mesh->node_count * sizeof *capacities);
  TRY(fem_batch_report(problem->batch, fem_assemble_each(problem, fem_assemble_nodal_capacity, false, &cells,
                                                         fem_add_to_nodes, capacities)));
  for (int64_t node = 0; node < mesh->node_count; node++) {
    FemNodeHeat *heat = fem_node_heat(enthalpy, node);
    heat->capacity += capacities[node];
    if (capacities[node] == 0 || !enthalpy->tables[material].curve.fn) continue;
    APPEND(context, enthalpy->shares, ((FemShare){&enthalpy->tables[material], capacities[node], heat->first_share}));
    heat->first_share = enthalpy->shares.count - 1;
  }
  return STBDDC_OK;
}

/* A mesh that is spread over the ranks has one material, so no rank needs another's capacities. */
static stbddc_status share_nodes(stbddc_fem_problem *problem, const double *anchors)
{
  FemEnthalpy *enthalpy = problem->enthalpy;
  SCOPED double *capacities = NULL;
  ALLOCATE(problem->handle.context, capacities, problem->mesh->node_count);
  for (int64_t s = 0; s < enthalpy->table_count; s++) {
    FemSetting *setting = &problem->terms[STBDDC_FEM_CAPACITY].settings.at[s];
    if (!isfinite(anchors[s])) continue;
    if (setting->enthalpy.fn) TRY(start_table(problem, setting, anchors[s], &enthalpy->tables[s]));
    TRY(add_material(problem, s, capacities));
  }
  for (const FemNodeHeat *heat = enthalpy->nodes; heat < enthalpy->nodes + problem->mesh->node_count; heat++)
    for (int64_t s = heat->first_share; s >= 0; s = enthalpy->shares.at[s].next)
      enthalpy->shares.at[s].weight /= heat->capacity;
  return STBDDC_OK;
}

stbddc_status fem_create_enthalpy(stbddc_fem_problem *problem)
{
  stbddc_context *context = problem->handle.context;
  const FemTerm *capacity = &problem->terms[STBDDC_FEM_CAPACITY];
  bool is_needed = false;
  for (int64_t s = 0; s < capacity->settings.count; s++) is_needed = is_needed || capacity->settings.at[s].enthalpy.fn;
  fem_release(problem->enthalpy), problem->enthalpy = NULL;
  if (!is_needed) return STBDDC_OK;
  SCOPED double *anchors = NULL;
  TRY(fem_agree(context, find_anchors(problem, &anchors)));
  TRY(stbddc_context_reduce(context, STBDDC_MAXIMUM, (int)capacity->settings.count, anchors));
  return fem_agree(context, share_nodes(problem, anchors));
}
