#include "precond/bddc/interface_preconditioner.h"
#include "base/parallel.h"
#include "precond/bddc/adaptive/adaptive.h"
#include "precond/bddc/local/precision.h"
#include "precond/bddc/primal/nodal_basis.h"

static TimeCoupling coupling_of(const InterfacePreconditioner *bddc, int group)
{
  const Slabs *slabs = &bddc->system->slabs;
  if (bddc->neumann.alpha == 0) return COUPLED_FORWARD;
  const bool is_last = slabs->first + bddc->groups[group].first >= slabs->count - 1;
  return is_last ? COUPLED_BEFORE_ONLY : COUPLED_BOTH_WAYS;
}

static stbddc_status split_groups(InterfacePreconditioner *bddc)
{
  const LocalSystem *system = bddc->system;
  ALLOCATE(system->grid->rt, bddc->groups, system->group_count + 1);
  ALLOCATE(system->grid->rt, bddc->system_group, system->group_count + 1);
  for (int g = 0; g < system->group_count; g++) {
    bddc->groups[g] = system->groups[g];
    bddc->system_group[g] = g;
  }
  int count = system->group_count;
  if (bddc->neumann.alpha > 0 && slabs_holds_last(&system->slabs) && bddc->groups[count - 1].lanes > 1) {
    bddc->groups[count - 1].lanes--;
    bddc->groups[count] = (LaneRange){system->slabs.lanes - 1, 1};
    bddc->system_group[count++] = system->group_count - 1;
  }
  bddc->group_count = count;
  return STBDDC_OK;
}

static stbddc_status create_basis(void *data, int64_t item, int thread)
{
  const InterfacePreconditioner *bddc = data;
  const int32_t count = bddc->system->decomposition->subdomain_count;
  const int group = (int)(item / count);
  if (bddc->basis_of[item] != item) return STBDDC_OK;
  const March march = march_prepare(&bddc->work->marches, (int32_t)(item % count), bddc->system_group[group], thread);
  TRY(basis_create(&bddc->neumann, &bddc->space, &march, coupling_of(bddc, group), &bddc->bases[item]));
  if (bddc->roughness > 0) return basis_narrow(bddc->system->grid->rt, &bddc->bases[item]);
  return nodal_basis_create(&bddc->neumann, &march, &bddc->bases[item]);
}

static int32_t matrices_of_basis(const InterfacePreconditioner *bddc, int32_t basis, int k)
{
  const int32_t count = bddc->system->decomposition->subdomain_count;
  return local_system_find(bddc->system, basis % count, bddc->system_group[basis / count], k);
}

static bool have_equal_bases(const void *data, int32_t i, int32_t j)
{
  const InterfacePreconditioner *bddc = data;
  const int32_t count = bddc->system->decomposition->subdomain_count;
  bool equal = coupling_of(bddc, i / count) == coupling_of(bddc, j / count) &&
               primal_spaces_are_equal(&bddc->space, i % count, j % count);
  for (int k = 0; k < bddc->system->distinct_steps; k++)
    equal &= matrices_of_basis(bddc, i, k) == matrices_of_basis(bddc, j, k);
  return equal;
}

static stbddc_status create_bases(InterfacePreconditioner *bddc)
{
  const LocalSystem *system = bddc->system;
  Runtime *rt = system->grid->rt;
  const int32_t subdomains = system->decomposition->subdomain_count, count = bddc->group_count * subdomains;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(rt, hashes, count);
  ALLOCATE(rt, bddc->basis_of, count);
  ALLOCATE(rt, bddc->bases, count);
  bddc->basis_count = count;
  for (int32_t i = 0; i < count; i++) {
    hashes[i] = hash_integer(primal_space_hash(&bddc->space, i % subdomains) + coupling_of(bddc, i / subdomains));
    for (int k = 0; k < system->distinct_steps; k++)
      hashes[i] = hash_integer(hashes[i] + (uint64_t)matrices_of_basis(bddc, i, k));
  }
  TRY(find_first_equal(rt, count, hashes, have_equal_bases, bddc, bddc->basis_of));
  return parallel_for(rt, count, create_basis, bddc);
}

