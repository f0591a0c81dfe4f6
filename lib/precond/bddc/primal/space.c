#include "precond/bddc/primal/space.h"
#include "base/parallel.h"

/* A slab gets so many moments for each unit of the square root of its decay, and for each time that the flow crosses
 * the subdomain. More would save iterations, and make the coarse problem larger. */
static const double MOMENTS_FOR_DECAY = 1.5, MOMENTS_FOR_CROSSING = 2;
/* A mode that decays by less than exp(-SURVIVING_DECAY) over a slab is carried, up to so many modes and such a degree.
 */
enum { SURVIVING_DECAY = 8, MOST_MODES = 16, HIGHEST_DEGREE = 10 };

/* Use more moments in time when the slab is long compared with the subdomain's diffusion or transit time. In the end
 * each step needs constraints of its own. */
static double choose_moments(const StepScales *step, int length, double richness)
{
  const double decay = step_decay(step), crossings = step->courant * length / step->diameter;
  if (decay * richness >= EVERY_STEP_DECAY) return length;
  return ceil(richness * fmax(MOMENTS_FOR_DECAY * sqrt(decay * length), fmax(MOMENTS_FOR_CROSSING * crossings, 1)));
}

/* The shorter a slab is, the more modes outlive it. Mode j of a direction decays j^2 times as fast as the first. */
static double choose_degree(const StepScales *step, int length, int dimension, double richness)
{
  const double surviving = floor(sqrt(SURVIVING_DECAY * richness / (step_decay(step) * length)));
  const double affordable = floor(pow(MOST_MODES * richness, 1.0 / dimension) * (1 + 4 * DBL_EPSILON)) - 1;
  return fmin(surviving, fmin(affordable, HIGHEST_DEGREE));
}

/* Good conductors fill the mean stiffness ratio, but the poor ones between them decide which modes outlive a slab. */
static StepScales scales_of_poor_conductors(const LocalMatrices *local)
{
  const double least_contrast = 3;
  const int32_t count = local->pattern->subdomain->free;
  double sum = 0;
  for (int32_t i = 0; i < count; i++)
    sum += fabs(local->mass[local->pattern->diagonal[i]] / local->diagonal[local->pattern->diagonal[i]]);
  StepScales scales = local->scales;
  if (least_contrast * count / sum < scales.stiffness_ratio) scales.stiffness_ratio = count / sum;
  return scales;
}

/* wishes[subdomain] = {moments, degree}: the most that any of its steps asks for. */
static void choose(const LocalSystem *system, const Options *options, double *wishes)
{
  const Decomposition *dec = system->decomposition;
  const double richness = option_real(options, OPTION_BDDC_RICHNESS);
  const double moments = option_real(options, OPTION_BDDC_MOMENTS), degree = option_real(options, OPTION_BDDC_DEGREE);
  const int length = system->slabs.length;
  for (int64_t s = 0; s < dec->subdomain_count; s++)
    for (int g = 0; system->slabs.lanes && g < system->group_count; g++)
      for (int k = 0; k < system->distinct_steps; k++) {
        const LocalMatrices *local = &system->matrices[local_system_find(system, s, g, k)];
        const StepScales *step = &local->scales, slowest = dec->depth ? *step : scales_of_poor_conductors(local);
        wishes[2 * s] = fmax(wishes[2 * s], moments == AUTO ? choose_moments(step, length, richness) : moments);
        wishes[2 * s + 1] =
            fmax(wishes[2 * s + 1],
                 degree == AUTO ? choose_degree(&slowest, length, modes_dimension(dec), richness) : degree);
      }
  comm_max(dec->grid->time, 2 * dec->subdomain_count, wishes);
}

