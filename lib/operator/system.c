#include "operator/system.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "operator/march.h"

#include <math.h>
#include <string.h>

/* How far diffusion and convection reach in a step, from the matrices alone. */
static void measure_step(const double *mass, double *stiffness, double dt, bool symmetric, StepMatrices *step)
{
  const Shape *shape = step->shape;
  const Sparse k = shape_matrix(shape, stiffness);
  double sum_of_mass = 0, sum_of_stiffness = 0, sum_of_skew = 0;
  for (int32_t i = 0; i < k.rows; i++) {
    sum_of_mass += fabs(mass[shape->diagonal[i]]);
    sum_of_stiffness += fabs(stiffness[shape->diagonal[i]]);
    for (int32_t p = k.start[i]; !symmetric && p < k.start[i + 1] && k.index[p] < i; p++)
      sum_of_skew += fabs(stiffness[p] - stiffness[sparse_find(&k, k.index[p], i)]);
  }
  step->stiffness = sum_of_mass > 0 ? dt * sum_of_stiffness / sum_of_mass : INFINITY;
  step->transport = sum_of_mass > 0 ? dt * sum_of_skew / (2 * sum_of_mass) : 0;
}

/* Backward Euler. A steady problem is one step of size 1 with no mass. */
static stbddc_status form_step(Runtime *rt, const double *mass, double *stiffness, double dt, bool symmetric,
                               StepMatrices *step)
{
  const int32_t count = sparse_count(&step->shape->pattern);
  ALLOCATE(rt, step->diagonal, 2 * (int64_t)count);
  step->mass = step->below = step->diagonal + count;
  for (int32_t p = 0; p < count; p++) {
    step->diagonal[p] = mass[p] + dt * stiffness[p];
    step->below[p] = mass[p];
  }
  measure_step(mass, stiffness, dt, symmetric, step);
  return STBDDC_OK;
}

static size_t bytes_of(const Subassembled *matrix, int32_t s)
{
  return (matrix->start[s + 1] - matrix->start[s]) * sizeof *matrix->values;
}

static bool same_values(const Subassembled *matrix, int32_t s, int32_t t)
{
  return !memcmp(matrix->values + matrix->start[s], matrix->values + matrix->start[t], bytes_of(matrix, s));
}

static stbddc_status form_kinds(WindowSystem *system, const Subassembled *mass, const Subassembled *stiffness,
                                double dt)
{
  const Shapes *shapes = system->shapes;
  Runtime *rt = system->decomposition->grid->rt;
  const int32_t count = system->decomposition->subdomain_count;
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(rt, hashes, count);
  ALLOCATE(rt, first, count);
  ALLOCATE(rt, system->kinds, count);
  ALLOCATE(rt, system->kind_of, count);
  for (int32_t s = 0; s < count; s++) {
    hashes[s] = hash_integer((uint64_t)shapes->shape_of[s]);
    if (shapes->count == count) continue;
    hashes[s] = hash_bytes(hashes[s], mass->values + mass->start[s], bytes_of(mass, s));
    hashes[s] = hash_bytes(hashes[s], stiffness->values + stiffness->start[s], bytes_of(stiffness, s));
  }
  TRY(find_first_equal(rt, count, hashes, first));
  for (int32_t s = 0; s < count; s++) {
    const int32_t t = first[s];
    if (t != s && shapes->shape_of[t] == shapes->shape_of[s] && same_values(mass, s, t) &&
        same_values(stiffness, s, t)) {
      system->kind_of[s] = system->kind_of[t];
      continue;
    }
    system->kind_of[s] = system->kind_count;
    StepMatrices *step = &system->kinds[system->kind_count++];
    step->shape = shapes_get(shapes, s);
    step->user = s;
    TRY(form_step(rt, mass->values + mass->start[s], stiffness->values + stiffness->start[s], dt, stiffness->symmetric,
                  step));
  }
  return STBDDC_OK;
}

stbddc_status system_create(const stbddc_operator *op, Shapes *shapes, const Window *window, WindowSystem *system)
{
  const Grid *grid = shapes->decomposition->grid;
  const bool steady = window->dt == 0;
  *system = (WindowSystem){.decomposition = shapes->decomposition, .shapes = shapes};
  REQUIRE(grid->rt, steady || (op->mass.dependence == STBDDC_CONSTANT && op->stiffness.dependence == STBDDC_CONSTANT),
          STBDDC_ERROR_UNSUPPORTED, "M and K must be constant");
  SCOPED_BY(subassembled_free) Subassembled mass = {0};
  SCOPED_BY(subassembled_free) Subassembled stiffness = {0};
  TRY(assemble_matrix(op, steady ? &(Term){0} : &op->mass, shapes, moment_of_step(window, 0), &mass));
  TRY(assemble_matrix(op, &op->stiffness, shapes, moment_of_step(window, 0), &stiffness));
  system->symmetric = !comm_any(grid->world, !mass.symmetric || !stiffness.symmetric);
  if (!system->symmetric) TRY(repair_convection(shapes, &stiffness));
  return form_kinds(system, &mass, &stiffness, steady ? 1 : window->dt);
}

static void free_work(WindowSystem *system)
{
  RELEASE(system->groups);
  RELEASE(system->slots);
  RELEASE(system->interface);
  RELEASE(system->halo);
  RELEASE(system->packed);
}

stbddc_status system_set_slabs(WindowSystem *system, Slabs slabs)
{
  /* Reserving only widens the buffers of the exchanges. */
  Decomposition *dec = (Decomposition *)system->decomposition;
  Runtime *rt = dec->grid->rt;
  const int64_t width = slabs_row_width(&slabs);
  free_work(system);
  system->slabs = slabs;
  system->group_count = 1;
  ALLOCATE(rt, system->groups, 1);
  system->groups[0] = (LaneRange){0, slabs.lanes};
  ALLOCATE(rt, system->slots, dec->slot_count * width);
  ALLOCATE(rt, system->interface, dec->interface * width);
  ALLOCATE(rt, system->halo, 2 * (int64_t)dec->total);
  ALLOCATE(rt, system->packed, rt->threads * PACKED_VECTORS * packed_length(system));
  TRY(exchange_reserve(&dec->interface_exchange, width));
  TRY(exchange_reserve(&dec->fixed_exchange, width));
  return grid_checkpoint(dec->grid);
}

void system_free(WindowSystem *system)
{
  free_work(system);
  for (int32_t i = 0; i < system->kind_count; i++) RELEASE(system->kinds[i].diagonal);
  RELEASE(system->kinds);
  RELEASE(system->kind_of);
  *system = (WindowSystem){0};
}
