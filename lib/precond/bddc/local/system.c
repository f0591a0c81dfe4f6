#include "precond/bddc/local/system.h"
#include "base/parallel.h"
#include "base/text.h"

/* About how often a factor meets each step, which decides what its ordering may cost. */
enum { USUAL_MARCHES = 30 };

stbddc_status local_system_prepare(const WindowLayout *layout)
{
  LocalPatterns *patterns;
  TRY(stages_get_patterns(layout->stages, &patterns));
  return patterns_order(patterns, (double)USUAL_MARCHES * (double)layout->width);
}

/* One frozen step, on its way to the local matrices from `first` on. */
typedef struct {
  const Stages *stages;
  LocalSystem *system;
  FrozenStep step;
  int32_t first;
} Expansion;

/* places[stage][stage][entry]: where each entry of a matrix in space lies in the pattern with all stages. */
static stbddc_status find_places(const Expansion *job, const LocalMatrices *local, int32_t **places)
{
  const Sparse *space = &patterns_get(job->stages->space, local->user)->graph;
  const int64_t stages = job->stages->count, entries = sparse_count(space);
  SCOPED int32_t *rows = NULL;
  ALLOCATE(job->system->grid->rt, rows, space->rows * stages);
  ALLOCATE(job->system->grid->rt, *places, stages * stages * entries);
  stages_local_rows(job->stages, local->user, rows);
  for (int64_t pair = 0; pair < stages * stages; pair++)
    for (int32_t i = 0; i < space->rows; i++)
      for (int32_t p = space->start[i]; p < space->start[i + 1]; p++)
        (*places)[pair * entries + p] = sparse_find(&local->pattern->graph, rows[i * stages + pair / stages],
                                                    rows[space->index[p] * stages + pair % stages]);
  return STBDDC_OK;
}

/* values += the Kronecker product of a matrix in space with one row of a stage matrix. */
static void add_stage(const Expansion *job, const int32_t *places, int64_t entries, const double *in_space, int a,
                      const StageMatrix *factors, double scale, double *values)
{
  for (int b = 0; b < job->stages->count; b++) {
    const double factor = scale * factors->at[a][b];
    const int32_t *at = places ? places + (a * job->stages->count + b) * entries : NULL;
    for (int64_t p = 0; factor != 0 && p < entries; p++) values[at ? at[p] : p] += factor * in_space[p];
  }
}

static stbddc_status expand(void *data, int64_t item, int thread UNUSED)
{
  const Expansion *job = data;
  const FrozenMatrices *frozen = job->system->frozen;
  const Scheme *scheme = &frozen->scheme;
  Runtime *rt = job->system->grid->rt;
  LocalMatrices *local = &job->system->matrices[job->first + item];
  const int64_t count = sparse_count(&local->pattern->graph),
                entries = patterns_entries(job->stages->space, local->user);
  const StageMatrix mass_weights = regularise_stage_masses(scheme);
  SCOPED int32_t *places = NULL;
  SCOPED double *addition = NULL;
  if (scheme->stages > 1) TRY(find_places(job, local, &places));
  ALLOCATE(rt, local->diagonal, 3 * count);
  local->below = local->diagonal + count;
  local->mass = local->below + count;
  for (int a = 0; a < scheme->stages; a++) {
    const double *mass = subassembled_values(&job->step.mass[a % job->step.count], local->user);
    const double *stiffness = subassembled_values(&job->step.stiffness[a % job->step.count], local->user);
    add_stage(job, places, entries, mass, a, &scheme->diagonal.mass, 1, local->diagonal);
    add_stage(job, places, entries, stiffness, a, &scheme->diagonal.stiffness, job->step.dt, local->diagonal);
    add_stage(job, places, entries, mass, a, &scheme->below.mass, 1, local->below);
    add_stage(job, places, entries, stiffness, a, &scheme->below.stiffness, job->step.dt, local->below);
    add_stage(job, places, entries, mass, a, &mass_weights, 1, local->mass);
  }
  if (job->system->decomposition->depth) regularise_coarse_mass(local->pattern, local->mass);

  if (frozen->may_be_indefinite)
    TRY(regularise_interface(job->stages->space, scheme, &job->step, local->user, &addition));
  local->is_stiffened = addition;
  if (frozen->symmetric && !job->system->decomposition->depth)
    TRY(regularise_reaction(job->stages->space, scheme, &job->step, local->user, &addition));
  if (!addition && !needs_floating_shift(&local->scales)) return STBDDC_OK;
  ALLOCATE(rt, local->neumann, count);
  memcpy(local->neumann, local->diagonal, count * sizeof *local->neumann);
  for (int a = 0; addition && a < scheme->stages; a++)
    add_stage(job, places, entries, addition, a, &scheme->diagonal.stiffness, 1 / scheme->theta, local->neumann);
  if (needs_floating_shift(&local->scales)) regularise_floating(local->pattern, local->neumann);
  return STBDDC_OK;
}

static bool have_equal_matrices(const void *data, int32_t s, int32_t t)
{
  const Expansion *job = data;
  const int32_t *in_space = job->stages->space->pattern_of, *with_stages = job->system->patterns->pattern_of;
  const size_t bytes = patterns_entries(job->stages->space, s) * sizeof(double);
  bool equal = in_space[s] == in_space[t] && with_stages[s] == with_stages[t];
  for (const Subassembled *m = job->step.mass, *k = job->step.stiffness; equal && m < job->step.mass + job->step.count;
       m++, k++)
    equal = !memcmp(subassembled_values(m, s), subassembled_values(m, t), bytes) &&
            !memcmp(subassembled_values(k, s), subassembled_values(k, t), bytes);
  return equal;
}

