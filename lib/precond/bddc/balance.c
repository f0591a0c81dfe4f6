#include "precond/bddc/balance.h"

#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "precond/bddc/floating.h"

static Ties ties_of(const Balance *balance, int group)
{
  const Slabs *slabs = &balance->system->slabs;
  if (balance->neumann.alpha == 0) return TIES_FORWARD;
  const bool is_last = slabs->first + balance->groups[group].first >= slabs->count - 1;
  return is_last ? TIES_BEFORE_ONLY : TIES_BOTH_WAYS;
}

static stbddc_status split_groups(Balance *balance)
{
  const WindowSystem *system = balance->system;
  ALLOCATE(system->slabs.grid->rt, balance->groups, system->group_count + 1);
  ALLOCATE(system->slabs.grid->rt, balance->system_group, system->group_count + 1);
  for (int g = 0; g < system->group_count; g++) {
    balance->groups[g] = system->groups[g];
    balance->system_group[g] = g;
  }
  int count = system->group_count;
  if (balance->neumann.alpha > 0 && slabs_holds_last(&system->slabs) && balance->groups[count - 1].lanes > 1) {
    balance->groups[count - 1].lanes--;
    balance->groups[count] = (LaneRange){system->slabs.lanes - 1, 1};
    balance->system_group[count++] = system->group_count - 1;
  }
  balance->group_count = count;
  return STBDDC_OK;
}

static stbddc_status create_basis(void *data, int64_t item, int thread)
{
  const Balance *balance = data;
  const int32_t count = balance->system->decomposition->subdomain_count;
  const int group = (int)(item / count);
  if (balance->basis_of[item] != item) return STBDDC_OK;
  const March march = march_prepare(balance->system, (int32_t)(item % count), balance->system_group[group], thread);
  return basis_create(&balance->neumann, &balance->space, &march, ties_of(balance, group), &balance->bases[item]);
}

static stbddc_status create_bases(Balance *balance)
{
  const WindowSystem *system = balance->system;
  Runtime *rt = system->slabs.grid->rt;
  const int32_t subdomains = system->decomposition->subdomain_count, count = balance->group_count * subdomains;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(rt, hashes, count);
  ALLOCATE(rt, balance->basis_of, count);
  ALLOCATE(rt, balance->bases, count);
  balance->basis_count = count;
  for (int32_t i = 0; i < count; i++) {
    const int32_t group = i / subdomains, s = i % subdomains;
    hashes[i] = hash_integer(coarse_space_hash(&balance->space, s) + ties_of(balance, group));
    for (int k = 0; k < (system->steps_differ ? system->slabs.length : 1); k++)
      hashes[i] = hash_integer(hashes[i] + (uint64_t)system_kind(system, s, balance->system_group[group], k));
  }
  TRY(find_first_equal(rt, count, hashes, balance->basis_of));
  return parallel_for(rt, count, create_basis, balance);
}

typedef struct {
  const Balance *balance;
  const Neumann *adjoint;
} ForecastJob;

static stbddc_status create_forecast(void *data, int64_t item, int thread)
{
  const ForecastJob *job = data;
  const Balance *balance = job->balance;
  const int32_t count = balance->system->decomposition->subdomain_count;
  if (balance->basis_of[item] != item) return STBDDC_OK;
  const March march =
      march_prepare(balance->system, (int32_t)(item % count), balance->system_group[item / count], thread);
  return forecast_create(job->adjoint, &balance->bases[item], march, balance->unscale, &balance->forecasts[item]);
}

static stbddc_status create_forecasts(Balance *balance)
{
  const WindowSystem *system = balance->system;
  bool is_wanted = system->slabs.grid->coarse_ranks;
  for (int32_t i = 0; i < balance->basis_count; i++) is_wanted |= balance->bases[i].is_nodal;
  if (!is_wanted) return STBDDC_OK;
  SCOPED_BY(neumann_free) Neumann adjoint = {0};
  ALLOCATE(system->slabs.grid->rt, balance->forecasts, balance->basis_count);
  if (!system->symmetric) TRY(neumann_create_adjoint(&balance->neumann, &adjoint));
  return parallel_for(system->slabs.grid->rt, balance->basis_count, create_forecast,
                      &(ForecastJob){balance, system->symmetric ? &balance->neumann : &adjoint});
}