static stbddc_status create_test_basis(void *data, int64_t item, int thread)
{
  const InterfacePreconditioner *bddc = data;
  const int32_t count = bddc->system->decomposition->subdomain_count;
  if (bddc->basis_of[item] != item) return STBDDC_OK;
  const March march =
      march_prepare(&bddc->work->marches, (int32_t)(item % count), bddc->system_group[item / count], thread);
  return test_basis_create(&bddc->neumann, &bddc->bases[item], march, bddc->unscale, &bddc->test_bases[item]);
}

static stbddc_status create_test_bases(InterfacePreconditioner *bddc)
{
  const LocalSystem *system = bddc->system;
  bool is_wanted = system->grid->coarse_ranks;
  for (int32_t i = 0; i < bddc->basis_count; i++) is_wanted |= bddc->bases[i].is_nodal;
  if (!is_wanted) return STBDDC_OK;
  ALLOCATE(system->grid->rt, bddc->test_bases, bddc->basis_count);
  return parallel_for(system->grid->rt, bddc->basis_count, create_test_basis, bddc);
}

static stbddc_status create_coarse(InterfacePreconditioner *bddc)
{
  const LocalSystem *system = bddc->system;
  Runtime *rt = system->grid->rt;
  const int64_t length = bddc->space.first[system->decomposition->subdomain_count] * (system->slabs.lanes + 1L);
  SCOPED CoarseElement *elements = NULL;
  ALLOCATE(rt, elements, bddc->basis_count);
  for (int32_t i = 0; i < bddc->basis_count; i++) {
    const CoarseBasis *basis = &bddc->bases[bddc->basis_of[i]];
    const StepScales *step = &system->matrices[matrices_of_basis(bddc, i, 0)].scales;
    const double steps = system->slabs.length, diameter = MAX(1, step->diameter);
    elements[i] = (CoarseElement){basis->constraints.size,
                                  basis->constraints.initial,
                                  basis->element,
                                  basis->below,
                                  step->stiffness_ratio * steps / (diameter * diameter),
                                  step->courant * steps / diameter};
    bddc->most_columns = MAX(bddc->most_columns, basis->constraints.size + basis->constraints.initial);
  }
  ALLOCATE(rt, bddc->coarse_values, length);
  ALLOCATE(rt, bddc->coarse_loads, length);
  ALLOCATE(rt, bddc->coefficients, rt->threads * bddc->most_columns * MAX_WIDTH);
  return coarse_set_elements(bddc->coarse, bddc->group_count, bddc->groups, elements, interface_is_symmetric(system));
}

stbddc_status interface_preconditioner_create(const SchurComplement *schur, const Method *recursion,
                                              const Options *options, MethodFacts *facts, InterfacePreconditioner *bddc)
{
  const LocalSystem *system = bddc->system = schur->system;
  const double start = clock_seconds();
  bddc->work = schur->work;
  bddc->unscale = schur->unscale;
  TRY(neumann_create(system, option_real(options, OPTION_BDDC_ALPHA), &bddc->neumann));
  double factoring = clock_seconds() - start;
  TRY(precision_judge(schur, &bddc->neumann, options, &bddc->roughness));
  TRY(adaptive_choose(schur, &bddc->neumann, options, &bddc->weights, &bddc->space));
  TRY(primal_space_create(system, options, &bddc->space));
  /* Each part goes upward as early as it can, and the next level works on it during what follows. */
  TRY(coarse_create(&bddc->space, recursion, options, &bddc->coarse));
  TRY(split_groups(bddc));
  TRY(create_bases(bddc));
  TRY(create_coarse(bddc));
  TRY(create_test_bases(bddc));
  factoring -= clock_seconds();
  TRY(schur_factor(schur));
  if (bddc->roughness > 0) TRY(precision_lower(schur, &bddc->neumann, &bddc->roughness));
  factoring += clock_seconds();
  TRY(coarse_finish(bddc->coarse, facts));
  facts->factor_seconds += factoring;
  facts->coarse_seconds += clock_seconds() - start - factoring;
  return STBDDC_OK;
}

