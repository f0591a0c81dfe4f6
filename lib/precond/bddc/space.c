#include "precond/bddc/space.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"

#include <math.h>
#include <string.h>

/* The longer a slab is against the time in which a subdomain forgets, or is crossed by the flow, the more its steps go
 * their own ways. In the end each needs constraints of its own. */
static double choose_moments(const StepMatrices *step, int length, double richness)
{
  const double decay = step_decay(step), crossings = step->transport * length / step->shape->diameter;
  if (decay * richness >= EVERY_STEP_DECAY) return length;
  return ceil(richness * fmax(1.5 * sqrt(decay * length), fmax(2 * crossings, 1)));
}

/* The shorter a slab is, the more modes outlive it. Mode j of a direction decays j^2 times as fast as the first. */
static double choose_degree(const StepMatrices *step, int length, int dimension, double richness)
{
  const double surviving = floor(sqrt(8 * richness / (step_decay(step) * length)));
  return fmin(surviving, fmin(floor(pow(16 * richness, 1.0 / dimension) + 1e-9) - 1, 10));
}

/* wishes[subdomain] = {moments, degree}: the most that any of its steps asks for. */
static void choose(const WindowSystem *system, const Options *options, double *wishes)
{
  const Decomposition *dec = system->decomposition;
  const double richness = option_real(options, OPTION_BDDC_RICHNESS);
  const double moments = option_real(options, OPTION_BDDC_MOMENTS), degree = option_real(options, OPTION_BDDC_DEGREE);
  const int length = system->slabs.length;
  for (int64_t s = 0; s < dec->subdomain_count; s++)
    for (int g = 0; system->slabs.lanes && g < system->group_count; g++)
      for (int k = 0; k < (system->steps_differ ? length : 1); k++) {
        const StepMatrices *step = &system->kinds[system_kind(system, s, g, k)];
        wishes[2 * s] = fmax(wishes[2 * s], moments == AUTO ? choose_moments(step, length, richness) : moments);
        wishes[2 * s + 1] = fmax(wishes[2 * s + 1],
                                 degree == AUTO ? choose_degree(step, length, modes_dimension(dec), richness) : degree);
      }
  comm_max(dec->grid->time, 2 * dec->subdomain_count, wishes);
}

/* Every copy of an object gets the largest of the values that the ranks have for it. */
static stbddc_status agree_on_objects(const Decomposition *dec, double *by_object)
{
  SCOPED double *rows = NULL;
  ALLOCATE(dec->grid->rt, rows, dec->interface);
  for (int32_t o = 0; o < dec->object_count; o++) rows[dec->objects[o].first] = by_object[o];
  TRY(exchange_once((Exchange *)&dec->interface_exchange, COMBINE_MAX, 1, rows));
  for (int32_t o = 0; o < dec->object_count; o++) by_object[o] = rows[dec->objects[o].first];
  return STBDDC_OK;
}

static stbddc_status set_moments(const double *wishes, CoarseSpace *space)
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
  for (int32_t o = 0; o < dec->object_count; o++) space->moments[o] = (int32_t)fmin(moments[o], most);
  return STBDDC_OK;
}

typedef struct {
  const CoarseSpace *space;
  const double *wishes;
} ModesJob;

static stbddc_status create_modes(void *data, int64_t s, int thread)
{
  const ModesJob *job = data;
  const WindowSystem *system = job->space->system;
  (void)thread;
  if (job->space->modes_of[s] != s || !has_joints(system)) return STBDDC_OK;
  return modes_create(system->decomposition, shapes_get(system->shapes, s), (int)job->wishes[2 * s + 1],
                      &job->space->modes[s]);
}

static stbddc_status set_modes(const double *wishes, CoarseSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(dec->grid->rt, hashes, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, space->modes_of, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, space->modes, dec->subdomain_count);
  for (int64_t s = 0; s < dec->subdomain_count; s++)
    hashes[s] = (uint64_t)space->system->shapes->shape_of[s] << 32 | (uint64_t)wishes[2 * s + 1];
  TRY(find_first_equal(dec->grid->rt, dec->subdomain_count, hashes, space->modes_of));
  return parallel_for(dec->grid->rt, dec->subdomain_count, create_modes, &(ModesJob){space, wishes});
}

static bool is_owned(const Decomposition *dec, int32_t o)
{
  return dec->objects[o].first < dec->owned - dec->interior;
}

static stbddc_status count_slots(CoarseSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  ALLOCATE(dec->grid->rt, space->first, dec->subdomain_count + 1);
  int64_t slots = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    slots += coarse_space_modes(space, s)->count;
    for (int32_t j = 0; j < coarse_space_mean_count(space, s); j++) slots += coarse_space_moments(space, s, j) + 1;
    REQUIRE(dec->grid->rt, slots < INT32_MAX, STBDDC_ERROR_LIMIT,
            "the coarse problem has over %d unknowns; use fewer subdomains or shorter slabs", INT32_MAX);
    space->first[s + 1] = (int32_t)slots;
  }
  ALLOCATE(dec->grid->rt, space->labels, slots);
  return STBDDC_OK;
}

