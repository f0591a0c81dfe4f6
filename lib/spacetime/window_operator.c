#include "spacetime/window_operator.h"
#include "base/parallel.h"
#include "comm/room.h"

static stbddc_status list_rows(WindowOperator *a)
{
  const Stages *stages = a->layout->stages;
  const Decomposition *space = stages->space->decomposition;
  SCOPED int32_t *local = NULL;
  ALLOCATE(space->grid->rt, local, (int64_t)space->largest * stages->count);
  ALLOCATE(space->grid->rt, a->rows, a->first_dof[space->subdomain_count] * stages->count);
  ALLOCATE(space->grid->rt, a->slot_rows, a->first_dof[space->subdomain_count] * stages->count);
  for (int32_t s = 0, at = 0; s < space->subdomain_count; s++) {
    const Subdomain *sub = &a->layout->decomposition->subdomains[s];
    stages_local_rows(stages, s, local);
    for (int stage = 0; stage < stages->count; stage++)
      for (int32_t i = 0; i < space->subdomains[s].total; i++, at++) {
        a->rows[at] = sub->dofs[local[i * stages->count + stage]];
        a->slot_rows[at] = sub->first_slot + local[i * stages->count + stage] - sub->interior;
      }
  }
  return STBDDC_OK;
}

stbddc_status window_operator_create(const Problem *problem, const WindowLayout *layout, const Scheme *scheme,
                                     WindowOperator *a)
{
  const Decomposition *space = layout->space, *dec = layout->decomposition;
  Runtime *rt = space->grid->rt;
  *a = (WindowOperator){problem, layout, *scheme, .mass.constant = &problem->mass.local,
                        .stiffness.constant = &problem->stiffness.local};
  ALLOCATE(rt, a->start, space->subdomain_count + 1);
  ALLOCATE(rt, a->first_dof, space->subdomain_count + 1);
  for (int32_t s = 0; s < space->subdomain_count; s++) {
    a->start[s + 1] = a->start[s] + patterns_entries(&problem->patterns, s);
    a->first_dof[s + 1] = a->first_dof[s] + space->subdomains[s].total;
  }
  TRY(march_space_create(space, PRODUCT_VECTORS + scheme->stages, &a->marches));
  ALLOCATE(rt, a->slots, dec->slot_count * layout->width);
  ALLOCATE(rt, a->interface, dec->interface * layout->width);
  ALLOCATE(rt, a->before, 2 * (int64_t)dec->total);
  TRY(exchange_create(&dec->interface_plan, layout->width, &a->exchange));
  return list_rows(a);
}

void window_operator_free(WindowOperator *a)
{
  RELEASE(a->start, a->mass.values, a->stiffness.values, a->staged.values, a->first_dof, a->rows, a->slot_rows);
  march_space_free(&a->marches);
  RELEASE(a->slots, a->interface, a->before);
  exchange_free(&a->exchange);
  *a = (WindowOperator){0};
}

void window_operator_start(WindowOperator *a, const Window *window)
{
  a->window = *window;
  a->held = MAX(1, slabs_held_steps(&a->layout->slabs, window->steps));
  a->lanes = MAX(1, a->layout->slabs.lanes);
  a->mass.term = a->stiffness.term = NULL;
}

static stbddc_status reserve(const WindowOperator *a, int64_t length, Series *series)
{
  const Grid *grid = a->layout->grid;
  if (series->values && length <= series->capacity) return STBDDC_OK;
  RELEASE(series->values);
  TRY(room_require(grid, (double)length, "the matrices of the window", "set a shorter window"));
  ALLOCATE(grid->rt, series->values, length);
  series->capacity = length;
  return STBDDC_OK;
}

typedef struct {
  const WindowOperator *a;
  const Series *series;
  int k, stage, first;
} Block;