void interface_preconditioner_free(InterfacePreconditioner *bddc)
{
  for (int32_t i = 0; i < bddc->basis_count; i++) basis_free(&bddc->bases[i]);
  for (int32_t i = 0; bddc->test_bases && i < bddc->basis_count; i++) test_basis_free(&bddc->test_bases[i]);
  weights_free(&bddc->weights);
  neumann_free(&bddc->neumann);
  primal_space_free(&bddc->space);
  coarse_destroy(bddc->coarse);
  RELEASE(bddc->test_bases, bddc->groups, bddc->system_group, bddc->basis_of, bddc->bases, bddc->coarse_values,
          bddc->coarse_loads, bddc->coefficients);
}

typedef struct {
  const InterfacePreconditioner *bddc;
  bool in_floats;
  const double *r;
  double *z;
} Application;

/* A march's part of everything. */
typedef struct {
  const CoarseBasis *basis;
  Trace trace;
  int64_t stride;
  double *values, *loads, *coefficients;
} MarchData;

static MarchData find_data(const Application *job, const March *march)
{
  const InterfacePreconditioner *bddc = job->bddc;
  const LocalSystem *system = bddc->system;
  const int64_t lanes = system->slabs.lanes, at = bddc->space.first[march->s] * (lanes + 1) + 1 + march->first;
  return (MarchData){&bddc->bases[bddc->basis_of[march->group * system->decomposition->subdomain_count + march->s]],
                     {job->bddc->work->slots + march->sub->first_slot * system->width + march->first,
                      job->z + time_interface_offset(system, march), lanes},
                     lanes + 1,
                     bddc->coarse_values + at,
                     bddc->coarse_loads + at,
                     bddc->coefficients + march->thread * bddc->most_columns * MAX_WIDTH};
}

/* With shooting, a slab starts from the mismatch at the end of the slab before. */
static void load_mismatch(const Application *job, const March *march)
{
  const LocalSystem *system = job->bddc->system;
  const Subdomain *sub = march->sub;
  const NeumannStep *step = &job->bddc->neumann.steps[local_system_find(system, march->s, march->group, 0)];
  RowMap map = time_interface_map(system, march, job->bddc->unscale);
  map.places = step->end;
  packed_load_preceding(march, map, job->r + sub->first_interior * map.stride,
                        job->bddc->work->before + sub->first_interior, sub->free, march->packed[0]);
  static const double zeros[MAX_WIDTH];
  packed_load(march, (RowMap){sub->shared, .places = step->place + sub->interior}, zeros, SET, march->packed[0]);
}

/* With shooting, the time interface is the slab's own last step, plus the mismatch there. */
static void add_mismatch(const Application *job, const March *march)
{
  const int64_t at = time_interface_offset(job->bddc->system, march);
  const RowMap map = time_interface_map(job->bddc->system, march, job->bddc->unscale);
  lanes_move_scaled(march->rt, map.count, march->lanes, map.scales, job->r + at, map.stride, NULL, ADD, job->z + at,
                    map.stride, NULL);
}

/* Gives the march its share of the residual. Returns the march with the system's number for its group. */
static March load_march(const Application *job, const March *march, bool in_floats, const MarchData *part)
{
  const LocalSystem *system = job->bddc->system;
  const Sparse split = sparse_rows(&job->bddc->weights.split, march->sub->first_slot, march->sub->shared);
  const int64_t lanes = system->slabs.lanes, row = system->width;
  for (RowPiece piece = {0}; march_next_piece(&system->slabs, march, &piece);)
    lanes_multiply(march->rt, &split, piece.length, job->r + time_interface_length(system) + piece.first, row, SET,
                   job->bddc->work->slots + march->sub->first_slot * row + piece.first, row);
  March in_system = march_in_floats(*march, in_floats);
  in_system.group = job->bddc->system_group[march->group];
  if (job->bddc->unscale) load_mismatch(job, &in_system);
  else if (has_time_interface(system))
    lanes_move(march->rt, march->sub->interior, march->lanes, job->r + time_interface_offset(system, march), lanes,
               NULL, SET, part->trace.end, lanes, NULL);
  return in_system;
}

