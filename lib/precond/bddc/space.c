#include "precond/bddc/space.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"

#include <math.h>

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
    for (int g = 0; g < system->group_count; g++)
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

/* Each rank numbers the objects that it owns, and then its subdomains' modes. */
static stbddc_status number_dofs(CoarseSpace *space)
{
  const Decomposition *dec = space->system->decomposition;
  SCOPED double *object_label = NULL;
  ALLOCATE(dec->grid->rt, object_label, dec->object_count);
  ALLOCATE(dec->grid->rt, space->first, dec->subdomain_count + 1);
  int64_t own = 0, slots = 0;
  for (int32_t o = 0; o < dec->object_count; o++) own += is_owned(dec, o) ? space->moments[o] + 1 : 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    own += coarse_space_modes(space, s)->count;
    slots += coarse_space_modes(space, s)->count;
    for (int32_t j = 0; j < dec->subdomains[s].object_count; j++)
      slots += space->moments[dec->subdomains[s].objects[j]] + 1;
    REQUIRE(dec->grid->rt, slots < INT32_MAX, STBDDC_ERROR_LIMIT,
            "the coarse problem has over %d unknowns; use fewer subdomains or shorter slabs", INT32_MAX);
    space->first[s + 1] = (int32_t)slots;
  }
  ALLOCATE(dec->grid->rt, space->labels, slots);
  TRY(grid_checkpoint(dec->grid));
  space->size = comm_sum_integer(dec->grid->space, own);
  int64_t next = comm_sum_before(dec->grid->space, own), *label = space->labels;
  for (int32_t o = 0; o < dec->object_count && is_owned(dec, o); next += space->moments[o++] + 1)
    object_label[o] = (double)next;
  TRY(agree_on_objects(dec, object_label));

  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    for (int32_t j = 0; j < sub->object_count; j++)
      for (int32_t m = 1; m <= space->moments[sub->objects[j]]; m++)
        *label++ = (int64_t)object_label[sub->objects[j]] + m;
    for (int32_t j = 0; j < sub->object_count; j++) *label++ = (int64_t)object_label[sub->objects[j]];
    for (int32_t m = 0; m < coarse_space_modes(space, s)->count; m++) *label++ = next++;
  }
  return STBDDC_OK;
}

stbddc_status coarse_space_create(const WindowSystem *system, const Options *options, CoarseSpace *space)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *wishes = NULL;
  *space = (CoarseSpace){.system = system};
  ALLOCATE(dec->grid->rt, wishes, 2 * (int64_t)dec->subdomain_count);
  TRY(grid_checkpoint(dec->grid));
  choose(system, options, wishes);
  TRY(set_moments(wishes, space));
  TRY(set_modes(wishes, space));
  return number_dofs(space);
}

void coarse_space_free(CoarseSpace *space)
{
  for (int32_t s = 0; space->modes && s < space->system->decomposition->subdomain_count; s++)
    RELEASE(space->modes[s].values);
  RELEASE(space->moments);
  RELEASE(space->modes_of);
  RELEASE(space->modes);
  RELEASE(space->first);
  RELEASE(space->labels);
}

uint64_t coarse_space_hash(const CoarseSpace *space, int64_t s)
{
  const Decomposition *dec = space->system->decomposition;
  uint64_t hash = hash_integer((uint64_t)space->modes_of[s]);
  for (int32_t j = 0; j < dec->subdomains[s].object_count; j++) {
    const int32_t o = dec->subdomains[s].objects[j];
    hash = hash_integer(hash ^ ((uint64_t)dec->objects[o].size << 32 | (uint64_t)space->moments[o]));
  }
  return hash;
}