static stbddc_status interleave(void *data, int64_t s, int thread UNUSED)
{
  const Block *block = data;
  const WindowOperator *a = block->a;
  const int64_t entries = a->start[a->layout->decomposition->subdomain_count];
  const int lanes = window_block_lanes(a, block->first);
  double *restrict values = window_values(a, block->series, s, block->k, block->stage, block->first);
  for (int64_t p = a->start[s]; p < a->start[s + 1]; p++)
    for (int lane = 0; lane < lanes; lane++) *values++ = a->staged.values[lane * entries + p];
  return STBDDC_OK;
}

/* Asks for the term at one stage of a held step, as the staged matrix with this number. */
static stbddc_status stage_matrix(const WindowOperator *a, const Term *term, const Iterate *iterate, int64_t held_step,
                                  int stage, int64_t number)
{
  const WindowLayout *layout = a->layout;
  const int64_t step = slabs_step(&layout->slabs, 0, 0) + held_step;
  const Moment moment = term_reads_solution(term) ? iterate_moment(iterate, &a->window, step, stage)
                                                  : moment_in_step(&a->window, step, a->scheme.point[stage]);
  /* The ranks complete a nodal iterate together, so they must also stop together. */
  const bool is_together = term->as_vector && term_reads_solution(term);
  if (is_together) iterate_share(iterate);
  const stbddc_status status = problem_assemble(
      a->problem, term, moment, a->staged.values + number * a->start[layout->decomposition->subdomain_count]);
  const bool has_failed = is_together ? comm_any(layout->grid->space, status) : status;
  return has_failed ? grid_agree(layout->grid, status) : STBDDC_OK;
}

static stbddc_status assemble_block(const Term *term, const Iterate *iterate, Block *block)
{
  const WindowOperator *a = block->a;
  for (int lane = 0; lane < window_block_lanes(a, block->first); lane++)
    TRY(stage_matrix(a, term, iterate, window_held_step(a, block->first + lane, block->k), block->stage, lane));
  return parallel_for(a->layout->grid->rt, a->layout->decomposition->subdomain_count, interleave, block);
}

/* Makes room for a series that varies, and for so many staged matrices. */
static stbddc_status begin_series(WindowOperator *a, const Term *term, int64_t staged, Series *series)
{
  const WindowLayout *layout = a->layout;
  const int64_t entries = a->start[layout->decomposition->subdomain_count];
  series->term = NULL;
  TRY(reserve(a, entries * layout->slabs.length * layout->stages->count * a->lanes, series));
  TRY(reserve(a, entries * staged, &a->staged));
  const bool communicates = term->as_vector && (term_reads_solution(term) || a->problem->op->mesh->rows);
  return communicates ? grid_checkpoint(layout->grid) : STBDDC_OK;
}

static stbddc_status assemble_series(WindowOperator *a, const Term *term, const Iterate *iterate, Series *series)
{
  const WindowLayout *layout = a->layout;
  series->varies = !series->constant->values || term == &a->problem->op->jacobian;
  if (!series->varies || (series->term == term && !term_reads_solution(term))) return STBDDC_OK;
  TRY(begin_series(a, term, window_block_lanes(a, 0), series));
  for (int first = 0; first < a->lanes; first += MAX_WIDTH)
    for (int k = 0; k < layout->slabs.length; k++)
      for (int stage = 0; stage < layout->stages->count && a->scheme.weight[stage] != 0; stage++)
        TRY(assemble_block(term, iterate, &(Block){a, series, k, stage, first}));
  series->term = term;
  return STBDDC_OK;
}

stbddc_status window_operator_assemble(WindowOperator *a, const Term *stiffness, const Iterate *iterate)
{
  TRY(assemble_series(a, &a->problem->op->mass, iterate, &a->mass));
  TRY(assemble_series(a, stiffness, iterate, &a->stiffness));
  return a->mass.varies || a->stiffness.varies ? grid_checkpoint(a->layout->grid) : STBDDC_OK;
}

/* The staged matrices are those of held steps that lie about evenly from the first to the last. */
typedef struct {
  const WindowOperator *a;
  int stage;
  int64_t count;
} Samples;

static int64_t sampled_step(const Samples *samples, int64_t sample)
{
  return sample * (samples->a->held - 1) / MAX(samples->count - 1, 1);
}