static void restrict_to_coarse(void *data, const March *march)
{
  const Application *job = data;
  const InterfacePreconditioner *bddc = job->bddc;
  const MarchData part = find_data(job, march);
  const March loaded = load_march(job, march, false, &part);
  test_basis_apply(&bddc->test_bases[part.basis - bddc->bases], part.basis, &loaded, bddc->unscale, part.trace,
                   part.values, part.stride);
}

/* y, and the subdomain's part D C y of the coarse load. */
static void solve_neumann(void *data, const March *march)
{
  const Application *job = data;
  const Runtime *rt = march->rt;
  const MarchData part = find_data(job, march);
  const int64_t size = part.basis->constraints.size;
  const bool shooting = job->bddc->unscale;
  if (!march->sub->shared && !has_time_interface(job->bddc->system)) return;
  const March loaded = load_march(job, march, job->in_floats, &part);
  if (part.basis->is_nodal) nodal_basis_deflate(part.basis, part.values, part.stride, part.trace.shared);
  neumann_march(&job->bddc->neumann, &loaded,
                (NeumannForm){part.basis->coupling == COUPLED_BOTH_WAYS, shooting, !shooting}, part.trace);

  basis_measure(rt, part.basis, march->lanes, part.trace, part.coefficients, march->width);
  lanes_multiply_dense(rt, size, size, part.basis->diagonal, size, march->lanes, part.coefficients, march->width, SET,
                       part.loads, part.stride);
}

/* Adds X m + Y v. */
static void add_coarse_solution(void *data, const March *march)
{
  const Application *job = data;
  const Runtime *rt = march->rt;
  const MarchData part = find_data(job, march);
  const CoarseBasis *basis = part.basis;
  const PrimalConstraints *c = &basis->constraints;
  const int64_t lanes = march->lanes, width = march->width;
  const double *before = part.values + (c->size - c->initial) * part.stride - 1;
  double *m = part.coefficients;

  lanes_multiply_dense(rt, c->active, c->size, basis->diagonal, c->size, lanes, part.values, part.stride, SET, m,
                       width);
  lanes_multiply_dense(rt, c->active, c->initial, basis->below, c->initial, lanes, before, part.stride, SUBTRACT, m,
                       width);
  lanes_move(rt, c->active, lanes, part.loads, part.stride, NULL, SUBTRACT, m, width, NULL);
  lanes_move(rt, c->initial, lanes, before, part.stride, NULL, SET, m + c->active * width, width, NULL);
  basis_add_functions(rt, basis, lanes, m, width, part.trace);
  if (job->bddc->unscale) add_mismatch(job, march);
}

void interface_preconditioner_apply(const InterfacePreconditioner *bddc, bool in_floats, const double *r, double *z)
{
  const LocalSystem *system = bddc->system;
  Application job = {bddc, in_floats, r, z};
  if (bddc->unscale && system->slabs.lanes) interface_fetch_preceding(system, r, bddc->work->before);
  if (bddc->test_bases) {
    /* Sent first, so that the coarse ranks work while the subdomains march. */
    for_each_march(&bddc->work->marches, bddc->group_count, bddc->groups, restrict_to_coarse, &job);
    coarse_solve_begin(bddc->coarse, bddc->coarse_values);
  }
  for_each_march(&bddc->work->marches, bddc->group_count, bddc->groups, solve_neumann, &job);
  if (!bddc->test_bases) coarse_solve_begin(bddc->coarse, bddc->coarse_loads);
  coarse_solve_end(bddc->coarse, bddc->coarse_values);
  for_each_march(&bddc->work->marches, bddc->group_count, bddc->groups, add_coarse_solution, &job);
  decomposition_assemble(system->decomposition, &bddc->weights.average, &bddc->work->exchange, bddc->work->slots,
                         z + time_interface_length(system));
}
