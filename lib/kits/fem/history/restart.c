#include "kits/fem/history/restart.h"
#include "kits/fem/history/checkpoint.h"
#include "kits/fem/problem/batch.h"
#include "kits/fem/problem/enthalpy.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Two meshes are the same if no node differs by more than this part of their extent, as after saving one as text. */
static const double SAME_POSITION = 1e-9;

/* At a melting point, u does not tell how much has melted. So a checkpoint holds the heat that each node has beyond
 * that at a value of u just below its own, by this part. The margin is wider than a jump of the table, and is part of
 * the format. */
static const double LATENT_MARGIN = 1e-8;

/* The finaliser of Steele, Lea and Flood's SplitMix64, with its increment. */
static uint64_t mix(uint64_t x)
{
  x += 0x9e3779b97f4a7c15;
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return x ^ x >> 31;
}

/* Sums make it free of the order of the cells, which on a box follows the blocks. */
static uint64_t hash_connectivity(const stbddc_fem_mesh *mesh)
{
  uint64_t hash = 0;
  for (int64_t cell = 0; cell < mesh->cell_count; cell++) {
    uint64_t sum = 0;
    for (int64_t i = mesh->offsets[cell]; i < mesh->offsets[cell + 1]; i++)
      sum += mix((uint64_t)fem_node_master(mesh, mesh->nodes[i]));
    hash += mix(sum);
  }
  return hash;
}

/* The state at the value just below u (side -1) or just above it (side 1). */
static stbddc_status state_beside(const stbddc_fem_problem *problem, int64_t node, double u, int side, double *state)
{
  const double beside = u + side * LATENT_MARGIN * fmax(fabs(u), 1);
  return fem_batch_report(problem->batch, fem_enthalpy_apply(problem->enthalpy, node, beside, state));
}

/* ---- Saving ---- */

static stbddc_status find_latent_heat(const stbddc_fem_history *history, double *latent)
{
  const stbddc_fem_problem *problem = history->problem;
  for (int64_t node = 0; node < problem->mesh->node_count; node++) {
    double below;
    TRY(state_beside(problem, node, history->u[node], -1, &below));
    latent[node] = fem_node_heat(problem->enthalpy, node)->capacity * (history->state[node] - below);
  }
  return STBDDC_OK;
}

static void free_heats(FemCheckpoint *checkpoint)
{
  free(checkpoint->heats.at);
}

stbddc_status fem_history_save(stbddc_fem_history *history, const char *path)
{
  stbddc_context *context = history->handle.context;
  const stbddc_fem_mesh *mesh = history->problem->mesh;
  /* It only borrows the arrays and the names. */
  SCOPED_BY(free_heats)
  FemCheckpoint checkpoint = {
      history->step,      history->time,    history->step_size,
      mesh->node_count,   mesh->cell_count, hash_connectivity(mesh),
      *mesh->coordinates, history->u,       .latent = history->problem->enthalpy ? history->work : NULL};
  if (checkpoint.latent) TRY(find_latent_heat(history, checkpoint.latent));
  /* No time has passed in a steady state, so a run that starts from it has moved no heat yet. */
  for (int term = 0; !history->is_steady && term < BALANCE_TERMS; term++)
    checkpoint.balance[term] = history->balance[term].heat;
  for (int64_t f = 0; !history->is_steady && f < history->flows.count; f++)
    APPEND(context, checkpoint.heats, ((FemGroupHeat){history->flows.at[f].group, history->flows.at[f].heat}));
  TRY(fem_csv_sync(&history->csv));
  FemDraft draft = {0};
  TRY(fem_draft_open(context, path, &draft));
  fem_checkpoint_write(draft.file, &checkpoint);
  return fem_draft_publish(&draft, true);
}

/* ---- Restoring ---- */