/* Each rank numbers the means of the objects that it owns, and then its subdomains' modes. */
static stbddc_status number_dofs(CoarseSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  const Means *means = &space->means;
  SCOPED double *object_label = NULL;
  SCOPED int64_t *mean_label = NULL;
  ALLOCATE(dec->grid->rt, object_label, dec->object_count);
  ALLOCATE(dec->grid->rt, mean_label, means->count);
  int64_t own = 0, most_moments = 0;
  for (const Mean *mean = means->means; mean < means->means + means->count; mean++) {
    own += is_owned(dec, mean->object) ? space->moments[mean->object] + 1 : 0;
    most_moments = MAX(most_moments, space->moments[mean->object]);
  }
  for (int32_t s = 0; s < dec->subdomain_count; s++) own += coarse_space_modes(space, s)->count;
  TRY(grid_checkpoint(dec->grid));
  space->size = comm_sum_integer(dec->grid->space, own);
  most_moments = comm_max_integer(dec->grid->space, most_moments);
  space->component_count = dec->component_count * (int)(1 + most_moments) + has_joints(space->system);
  int64_t next = comm_sum_before(dec->grid->space, own), *label = space->labels;
  for (const Mean *mean = means->means; mean < means->means + means->count && is_owned(dec, mean->object); mean++) {
    if (mean == means->means || mean[-1].object != mean->object) object_label[mean->object] = (double)next;
    next += space->moments[mean->object] + 1;
  }
  TRY(agree_on_objects(dec, object_label));
  for (int32_t m = 0; m < means->count; m++) {
    mean_label[m] = (int64_t)object_label[means->means[m].object];
    object_label[means->means[m].object] += space->moments[means->means[m].object] + 1;
  }

  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t *listed = means->listed + means->start[s], count = coarse_space_mean_count(space, s);
    for (int32_t j = 0; j < count; j++)
      for (int32_t m = 1; m <= coarse_space_moments(space, s, j); m++) *label++ = mean_label[listed[j]] + m;
    for (int32_t j = 0; j < count; j++) *label++ = mean_label[listed[j]];
    for (int32_t m = 0; m < coarse_space_modes(space, s)->count; m++) *label++ = next++;
  }
  return STBDDC_OK;
}

stbddc_status coarse_space_create(const WindowSystem *system, const Options *options, CoarseSpace *space)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *wishes = NULL;
  *space = (CoarseSpace){.system = system, .is_tied = option_real(options, OPTION_BDDC_ALPHA) > 0};
  TRY(means_create(system, options, &space->means));
  ALLOCATE(dec->grid->rt, wishes, 2 * (int64_t)dec->subdomain_count);
  TRY(grid_checkpoint(dec->grid));
  choose(system, options, wishes);
  TRY(set_moments(wishes, space));
  TRY(set_modes(wishes, space));
  TRY(count_slots(space));
  return number_dofs(space);
}

void coarse_space_free(CoarseSpace *space)
{
  for (int32_t s = 0; space->modes && s < space->system->decomposition->subdomain_count; s++)
    RELEASE(space->modes[s].values);
  means_free(&space->means);
  RELEASE(space->moments);
  RELEASE(space->modes_of);
  RELEASE(space->modes);
  RELEASE(space->first);
  RELEASE(space->labels);
}

/* Adds a part of a DOF's coordinates and near-null values to a row. */
static void add_dof(const Decomposition *dec, int64_t dof, double part, double *row)
{
  row += ROW_POSITION;
  for (int axis = 0; axis < dec->dimension; axis++) *row++ += part * dec->coordinates[dof * dec->dimension + axis];
  for (int v = 0; v < dec->near_null_count; v++) *row++ += part * dec->near_null[dof * dec->near_null_count + v];
}

static int32_t field_of_mode(const CoarseSpace *space, int32_t s, int64_t mode)
{
  const Decomposition *dec = space->system->decomposition;
  const double *values = coarse_space_modes(space, s)->values + mode * dec->subdomains[s].free;
  int32_t i = 0;
  while (values[i] == 0) i++;
  return dec->components[dec->subdomains[s].dofs[i]];
}

/* A mean lies at the centroid of its DOFs, where a rigid motion has its mean value. Each moment of each field is a
 * component of its own. A field's first mode is its mean over the subdomain, and counts as a value of the field, so
 * that the next level's modes carry it. The other modes share the last component. */
void coarse_space_describe(const CoarseSpace *space, int32_t s, double *rows)
{
  const Decomposition *dec = space->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const int64_t width = description_width(dec), size = coarse_space_size(space, s);
  const int32_t count = coarse_space_mean_count(space, s), modes = coarse_space_modes(space, s)->count;
  double *moment = rows, *end = rows + (size - modes - count) * width;
  for (int32_t j = 0; j < count; j++, end += width) {
    const int32_t m = space->means.listed[space->means.start[s] + j];
    const Object *object = &dec->objects[space->means.means[m].object];
    for (int32_t i = object->first; i < object->first + object->size; i++)
      if (space->means.mean_of[i] == m) add_dof(dec, dec->interior + i, 1.0 / space->means.means[m].size, end);
    end[ROW_COMPONENT] = dec->components[dec->interior + object->first];
    for (int32_t k = 1; k <= coarse_space_moments(space, s, j); k++, moment += width) {
      memcpy(moment, end, (ROW_POSITION + dec->dimension) * sizeof *end);
      moment[ROW_COMPONENT] += k * dec->component_count;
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

uint64_t coarse_space_hash(const CoarseSpace *space, int64_t s)
{
  const Decomposition *dec = space->system->decomposition;
  uint64_t hash = hash_integer((uint64_t)space->modes_of[s]);
  for (int32_t j = 0; j < dec->subdomains[s].object_count; j++) {
    const int32_t o = dec->subdomains[s].objects[j], *mean_of = space->means.mean_of + dec->objects[o].first;
    hash = hash_integer(hash ^ ((uint64_t)dec->objects[o].size << 32 | (uint64_t)space->moments[o]));
    for (int32_t i = 0; i < dec->objects[o].size; i++)
      hash = hash_integer(hash + (uint64_t)(mean_of[i] < 0 ? 0 : space->means.means[mean_of[i]].size));
  }
  return hash;
}