/* Every copy of an object gets the largest of the values that the ranks have for it. */
static stbddc_status agree_on_objects(const Decomposition *dec, double *by_object)
{
  SCOPED double *rows = NULL;
  ALLOCATE(dec->grid->rt, rows, dec->interface);
  for (int32_t o = 0; o < dec->object_count; o++) rows[dec->objects[o].first] = by_object[o];
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, rows));
  for (int32_t o = 0; o < dec->object_count; o++) by_object[o] = rows[dec->objects[o].first];
  return STBDDC_OK;
}

static stbddc_status set_moments(const double *wishes, PrimalSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  const int most = space->system->slabs.length - 1;
  SCOPED double *moments = NULL;
  ALLOCATE(dec->grid->rt, moments, dec->object_count);
  ALLOCATE(dec->grid->rt, space->moments, dec->object_count);
  for (int64_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t j = 0; j < dec->subdomains[s].object_count; j++)
      moments[dec->subdomains[s].objects[j]] = fmax(moments[dec->subdomains[s].objects[j]], wishes[2 * s]);
  TRY(agree_on_objects(dec, moments));
  for (int32_t o = 0; o < dec->object_count; o++)
    space->moments[o] = space->averages.at_every_step[dec->objects[o].glob] ? most : (int32_t)fmin(moments[o], most);
  return STBDDC_OK;
}

typedef struct {
  const PrimalSpace *space;
  const double *wishes;
} ModesJob;

static stbddc_status create_modes(void *data, int64_t s, int thread UNUSED)
{
  const ModesJob *job = data;
  const LocalSystem *system = job->space->system;
  if (job->space->modes_of[s] != s || !has_time_interface(system)) return STBDDC_OK;
  return modes_create(system->decomposition, patterns_get(system->patterns, s), (int)job->wishes[2 * s + 1],
                      &job->space->modes[s]);
}

static stbddc_status set_modes(const double *wishes, PrimalSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(dec->grid->rt, hashes, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, space->modes_of, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, space->modes, dec->subdomain_count);
  for (int64_t s = 0; s < dec->subdomain_count; s++)
    hashes[s] = (uint64_t)space->system->patterns->pattern_of[s] << 32 | (uint64_t)wishes[2 * s + 1];
  TRY(find_first_equal(dec->grid->rt, dec->subdomain_count, hashes, NULL, NULL, space->modes_of));
  return parallel_for(dec->grid->rt, dec->subdomain_count, create_modes, &(ModesJob){space, wishes});
}

static bool is_owned(const Decomposition *dec, int32_t o)
{
  return decomposition_owns(dec, dec->objects[o].first);
}

static stbddc_status count_slots(PrimalSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  ALLOCATE(dec->grid->rt, space->first, dec->subdomain_count + 1);
  int64_t slots = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    slots += primal_space_modes(space, s)->count;
    for (int32_t j = 0; j < primal_space_average_count(space, s); j++) slots += primal_space_moments(space, s, j) + 1;
    REQUIRE(dec->grid->rt, slots < INT32_MAX, STBDDC_ERROR_LIMIT,
            "the coarse problem has over %d unknowns; use fewer subdomains or shorter slabs", INT32_MAX);
    space->first[s + 1] = (int32_t)slots;
  }
  ALLOCATE(dec->grid->rt, space->labels, slots);
  return STBDDC_OK;
}