static void interpolate_block(const Samples *samples, int64_t s, int k, int first)
{
  const WindowOperator *a = samples->a;
  const int64_t entries = a->start[a->layout->decomposition->subdomain_count];
  const int lanes = window_block_lanes(a, first);
  const double *before[MAX_WIDTH], *after[MAX_WIDTH];
  double weights[MAX_WIDTH];
  for (int64_t lane = 0, sample = 0; lane < lanes; lane++) {
    const int64_t step = window_held_step(a, first + (int)lane, k);
    while (sample + 1 < samples->count && sampled_step(samples, sample + 1) <= step) sample++;
    const int64_t from = sampled_step(samples, sample);
    before[lane] = a->staged.values + sample * entries;
    after[lane] = before[lane] + (step > from ? entries : 0);
    weights[lane] = step > from ? (double)(step - from) / (double)(sampled_step(samples, sample + 1) - from) : 0;
  }
  double *restrict values = window_values(a, &a->stiffness, s, k, samples->stage, first);
  for (int64_t p = a->start[s]; p < a->start[s + 1]; p++)
    for (int lane = 0; lane < lanes; lane++)
      *values++ = before[lane][p] + weights[lane] * (after[lane][p] - before[lane][p]);
}

static stbddc_status interpolate(void *data, int64_t s, int thread UNUSED)
{
  const Samples *samples = data;
  for (int first = 0; first < samples->a->lanes; first += MAX_WIDTH)
    for (int k = 0; k < samples->a->layout->slabs.length; k++) interpolate_block(samples, s, k, first);
  return STBDDC_OK;
}

stbddc_status window_operator_sample_jacobian(WindowOperator *a, const Iterate *iterate, int64_t spacing)
{
  const Term *jacobian = &a->problem->op->jacobian;
  Samples samples = {a, .count = 1 + divide_up(a->held - 1, spacing)};
  a->stiffness.varies = true;
  TRY(begin_series(a, jacobian, samples.count, &a->stiffness));
  for (; samples.stage < a->scheme.stages; samples.stage++) {
    for (int64_t sample = 0; sample < samples.count; sample++)
      TRY(stage_matrix(a, jacobian, iterate, sampled_step(&samples, sample), samples.stage, sample));
    parallel_for(a->layout->grid->rt, a->layout->decomposition->subdomain_count, interpolate, &samples);
  }
  a->stiffness.term = jacobian;
  return grid_checkpoint(a->layout->grid);
}

bool window_operator_restore_jacobian(WindowOperator *a)
{
  const bool has_it = a->stiffness.term == &a->problem->op->jacobian;
  a->stiffness.varies |= has_it;
  return has_it;
}

static void mix_block(const Block *block, double share)
{
  const WindowOperator *a = block->a;
  const int lanes = window_block_lanes(a, block->first);
  for (int32_t s = 0; s < a->layout->decomposition->subdomain_count; s++) {
    const double *other = window_values(a, block->series, s, block->k, block->stage, block->first);
    double *values = window_values(a, &a->stiffness, s, block->k, block->stage, block->first);
    for (int64_t i = 0; i < (a->start[s + 1] - a->start[s]) * lanes; i++)
      values[i] = (1 - share) * values[i] + share * other[block->series->varies ? i : i / lanes];
  }
}

stbddc_status window_operator_blend(WindowOperator *a, const Iterate *iterate, double share)
{
  const Series stiffness = a->stiffness;
  SCOPED double *kept = NULL;
  if (stiffness.varies) SWAP(kept, a->stiffness.values);
  TRY(window_operator_assemble(a, &a->problem->op->jacobian, iterate));
  for (int first = 0; first < a->lanes; first += MAX_WIDTH)
    for (int k = 0; k < a->layout->slabs.length; k++)
      for (int stage = 0; stage < a->layout->stages->count && a->scheme.weight[stage] != 0; stage++)
        mix_block(&(Block){a, &stiffness, k, stage, first}, share);
  return STBDDC_OK;
}