static stbddc_status create_coarse(Balance *balance)
{
  const WindowSystem *system = balance->system;
  Runtime *rt = system->slabs.grid->rt;
  const int64_t length = balance->space.first[system->decomposition->subdomain_count] * (system->slabs.lanes + 1L);
  SCOPED CoarseElement *elements = NULL;
  ALLOCATE(rt, elements, balance->basis_count);
  for (int32_t i = 0; i < balance->basis_count; i++) {
    const Basis *basis = &balance->bases[balance->basis_of[i]];
    const int32_t count = system->decomposition->subdomain_count;
    const StepMatrices *step = &system->kinds[system_kind(system, i % count, balance->system_group[i / count], 0)];
    const double steps = system->slabs.length, diameter = MAX(1, step->shape->diameter);
    elements[i] = (CoarseElement){basis->constraints.size,
                                  basis->constraints.initial,
                                  basis->element,
                                  basis->below,
                                  step->stiffness * steps / (diameter * diameter),
                                  step->transport * steps / diameter};
    balance->most_columns = MAX(balance->most_columns, basis->constraints.size + basis->constraints.initial);
  }
  ALLOCATE(rt, balance->coarse_values, length);
  ALLOCATE(rt, balance->coarse_loads, length);
  ALLOCATE(rt, balance->coefficients, rt->threads * balance->most_columns * MAX_WIDTH);
  return coarse_set_elements(balance->coarse, balance->group_count, balance->groups, elements,
                             balance_is_symmetric(system));
}

stbddc_status balance_create(const Interior *interior, const Options *options, MethodFacts *facts, Balance *balance)
{
  const WindowSystem *system = balance->system = interior->system;
  const double start = clock_seconds();
  balance->unscale = interior->unscale;
  TRY(weights_create(interior, (Weighting)option_integer(options, OPTION_BDDC_WEIGHTS), &balance->weights));
  const double weighted = clock_seconds();
  TRY(coarse_space_create(system, options, &balance->space));
  /* Each part goes upward as early as it can, and the next level works on it during the factoring that follows. */
  TRY(coarse_create(&balance->space, options, &balance->coarse));
  double factoring = weighted - start - clock_seconds();
  TRY(neumann_create(system, option_real(options, OPTION_BDDC_ALPHA), &balance->neumann));
  factoring += clock_seconds();
  TRY(split_groups(balance));
  TRY(create_bases(balance));
  TRY(create_coarse(balance));
  TRY(create_forecasts(balance));
  factoring -= clock_seconds();
  TRY(interior_factor(interior));
  factoring += clock_seconds();
  TRY(coarse_finish(balance->coarse, facts));
  facts->factor_seconds += factoring;
  facts->coarse_seconds += clock_seconds() - start - factoring;
  return STBDDC_OK;
}

void balance_free(Balance *balance)
{
  for (int32_t i = 0; i < balance->basis_count; i++) basis_free(&balance->bases[i]);
  for (int32_t i = 0; balance->forecasts && i < balance->basis_count; i++) forecast_free(&balance->forecasts[i]);
  RELEASE(balance->forecasts);
  weights_free(&balance->weights);
  neumann_free(&balance->neumann);
  coarse_space_free(&balance->space);
  coarse_destroy(balance->coarse);
  RELEASE(balance->groups);
  RELEASE(balance->system_group);
  RELEASE(balance->basis_of);
  RELEASE(balance->bases);
  RELEASE(balance->coarse_values);
  RELEASE(balance->coarse_loads);
  RELEASE(balance->coefficients);
}

typedef struct {
  const Balance *balance;
  bool in_floats;
  const double *r;
  double *z;
} Application;

/* A march's part of everything. */
typedef struct {
  const Basis *basis;
  Trace trace;
  int64_t stride;
  double *values, *loads, *coefficients;
} Part;

static Part find_part(const Application *job, const March *march)
{
  const Balance *balance = job->balance;
  const WindowSystem *system = balance->system;
  const int64_t lanes = system->slabs.lanes, at = balance->space.first[march->s] * (lanes + 1) + 1 + march->first;
  return (Part){&balance->bases[balance->basis_of[march->group * system->decomposition->subdomain_count + march->s]],
                {system->slots + march->sub->first_slot * slabs_row_width(&system->slabs) + march->first,
                 job->z + joint_offset(system, march), lanes},
                lanes + 1,
                balance->coarse_values + at,
                balance->coarse_loads + at,
                balance->coefficients + march->thread * balance->most_columns * MAX_WIDTH};
}

/* With shooting, a slab starts from the mismatch at the end of the slab before. */
static void load_mismatch(const Application *job, const March *march)
{
  const WindowSystem *system = job->balance->system;
  const Subdomain *sub = march->sub;
  const NeumannStep *step = &job->balance->neumann.steps[system_kind(system, march->s, march->group, 0)];
  RowMap map = joint_map(system, march, job->balance->unscale);
  map.places = step->joint;
  packed_load_preceding(march, map, job->r + sub->first_interior * map.stride, system->halo + sub->first_interior,
                        sub->free, march->packed[0]);
  static const double zeros[MAX_WIDTH];
  packed_load(march, (RowMap){sub->shared, .places = step->place + sub->interior}, zeros, SET, march->packed[0]);
}

/* And the joint is the slab's own last step, plus the mismatch there. */
static void add_mismatch(const Application *job, const March *march)
{
  const int64_t at = joint_offset(job->balance->system, march);
  const RowMap map = joint_map(job->balance->system, march, job->balance->unscale);
  lanes_move_scaled(march->rt, map.count, march->lanes, map.scales, job->r + at, map.stride, NULL, ADD, job->z + at,
                    map.stride, NULL);
}

