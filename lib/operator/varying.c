#include "operator/varying.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "comm/room.h"

static stbddc_status list_rows(Varying *varying)
{
  const Stages *stages = varying->system->stages;
  const Decomposition *space = stages->space->decomposition;
  SCOPED int32_t *local = NULL;
  ALLOCATE(space->grid->rt, local, (int64_t)space->largest * stages->count);
  ALLOCATE(space->grid->rt, varying->rows, varying->first_dof[space->subdomain_count] * stages->count);
  ALLOCATE(space->grid->rt, varying->slots, varying->first_dof[space->subdomain_count] * stages->count);
  for (int32_t s = 0, at = 0; s < space->subdomain_count; s++) {
    const Subdomain *sub = &varying->system->decomposition->subdomains[s];
    stages_local_rows(stages, s, local);
    for (int stage = 0; stage < stages->count; stage++)
      for (int32_t i = 0; i < space->subdomains[s].total; i++, at++) {
        varying->rows[at] = sub->dofs[local[i * stages->count + stage]];
        varying->slots[at] = sub->first_slot + local[i * stages->count + stage] - sub->interior;
      }
  }
  return STBDDC_OK;
}

stbddc_status varying_create(const WindowSystem *system, Varying *varying)
{
  const Shapes *shapes = system->stages->space;
  const Decomposition *space = shapes->decomposition;
  Runtime *rt = space->grid->rt;
  *varying = (Varying){.system = system};
  ALLOCATE(rt, varying->start, space->subdomain_count + 1);
  ALLOCATE(rt, varying->first_dof, space->subdomain_count + 1);
  for (int32_t s = 0; s < space->subdomain_count; s++) {
    varying->start[s + 1] = varying->start[s] + sparse_count(&shapes_get(shapes, s)->pattern);
    varying->first_dof[s + 1] = varying->first_dof[s] + space->subdomains[s].total;
  }
  ALLOCATE(rt, varying->packed, rt->threads * varying_packed_count(varying) * space->largest * MAX_WIDTH);
  return list_rows(varying);
}

void varying_free(Varying *varying)
{
  RELEASE(varying->start);
  RELEASE(varying->mass.values);
  RELEASE(varying->stiffness.values);
  RELEASE(varying->staged.values);
  RELEASE(varying->first_dof);
  RELEASE(varying->rows);
  RELEASE(varying->slots);
  RELEASE(varying->packed);
  *varying = (Varying){0};
}

void varying_start(Varying *varying, const Window *window)
{
  varying->window = *window;
  varying->held = MAX(1, slabs_held_steps(&varying->system->slabs, window->steps));
  varying->lanes = MAX(1, varying->system->slabs.lanes);
  if (varying->mass.varies) varying->mass.term = NULL;
  if (varying->stiffness.varies) varying->stiffness.term = NULL;
}

static stbddc_status reserve(const Varying *varying, int64_t length, Series *series)
{
  const Grid *grid = varying->system->slabs.grid;
  if (series->values && length <= series->capacity) return STBDDC_OK;
  RELEASE(series->values);
  TRY(room_require(grid, (double)length, "the matrices of the window", "set a shorter window"));
  ALLOCATE(grid->rt, series->values, length);
  series->capacity = length;
  return STBDDC_OK;
}

typedef struct {
  const Varying *varying;
  const Series *series;
  int k, stage, first;
} Block;

static stbddc_status interleave(void *data, int64_t s, int thread)
{
  const Block *block = data;
  const Varying *varying = block->varying;
  const int64_t entries = varying->start[varying->system->decomposition->subdomain_count];
  const int lanes = varying_block_lanes(varying, block->first);
  double *restrict values = varying_values(varying, block->series, s, block->k, block->stage, block->first);
  (void)thread;
  for (int64_t p = varying->start[s]; p < varying->start[s + 1]; p++)
    for (int lane = 0; lane < lanes; lane++) *values++ = varying->staged.values[lane * entries + p];
  return STBDDC_OK;
}

static stbddc_status assemble_block(const stbddc_operator *op, const Term *term, const Iterate *iterate, Block *block)
{
  const Varying *varying = block->varying;
  const WindowSystem *system = varying->system;
  const int32_t subdomains = system->decomposition->subdomain_count;
  for (int lane = 0; lane < varying_block_lanes(varying, block->first); lane++) {
    const int64_t step = slabs_step(&system->slabs, 0, 0) + varying_step(varying, block->first + lane, block->k);
    const Moment moment = term_reads_solution(term)
                              ? iterate_moment(iterate, &varying->window, step, block->stage)
                              : moment_in_step(&varying->window, step, system->scheme.point[block->stage]);
    Subassembled matrix = {varying->start, varying->staged.values + lane * varying->start[subdomains], false};
    TRY(assemble_values(op, term, system->stages->space, moment, &matrix));
  }
  return parallel_for(system->slabs.grid->rt, subdomains, interleave, block);
}

static stbddc_status assemble_series(Varying *varying, const stbddc_operator *op, const Term *term,
                                     const Iterate *iterate, Series *series)
{
  const WindowSystem *system = varying->system;
  const int64_t entries = varying->start[system->decomposition->subdomain_count];
  if (series->term == term && !term_reads_solution(term)) return STBDDC_OK;
  series->term = NULL;
  series->varies = term->dependence != STBDDC_CONSTANT;
  if (series->varies) {
    TRY(reserve(varying, entries * system->slabs.length * system->scheme.stages * varying->lanes, series));
    TRY(reserve(varying, entries * varying_block_lanes(varying, 0), &varying->staged));
    for (int first = 0; first < varying->lanes; first += MAX_WIDTH)
      for (int k = 0; k < system->slabs.length; k++)
        for (int stage = 0; stage < system->scheme.stages; stage++)
          TRY(assemble_block(op, term, iterate, &(Block){varying, series, k, stage, first}));
  } else {
    TRY(reserve(varying, entries, series));
    TRY(assemble_values(op, term, system->stages->space, moment_of_step(&varying->window, 0),
                        &(Subassembled){varying->start, series->values, false}));
  }
  series->term = term;
  return STBDDC_OK;
}

stbddc_status varying_assemble(Varying *varying, const stbddc_operator *op, const Term *stiffness,
                               const Iterate *iterate)
{
  static const Term none = {0};
  TRY(assemble_series(varying, op, varying->window.dt > 0 ? &op->mass : &none, iterate, &varying->mass));
  TRY(assemble_series(varying, op, stiffness, iterate, &varying->stiffness));
  return grid_checkpoint(varying->system->slabs.grid);
}
