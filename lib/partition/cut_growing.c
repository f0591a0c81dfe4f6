#include "partition/cut.h"

enum { UNASSIGNED = -1 };

typedef struct {
  const ElementLists *lists;
  const int32_t *start, *elements; /* those that each DOF reaches */
  int32_t *part;
  int32_t part_count, assigned;

  /* A DOF enters `queue` once for each part that reaches it, until its elements are taken. Those that are left over
   * when a part is full wait in `frontier`, as seeds for later parts. */
  int32_t *queue, *frontier;
  int32_t *queued_by; /* the last such part, plus one; or -1 once the DOF's elements are taken */
  int32_t head, tail, frontier_head, frontier_tail;
} Growth;

static void growth_free(Growth *growth)
{
  RELEASE(growth->queue, growth->frontier, growth->queued_by);
}

static void enqueue(Growth *growth, int32_t dof, int32_t part)
{
  if (growth->queued_by[dof] < 0 || growth->queued_by[dof] == part + 1) return;
  if (!growth->queued_by[dof]) growth->frontier[growth->frontier_tail++] = dof;
  growth->queued_by[dof] = part + 1;
  growth->queue[growth->tail++] = dof;
}

static void take(Growth *growth, int32_t element, int32_t part)
{
  const ElementLists *lists = growth->lists;
  growth->part[element] = part;
  growth->assigned++;
  for (int32_t i = lists->offsets[element]; i < lists->offsets[element + 1]; i++) enqueue(growth, lists->dofs[i], part);
}

/* The oldest DOF at the edge of the earlier parts, or else the first element of another connected piece. */
static void seed(Growth *growth, int32_t part, int32_t *first_unassigned)
{
  while (growth->frontier_head < growth->frontier_tail && growth->head == growth->tail)
    enqueue(growth, growth->frontier[growth->frontier_head++], part);
  if (growth->head < growth->tail) return;
  while (growth->part[*first_unassigned] != UNASSIGNED) ++*first_unassigned;
  take(growth, *first_unassigned, part);
}

static void grow_parts(Growth *growth)
{
  const int64_t count = growth->lists->element_count;
  for (int32_t e = 0; e < count; e++) growth->part[e] = UNASSIGNED;
  for (int32_t part = 0, first_unassigned = 0; part < growth->part_count; part++) {
    growth->head = growth->tail = 0;
    while (growth->assigned < count * (part + 1) / growth->part_count) {
      if (growth->head == growth->tail) {
        seed(growth, part, &first_unassigned);
        continue;
      }
      const int32_t dof = growth->queue[growth->head++];
      growth->queued_by[dof] = -1;
      for (int32_t k = growth->start[dof]; k < growth->start[dof + 1]; k++)
        if (growth->part[growth->elements[k]] == UNASSIGNED) take(growth, growth->elements[k], part);
    }
  }
}

static stbddc_status list_elements_of_dofs(Runtime *rt, const ElementLists *lists, Sparse *elements)
{
  const Sparse dofs = {lists->element_count, lists->dof_count, (int32_t *)lists->offsets,
                       .index = (int32_t *)lists->dofs};
  return sparse_transpose(rt, &dofs, elements);
}

stbddc_status cut_by_growing(Runtime *rt, const ElementLists *lists, const Sparse *graph, int32_t part_count,
                             int32_t *part)
{
  SCOPED_BY(sparse_free) Sparse elements = {0};
  if (!graph) TRY(list_elements_of_dofs(rt, lists, &elements));
  if (!graph) graph = &elements;
  SCOPED_BY(growth_free) Growth growth = {lists, graph->start, graph->index, part, .part_count = part_count};
  ALLOCATE(rt, growth.queue, lists->dof_count);
  ALLOCATE(rt, growth.frontier, lists->dof_count);
  ALLOCATE(rt, growth.queued_by, lists->dof_count);
  grow_parts(&growth);
  return STBDDC_OK;
}