/* Each rank numbers the averages of the objects that it owns, and then its subdomains' modes. */
static stbddc_status number_dofs(PrimalSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  const PrimalAverages *averages = &space->averages;
  SCOPED double *object_label = NULL;
  SCOPED int64_t *average_label = NULL;
  ALLOCATE(dec->grid->rt, object_label, dec->object_count);
  ALLOCATE(dec->grid->rt, average_label, averages->count);
  int64_t own = 0, most_moments = 0;
  bool has_adaptive = false;
  for (const PrimalAverage *average = averages->averages; average < averages->averages + averages->count; average++) {
    own += is_owned(dec, average->object) ? space->moments[average->object] + 1 : 0;
    has_adaptive |= average->weights != NULL;
    most_moments = MAX(most_moments, space->moments[average->object]);
  }
  for (int32_t s = 0; s < dec->subdomain_count; s++) own += primal_space_modes(space, s)->count;
  TRY(grid_checkpoint(dec->grid));
  space->size = comm_sum_integer(dec->grid->space, own);
  most_moments = comm_max_integer(dec->grid->space, most_moments);
  space->spatial_components = dec->component_count + comm_any(dec->grid->space, has_adaptive);
  space->component_count = space->spatial_components * (int)(1 + most_moments) + has_time_interface(space->system);
  int64_t next = comm_sum_before(dec->grid->space, own), *label = space->labels;
  for (const PrimalAverage *average = averages->averages;
       average < averages->averages + averages->count && is_owned(dec, average->object); average++) {
    if (average == averages->averages || average[-1].object != average->object)
      object_label[average->object] = (double)next;
    next += space->moments[average->object] + 1;
  }
  TRY(agree_on_objects(dec, object_label));
  for (int32_t m = 0; m < averages->count; m++) {
    average_label[m] = (int64_t)object_label[averages->averages[m].object];
    object_label[averages->averages[m].object] += space->moments[averages->averages[m].object] + 1;
  }

  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t *listed = averages->listed + averages->start[s], count = primal_space_average_count(space, s);
    for (int32_t j = 0; j < count; j++)
      for (int32_t m = 1; m <= primal_space_moments(space, s, j); m++) *label++ = average_label[listed[j]] + m;
    for (int32_t j = 0; j < count; j++) *label++ = average_label[listed[j]];
    for (int32_t m = 0; m < primal_space_modes(space, s)->count; m++) *label++ = next++;
  }
  return STBDDC_OK;
}

stbddc_status primal_space_create(const LocalSystem *system, const Options *options, PrimalSpace *space)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *wishes = NULL;
  space->system = system;
  space->is_coupled_both_ways = option_real(options, OPTION_BDDC_ALPHA) > 0;
  ALLOCATE(dec->grid->rt, wishes, 2 * (int64_t)dec->subdomain_count);
  TRY(grid_checkpoint(dec->grid));
  choose(system, options, wishes);
  TRY(set_moments(wishes, space));
  TRY(set_modes(wishes, space));
  TRY(count_slots(space));
  return number_dofs(space);
}

void primal_space_free(PrimalSpace *space)
{
  for (int32_t s = 0; space->modes && s < space->system->decomposition->subdomain_count; s++)
    RELEASE(space->modes[s].values);
  averages_free(&space->averages);
  RELEASE(space->is_exact, space->moments, space->modes_of, space->modes, space->first, space->labels);
}

/* Adds a part of a DOF's coordinates and near-null values to a row. */
static void add_dof(const Decomposition *dec, int64_t dof, double part, double *row)
{
  row += ROW_POSITION;
  for (int axis = 0; axis < dec->dimension; axis++)
    *row++ += fabs(part) * dec->coordinates[dof * dec->dimension + axis];
  for (int v = 0; v < dec->near_null_count; v++) *row++ += part * dec->near_null[dof * dec->near_null_count + v];
}

static int32_t field_of_mode(const PrimalSpace *space, int32_t s, int64_t mode)
{
  const Decomposition *dec = space->system->decomposition;
  const double *values = primal_space_modes(space, s)->values + mode * dec->subdomains[s].free;
  int32_t i = 0;
  while (values[i] == 0) i++;
  return dec->components[dec->subdomains[s].dofs[i]];
}

/* An average lies at the centroid of its DOFs, where a rigid motion has its mean value. Each moment of each field is a
 * component of its own. A field's first mode is its mean over the subdomain, and counts as a value of the field, so
 * that the next level's modes carry it. The other modes share the last component, and the adaptive constraints count as
 * one more field. */