/* Gives the march its share of the residual. Returns the march with the system's number for its group. */
static March load_march(const Application *job, const March *march, bool in_floats, const Part *part)
{
  const WindowSystem *system = job->balance->system;
  const Sparse split = sparse_rows(&job->balance->weights.split, march->sub->first_slot, march->sub->shared);
  const int64_t lanes = system->slabs.lanes, row = slabs_row_width(&system->slabs);
  for (RowPiece piece = {0}; march_next_piece(&system->slabs, march, &piece);)
    lanes_multiply(march->rt, &split, piece.length, job->r + joint_length(system) + piece.first, row, SET,
                   system->slots + march->sub->first_slot * row + piece.first, row);
  March in_system = march_in_floats(*march, in_floats);
  in_system.group = job->balance->system_group[march->group];
  if (job->balance->unscale) load_mismatch(job, &in_system);
  else if (has_joints(system))
    lanes_move(march->rt, march->sub->interior, march->lanes, job->r + joint_offset(system, march), lanes, NULL, SET,
               part->trace.joint, lanes, NULL);
  return in_system;
}

static void forecast_alone(void *data, const March *march)
{
  const Application *job = data;
  const Balance *balance = job->balance;
  const Part part = find_part(job, march);
  const March loaded = load_march(job, march, false, &part);
  forecast_load(&balance->forecasts[part.basis - balance->bases], part.basis, &loaded, balance->unscale, part.trace,
                part.values, part.stride);
}

/* y, and the subdomain's part D C y of the coarse load. */
static void solve_alone(void *data, const March *march)
{
  const Application *job = data;
  const Runtime *rt = march->rt;
  const Part part = find_part(job, march);
  const int64_t size = part.basis->constraints.size;
  const bool shooting = job->balance->unscale;
  if (!march->sub->shared && !has_joints(job->balance->system)) return;
  const March loaded = load_march(job, march, job->in_floats, &part);
  if (part.basis->is_nodal) floating_deflate(part.basis, part.values, part.stride, part.trace.shared);
  neumann_march(&job->balance->neumann, &loaded, (NeumannForm){part.basis->ties == TIES_BOTH_WAYS, shooting, !shooting},
                part.trace);

  basis_measure(rt, part.basis, march->lanes, part.trace, part.coefficients, march->width);
  lanes_multiply_dense(rt, size, size, part.basis->diagonal, size, march->lanes, part.coefficients, march->width, SET,
                       part.loads, part.stride);
}

/* Adds X m + Y v. */
static void add_coarse_solution(void *data, const March *march)
{
  const Application *job = data;
  const Runtime *rt = march->rt;
  const Part part = find_part(job, march);
  const Basis *basis = part.basis;
  const Constraints *c = &basis->constraints;
  const int64_t lanes = march->lanes, width = march->width, columns = basis->functions.stride;
  const double *before = part.values + (c->size - c->initial) * part.stride - 1;
  double *m = part.coefficients;

  lanes_multiply_dense(rt, c->active, c->size, basis->diagonal, c->size, lanes, part.values, part.stride, SET, m,
                       width);
  lanes_multiply_dense(rt, c->active, c->initial, basis->below, c->initial, lanes, before, part.stride, SUBTRACT, m,
                       width);
  lanes_move(rt, c->active, lanes, part.loads, part.stride, NULL, SUBTRACT, m, width, NULL);
  lanes_move(rt, c->initial, lanes, before, part.stride, NULL, SET, m + c->active * width, width, NULL);
  lanes_multiply_dense(rt, c->on_shared.columns, columns, basis->functions.shared, columns, lanes, m, width, ADD,
                       part.trace.shared, part.trace.stride);
  lanes_multiply_dense(rt, has_joints(job->balance->system) ? march->sub->interior : 0, columns, basis->functions.joint,
                       columns, lanes, m, width, ADD, part.trace.joint, part.trace.stride);
  if (job->balance->unscale) add_mismatch(job, march);
}

void balance_apply(const Balance *balance, bool in_floats, const double *r, double *z)
{
  const WindowSystem *system = balance->system;
  Application job = {balance, in_floats, r, z};
  if (balance->unscale && system->slabs.lanes) interior_pass_on(system, r);
  if (balance->forecasts) {
    /* Sent first, so that the coarse ranks work while the subdomains march. */
    for_each_march(system, balance->group_count, balance->groups, forecast_alone, &job);
    coarse_solve_begin(balance->coarse, balance->coarse_values);
  }
  for_each_march(system, balance->group_count, balance->groups, solve_alone, &job);
  if (!balance->forecasts) coarse_solve_begin(balance->coarse, balance->coarse_loads);
  coarse_solve_end(balance->coarse, balance->coarse_values);
  for_each_march(system, balance->group_count, balance->groups, add_coarse_solution, &job);
  decomposition_assemble(system->decomposition, &balance->weights.average, slabs_row_width(&system->slabs),
                         system->slots, z + joint_length(system));
}