static stbddc_status require_same_mesh(const stbddc_fem_mesh *mesh, const char *path, const FemCheckpoint *checkpoint)
{
  stbddc_context *context = mesh->handle.context;
  REQUIRE(context, checkpoint->node_count == mesh->node_count && checkpoint->cell_count == mesh->cell_count,
          STBDDC_ERROR_FILE,
          "the checkpoint %.200s is for another mesh, with %lld nodes and %lld cells; this one has %lld and %lld", path,
          (long long)checkpoint->node_count, (long long)checkpoint->cell_count, (long long)mesh->node_count,
          (long long)mesh->cell_count);
  const double *own = *mesh->coordinates, *saved = checkpoint->coordinates;
  double extent = 0;
  for (int64_t i = 0; i < 3 * mesh->node_count; i++) extent = fmax(extent, fabs(own[i] - own[i % 3]));
  for (int64_t i = 0; i < 3 * mesh->node_count; i++) {
    const double *a = saved + i - i % 3, *b = own + i - i % 3;
    REQUIRE(context, fabs(own[i] - saved[i]) <= SAME_POSITION * extent, STBDDC_ERROR_FILE,
            "the checkpoint %.200s is for another mesh: its node at (%.10g, %.10g, %.10g) is at (%.10g, %.10g, %.10g) "
            "in this one",
            path, a[0], a[1], a[2], b[0], b[1], b[2]);
  }
  REQUIRE(context, checkpoint->connectivity == hash_connectivity(mesh), STBDDC_ERROR_FILE,
          "the checkpoint %.200s is for another mesh, with the same nodes but other cells or periodic links", path);
  return STBDDC_OK;
}

/* If the enthalpy is not that of the run before, a node keeps its u and as much of its latent heat as fits. */
static stbddc_status restore_state(stbddc_fem_history *history, const FemCheckpoint *checkpoint)
{
  stbddc_fem_problem *problem = history->problem;
  TRY(stbddc_fem_problem_solution_to_state(problem, checkpoint->node_count, checkpoint->u, history->state));
  for (int64_t node = 0; problem->enthalpy && checkpoint->latent && node < checkpoint->node_count; node++) {
    const FemNodeHeat *heat = fem_node_heat(problem->enthalpy, node);
    double below, above;
    if (heat->first_share < 0) continue;
    TRY(state_beside(problem, node, checkpoint->u[node], -1, &below));
    TRY(state_beside(problem, node, checkpoint->u[node], 1, &above));
    history->state[node] = fmin(below + fmax(checkpoint->latent[node], 0) / heat->capacity, above);
  }
  return STBDDC_OK;
}

static stbddc_status read_checkpoint(stbddc_context *context, const char *path, FemCheckpoint *checkpoint)
{
  SCOPED char *bytes = NULL;
  size_t size;
  TRY(fem_read_file(context, path, &bytes, &size));
  REQUIRE(context, bytes, STBDDC_ERROR_FILE, "cannot open the checkpoint %.300s: there is no such file", path);
  return fem_checkpoint_parse(context, path, (const unsigned char *)bytes, size, checkpoint);
}

stbddc_status fem_history_restore(stbddc_fem_history *history, const char *path)
{
  SCOPED_BY(fem_checkpoint_free) FemCheckpoint checkpoint = {0};
  TRY(read_checkpoint(history->handle.context, path, &checkpoint));
  TRY(require_same_mesh(history->problem->mesh, path, &checkpoint));
  TRY(restore_state(history, &checkpoint));
  history->step = checkpoint.step, history->time = checkpoint.time, history->step_size = checkpoint.step_size;
  for (int term = 0; history->has_balance && term < BALANCE_TERMS; term++)
    history->balance[term].heat = checkpoint.balance[term];
  for (FemFlow *flow = history->flows.at; flow < history->flows.at + history->flows.count; flow++)
    for (int64_t h = 0; h < checkpoint.heats.count; h++)
      if (!strcmp(flow->group, checkpoint.heats.at[h].group)) flow->heat = checkpoint.heats.at[h].heat;
  return STBDDC_OK;
}
