#include "base/buckets.h"
#include "partition/cut.h"

static int32_t find_root(int32_t *parent, int32_t e)
{
  while (parent[e] != e) e = parent[e] = parent[parent[e]];
  return e;
}

/* Joins the elements of one part that have a DOF in common. The root of a piece is its first element. */
static void join_elements(const stbddc_mesh *mesh, const int32_t *part, int32_t count, const int32_t *elements,
                          int32_t *last_element, int32_t *parent)
{
  for (int32_t k = 0; k < count; k++) {
    const int32_t e = elements[k];
    int32_t root = parent[e] = e;
    for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++) {
      int32_t *last = &last_element[mesh->element_dofs[i]];
      if (*last >= 0 && part[*last] == part[e]) {
        const int32_t other = find_root(parent, *last);
        parent[MAX(root, other)] = MIN(root, other);
        root = MIN(root, other);
      }
      *last = e;
    }
  }
}

stbddc_status cut_into_pieces(const stbddc_mesh *mesh, int32_t *part, int32_t *part_count)
{
  Runtime *rt = handle_runtime(mesh);
  SCOPED_BY(buckets_free) Buckets members = {0};
  SCOPED int32_t *parent = NULL, *last_element = NULL;
  TRY(buckets_create(rt, *part_count, mesh->element_count, part, &members));
  ALLOCATE(rt, parent, mesh->element_count);
  ALLOCATE(rt, last_element, mesh->dof_count);
  for (int32_t d = 0; d < mesh->dof_count; d++) last_element[d] = -1;
  for (int32_t p = 0; p < members.count; p++)
    join_elements(mesh, part, buckets_size(&members, p), members.items + members.start[p], last_element, parent);

  *part_count = 0;
  for (int32_t k = 0; k < members.start[members.count]; k++) {
    const int32_t e = members.items[k], root = find_root(parent, e);
    part[e] = root == e ? (*part_count)++ : part[root];
  }
  return STBDDC_OK;
}
