#include "precond/amg/finest.h"

/* Sorts the owned DOFs by subdomain, for the cache, and then by label. A shared one goes to its last subdomain. */
static stbddc_status order_rows(const Decomposition *dec, FinestRows *map, Buckets *rows)
{
  Runtime *rt = dec->grid->rt;
  SCOPED int32_t *part_of = NULL;
  SCOPED double *keys = NULL;
  ALLOCATE(rt, part_of, dec->free);
  ALLOCATE(rt, keys, dec->owned);
  ALLOCATE(rt, map->part, dec->owned);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t i = 0; i < dec->subdomains[s].free; i++) part_of[dec->subdomains[s].dofs[i]] = s;
  for (int32_t d = 0; d < dec->owned; d++) keys[d] = (double)dec->labels[d];
  TRY(buckets_create(rt, dec->subdomain_count, dec->owned, part_of, rows));
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    TRY(sort_rows_by_key(rt, keys, buckets_size(rows, s), rows->items + rows->start[s]));
  for (int32_t i = 0; i < dec->owned; i++) map->part[i] = part_of[rows->items[i]];
  return STBDDC_OK;
}

/* numbers[total] gets each DOF's global row, or -1 for a fixed one. */
static stbddc_status number_dofs(const Decomposition *dec, const int32_t *dof_of_row, int64_t first, int64_t *numbers)
{
  SCOPED double *shared = NULL;
  ALLOCATE(dec->grid->rt, shared, dec->free);
  for (int32_t i = 0; i < dec->owned; i++) shared[dof_of_row[i]] = (double)(first + i);
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, shared + dec->interior));
  for (int32_t d = 0; d < dec->total; d++) numbers[d] = d < dec->free ? (int64_t)shared[d] : -1;
  return STBDDC_OK;
}

/* The free rows of all subdomains, one after the other, with the rank's DOFs as their columns. */
typedef struct {
  Sparse rows;
  int64_t *numbers;
} Stack;

static void stack_free(Stack *stack)
{
  sparse_free(&stack->rows);
  RELEASE(stack->numbers);
}

static stbddc_status stack_create(const LocalPatterns *patterns, const int64_t *numbers, Stack *stack)
{
  const Decomposition *dec = patterns->decomposition;
  const int32_t rows = dec->interior + dec->slot_count;
  int64_t count = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    count += patterns_get(patterns, s)->graph.start[dec->subdomains[s].free];
  TRY(sparse_create(dec->grid->rt, rows, dec->total, count, true, &stack->rows));
  ALLOCATE(dec->grid->rt, stack->numbers, rows);
  for (int32_t s = 0, row = 0, end = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const Sparse *graph = &patterns_get(patterns, s)->graph;
    for (int32_t i = 0; i < sub->free; i++) {
      for (int32_t k = graph->start[i]; k < graph->start[i + 1]; k++)
        stack->rows.index[end++] = sub->dofs[graph->index[k]];
      stack->numbers[row] = numbers[sub->dofs[i]];
      stack->rows.start[++row] = end;
    }
  }
  return STBDDC_OK;
}

/* The mean of M, or else of dt K, over the slabs of the window. */
static stbddc_status stack_mean(const WindowLayout *layout, const FrozenMatrices *frozen, bool of_mass, Stack *stack)
{
  const Decomposition *dec = layout->space;
  const double weight = (double)layout->slabs.lanes / layout->slabs.count;
  double *values = stack->rows.values;
  memset(values, 0, sparse_count(&stack->rows) * sizeof *values);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t count = patterns_get(layout->stages->space, s)->graph.start[dec->subdomains[s].free];
    frozen_add_mean(&frozen->scheme, frozen->steps, of_mass, s, count, weight, values);
    values += count;
  }
  TRY(grid_checkpoint(dec->grid));
  comm_sum(dec->grid->time, sparse_count(&stack->rows), stack->rows.values);
  return STBDDC_OK;
}

stbddc_status finest_create(const WindowLayout *layout, const FrozenMatrices *frozen, FinestRows *map,
                            SpaceLevel *level)
{
  const Stages *stages = layout->stages;
  const Decomposition *dec = stages->space->decomposition;
  Runtime *rt = dec->grid->rt;

  SCOPED_BY(buckets_free) Buckets rows = {0};
  SCOPED_BY(stack_free) Stack stack = {0};
  SCOPED int64_t *numbers = NULL;
  TRY(order_rows(dec, map, &rows));
  ALLOCATE(rt, level->facts, dec->owned);
  ALLOCATE(rt, map->unknowns, (int64_t)dec->owned * stages->count);
  for (int32_t i = 0; i < dec->owned; i++) {
    const int32_t d = rows.items[i];
    level->facts[i] = (RowFacts){dec->labels[d], dec->components[d]};
    for (int stage = 0; stage < stages->count; stage++)
      map->unknowns[i * stages->count + stage] = stages_rows(stages, stage)[d];
  }

  ALLOCATE(rt, numbers, dec->total);
  TRY(ownership_create(dec->grid, dec->owned, &level->rows));
  TRY(number_dofs(dec, rows.items, level->rows.first, numbers));
  TRY(stack_create(stages->space, numbers, &stack));
  const Summand summand = {&stack.rows, stack.numbers, numbers};
  TRY(stack_mean(layout, frozen, true, &stack));
  TRY(distributed_assemble(&level->rows, &level->rows, summand, &level->mass));
  TRY(stack_mean(layout, frozen, false, &stack));
  return distributed_assemble(&level->rows, &level->rows, summand, &level->stiffness);
}