static stbddc_status add_step(Expansion *job, int32_t *matrices_of)
{
  LocalSystem *system = job->system;
  const int32_t subdomains = system->decomposition->subdomain_count;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(system->grid->rt, hashes, subdomains);
  for (int32_t s = 0; s < subdomains; s++) {
    const size_t bytes =
        system->patterns->count < subdomains ? patterns_entries(job->stages->space, s) * sizeof(double) : 0;
    hashes[s] = hash_bytes(hash_integer((uint64_t)system->patterns->pattern_of[s]),
                           subassembled_values(job->step.mass, s), bytes);
    hashes[s] = hash_bytes(hashes[s], subassembled_values(job->step.stiffness, s), bytes);
  }
  TRY(find_first_equal(system->grid->rt, subdomains, hashes, have_equal_matrices, job, matrices_of));
  for (int32_t s = 0; s < subdomains; s++) {
    if (matrices_of[s] == s)
      system->matrices[system->count] =
          (LocalMatrices){patterns_get(system->patterns, s), s, .scales = job->step.scales[s]};
    matrices_of[s] = matrices_of[s] == s ? system->count++ : matrices_of[matrices_of[s]];
  }
  return parallel_for(system->grid->rt, system->count - job->first, expand, job);
}

typedef struct {
  Subassembled stiffness[MAX_STAGES];
} Copies;

static void copies_free(Copies *copies)
{
  for (int a = 0; a < MAX_STAGES; a++) subassembled_free(&copies->stiffness[a]);
}

/* A rank whose steps have run out still takes part in the collective calls, with its first step. */
static stbddc_status add_steps(const Stages *stages, LocalSystem *system)
{
  const FrozenMatrices *frozen = system->frozen;
  const Decomposition *dec = system->decomposition;
  const bool has_convection = !frozen->symmetric && !dec->depth && dec->all_interface;
  TRY(grid_checkpoint(system->grid));
  const int64_t rounds = has_convection ? comm_max_integer(system->grid->world, frozen->count) : frozen->count;
  for (int64_t i = 0; i < rounds; i++) {
    Expansion job = {stages, system, frozen->steps[i < frozen->count ? i : 0], system->count};
    SCOPED_BY(copies_free) Copies copies = {0};
    for (int a = 0; has_convection && a < job.step.count; a++) {
      TRY(subassembled_copy(stages->space, &job.step.stiffness[a], &copies.stiffness[a]));
      job.step.stiffness[a] = copies.stiffness[a];
      TRY(regularise_convection(stages->space, &job.step.stiffness[a]));
    }
    if (i < frozen->count) TRY(add_step(&job, system->matrices_of + i * dec->subdomain_count));
  }
  return STBDDC_OK;
}

static stbddc_status group_lanes(LocalSystem *system)
{
  const Slabs *slabs = &system->slabs;
  const FrozenMatrices *frozen = system->frozen;
  ALLOCATE(system->grid->rt, system->groups, slabs->lanes + 1);
  for (int lane = 0; lane < slabs->lanes; lane++) {
    bool differs = false;
    for (int k = 0; k < slabs->length; k++) {
      differs |= lane && frozen_step_of(frozen, slabs, lane, k) != frozen_step_of(frozen, slabs, lane - 1, k);
      if (frozen_step_of(frozen, slabs, lane, k) != frozen_step_of(frozen, slabs, lane, 0))
        system->distinct_steps = slabs->length;
    }
    if (differs) system->groups[system->group_count++].first = lane;
    system->groups[system->group_count - 1].lanes++;
  }
  return STBDDC_OK;
}

stbddc_status local_system_create(const WindowLayout *layout, const FrozenMatrices *frozen, LocalSystem *system)
{
  Runtime *rt = layout->grid->rt;
  const int64_t most = (int64_t)frozen->count * layout->decomposition->subdomain_count;
  LocalPatterns *patterns;
  TRY(local_system_prepare(layout));
  TRY(stages_get_patterns(layout->stages, &patterns));
  *system = (LocalSystem){layout->grid,     layout->decomposition, patterns,
                          layout->slabs,    layout->width,         frozen_has_symmetric_steps(frozen),
                          .frozen = frozen, .group_count = 1,      .distinct_steps = 1};
  REQUIRE(rt, most < INT32_MAX, STBDDC_ERROR_LIMIT, "a rank would hold over %d factors; shorten the window", INT32_MAX);
  ALLOCATE(rt, system->matrices, most);
  ALLOCATE(rt, system->matrices_of, most);
  TRY(group_lanes(system));
  return add_steps(layout->stages, system);
}

void local_system_release_values(LocalSystem *system)
{
  for (LocalMatrices *local = system->matrices; local && local < system->matrices + system->count; local++) {
    RELEASE(local->diagonal, local->neumann);
    local->below = local->mass = NULL;
  }
}

void local_system_free(LocalSystem *system)
{
  local_system_release_values(system);
  RELEASE(system->matrices, system->matrices_of, system->groups);
}

MatrixName local_system_name(const LocalSystem *system, int32_t s, const char *matrix)
{
  const Decomposition *dec = system->decomposition;
  MatrixName name;
  text_format(name.text, sizeof name.text, "level %d, subdomain %lld: %s", dec->depth + 1, decomposition_name(dec, s),
              matrix);
  return name;
}
