#include "operator/window_operator.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "comm/room.h"

static stbddc_status list_rows(WindowOperator *a)
{
  const Stages *stages = a->system->stages;
  const Decomposition *space = stages->space->decomposition;
  SCOPED int32_t *local = NULL;
  ALLOCATE(space->grid->rt, local, (int64_t)space->largest * stages->count);
  ALLOCATE(space->grid->rt, a->rows, a->first_dof[space->subdomain_count] * stages->count);
  ALLOCATE(space->grid->rt, a->slots, a->first_dof[space->subdomain_count] * stages->count);
  for (int32_t s = 0, at = 0; s < space->subdomain_count; s++) {
    const Subdomain *sub = &a->system->decomposition->subdomains[s];
    stages_local_rows(stages, s, local);
    for (int stage = 0; stage < stages->count; stage++)
      for (int32_t i = 0; i < space->subdomains[s].total; i++, at++) {
        a->rows[at] = sub->dofs[local[i * stages->count + stage]];
        a->slots[at] = sub->first_slot + local[i * stages->count + stage] - sub->interior;
      }
  }
  return STBDDC_OK;
}

stbddc_status window_operator_create(const WindowSystem *system, const Subassembled *mass,
                                     const Subassembled *stiffness, WindowOperator *a)
{
  const Shapes *shapes = system->stages->space;
  const Decomposition *space = shapes->decomposition;
  Runtime *rt = space->grid->rt;
  *a = (WindowOperator){.system = system, .mass.constant = mass, .stiffness.constant = stiffness};
  ALLOCATE(rt, a->start, space->subdomain_count + 1);
  ALLOCATE(rt, a->first_dof, space->subdomain_count + 1);
  for (int32_t s = 0; s < space->subdomain_count; s++) {
    a->start[s + 1] = a->start[s] + sparse_count(&shapes_get(shapes, s)->pattern);
    a->first_dof[s + 1] = a->first_dof[s] + space->subdomains[s].total;
  }
  ALLOCATE(rt, a->packed, rt->threads * window_packed_count(a) * space->largest * MAX_WIDTH);
  return list_rows(a);
}

void window_operator_free(WindowOperator *a)
{
  RELEASE(a->start);
  RELEASE(a->mass.values);
  RELEASE(a->stiffness.values);
  RELEASE(a->staged.values);
  RELEASE(a->first_dof);
  RELEASE(a->rows);
  RELEASE(a->slots);
  RELEASE(a->packed);
  *a = (WindowOperator){0};
}

void window_operator_start(WindowOperator *a, const Window *window)
{
  a->window = *window;
  a->held = MAX(1, slabs_held_steps(&a->system->slabs, window->steps));
  a->lanes = MAX(1, a->system->slabs.lanes);
  a->mass.term = a->stiffness.term = NULL;
}

static stbddc_status reserve(const WindowOperator *a, int64_t length, Series *series)
{
  const Grid *grid = a->system->slabs.grid;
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

static stbddc_status interleave(void *data, int64_t s, int thread)
{
  const Block *block = data;
  const WindowOperator *a = block->a;
  const int64_t entries = a->start[a->system->decomposition->subdomain_count];
  const int lanes = window_block_lanes(a, block->first);
  double *restrict values = window_values(a, block->series, s, block->k, block->stage, block->first);
  (void)thread;
  for (int64_t p = a->start[s]; p < a->start[s + 1]; p++)
    for (int lane = 0; lane < lanes; lane++) *values++ = a->staged.values[lane * entries + p];
  return STBDDC_OK;
}

static stbddc_status assemble_block(const stbddc_operator *op, const Term *term, const Iterate *iterate, Block *block)
{
  const WindowOperator *a = block->a;
  const WindowSystem *system = a->system;
  const int32_t subdomains = system->decomposition->subdomain_count;
  for (int lane = 0; lane < window_block_lanes(a, block->first); lane++) {
    const int64_t step = slabs_step(&system->slabs, 0, 0) + window_held_step(a, block->first + lane, block->k);
    const Moment moment = term_reads_solution(term)
                              ? iterate_moment(iterate, &a->window, step, block->stage)
                              : moment_in_step(&a->window, step, system->scheme.point[block->stage]);
    TRY(assemble_values(op, term, system->stages->space, moment, a->staged.values + lane * a->start[subdomains]));
  }
  return parallel_for(system->slabs.grid->rt, subdomains, interleave, block);
}

static stbddc_status assemble_series(WindowOperator *a, const stbddc_operator *op, const Term *term,
                                     const Iterate *iterate, Series *series)
{
  const WindowSystem *system = a->system;
  const int64_t entries = a->start[system->decomposition->subdomain_count];
  series->varies = !series->constant->values || term == &op->jacobian;
  if (!series->varies || (series->term == term && !term_reads_solution(term))) return STBDDC_OK;
  series->term = NULL;
  TRY(reserve(a, entries * system->slabs.length * system->scheme.stages * a->lanes, series));
  TRY(reserve(a, entries * window_block_lanes(a, 0), &a->staged));
  for (int first = 0; first < a->lanes; first += MAX_WIDTH)
    for (int k = 0; k < system->slabs.length; k++)
      for (int stage = 0; stage < system->scheme.stages; stage++)
        TRY(assemble_block(op, term, iterate, &(Block){a, series, k, stage, first}));
  series->term = term;
  return STBDDC_OK;
}

stbddc_status window_operator_assemble(WindowOperator *a, const stbddc_operator *op, const Term *stiffness,
                                       const Iterate *iterate)
{
  TRY(assemble_series(a, op, &op->mass, iterate, &a->mass));
  TRY(assemble_series(a, op, stiffness, iterate, &a->stiffness));
  return grid_checkpoint(a->system->slabs.grid);
}