void primal_space_describe(const PrimalSpace *space, int32_t s, double *rows)
{
  const Decomposition *dec = space->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const int64_t width = description_width(dec), size = primal_space_size(space, s);
  const int32_t count = primal_space_average_count(space, s), modes = primal_space_modes(space, s)->count;
  double *moment = rows, *end = rows + (size - modes - count) * width;
  for (int32_t j = 0; j < count; j++, end += width) {
    const int32_t m = space->averages.listed[space->averages.start[s] + j];
    const PrimalAverage *average = &space->averages.averages[m];
    const int32_t first = dec->interior + dec->objects[average->object].first;
    for (int32_t i = 0; i < averages_extent(dec, average); i++)
      add_dof(dec, first + i, averages_weight(dec, &space->averages, m, i), end);
    end[ROW_COMPONENT] = average->weights ? dec->component_count : dec->components[first];
    for (int32_t k = 1; k <= primal_space_moments(space, s, j); k++, moment += width) {
      memcpy(moment, end, (ROW_POSITION + dec->dimension) * sizeof *end);
      moment[ROW_COMPONENT] += k * space->spatial_components;
    }
  }
  for (int32_t i = 0; modes && i < sub->total; i++) add_dof(dec, sub->dofs[i], 1.0 / sub->total, end);
  for (int32_t m = 0, field_before = -1; m < modes; m++) {
    const int32_t field = field_of_mode(space, s, m);
    if (m) memcpy(end + m * width, end, width * sizeof *end);
    end[m * width + ROW_COMPONENT] = field != field_before ? field : space->component_count - 1;
    field_before = field;
  }
  for (int64_t i = 0; i < size; i++) rows[i * width + ROW_LABEL] = (double)space->labels[space->first[s] + i];
}

/* The size of the average that an interface DOF belongs to tells corners from the rest. */
static int32_t average_size(const PrimalSpace *space, int32_t object, int32_t i)
{
  const int32_t average = space->averages.average_of[space->system->decomposition->objects[object].first + i];
  return average < 0 ? 0 : space->averages.averages[average].size;
}

/* Adaptive constraints are seldom equal to the last bit, so they are not compared. */
static bool has_adaptive_constraints(const PrimalSpace *space, int64_t s)
{
  const Subdomain *sub = &space->system->decomposition->subdomains[s];
  for (int32_t j = 0; j < sub->glob_count; j++)
    if (space->averages.adaptive_counts[sub->globs[j]]) return true;
  return false;
}

uint64_t primal_space_hash(const PrimalSpace *space, int64_t s)
{
  const Decomposition *dec = space->system->decomposition;
  if (has_adaptive_constraints(space, s)) return hash_integer(~(uint64_t)s);
  uint64_t hash = hash_integer((uint64_t)space->modes_of[s]);
  for (int32_t j = 0; j < dec->subdomains[s].object_count; j++) {
    const int32_t o = dec->subdomains[s].objects[j];
    hash = hash_integer(hash ^ ((uint64_t)dec->objects[o].size << 32 | (uint64_t)space->moments[o]));
    for (int32_t i = 0; i < dec->objects[o].size; i++) hash = hash_integer(hash + (uint64_t)average_size(space, o, i));
  }
  return hash;
}

bool primal_spaces_are_equal(const PrimalSpace *space, int64_t s, int64_t t)
{
  const Decomposition *dec = space->system->decomposition;
  if (has_adaptive_constraints(space, s) || has_adaptive_constraints(space, t)) return s == t;
  bool equal = space->is_exact[s] == space->is_exact[t] && space->modes_of[s] == space->modes_of[t] &&
               dec->subdomains[s].object_count == dec->subdomains[t].object_count;
  for (int32_t j = 0; equal && j < dec->subdomains[s].object_count; j++) {
    const int32_t a = dec->subdomains[s].objects[j], b = dec->subdomains[t].objects[j];
    equal = dec->objects[a].size == dec->objects[b].size && space->moments[a] == space->moments[b];
    for (int32_t i = 0; equal && i < dec->objects[a].size; i++)
      equal = average_size(space, a, i) == average_size(space, b, i);
  }
  return equal;
}
