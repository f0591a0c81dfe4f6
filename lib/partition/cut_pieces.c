#include "base/buckets.h"
#include "base/parallel.h"
#include "partition/cut.h"

/* Elements are named by their places in the list of the parts' members. */
typedef struct {
  const stbddc_mesh *mesh;
  Buckets members;
  int32_t *parent; /* the root of a piece is its first element */
  int32_t *latest; /* [thread][dof_count]: an element at the DOF, plus one */
} Pieces;

static void pieces_free(Pieces *pieces)
{
  buckets_free(&pieces->members);
  RELEASE(pieces->parent, pieces->latest);
}

static int32_t find_root(int32_t *parent, int32_t e)
{
  while (parent[e] != e) e = parent[e] = parent[parent[e]];
  return e;
}

/* Joins the elements of one part that have a DOF in common. */
static stbddc_status join_elements(void *data, int64_t part, int thread)
{
  const Pieces *job = data;
  const stbddc_mesh *mesh = job->mesh;
  const int32_t first = job->members.start[part], end = job->members.start[part + 1];
  int32_t *latest = job->latest + (int64_t)thread * mesh->dof_count;
  for (int32_t k = first; k < end; k++) {
    const int32_t e = job->members.items[k];
    int32_t root = job->parent[k] = k;
    for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++) {
      const int32_t before = latest[mesh->element_dofs[i]] - 1;
      latest[mesh->element_dofs[i]] = k + 1;
      if (before < first || before >= end) continue;
      const int32_t other = find_root(job->parent, before);
      job->parent[MAX(root, other)] = MIN(root, other);
      root = MIN(root, other);
    }
  }
  return STBDDC_OK;
}

stbddc_status cut_into_pieces(const stbddc_mesh *mesh, int32_t *part, int32_t *part_count)
{
  Runtime *rt = handle_runtime(mesh);
  SCOPED_BY(pieces_free) Pieces job = {.mesh = mesh};
  TRY(buckets_create(rt, *part_count, mesh->element_count, part, &job.members));
  ALLOCATE(rt, job.parent, mesh->element_count);
  ALLOCATE(rt, job.latest, (int64_t)rt->threads * mesh->dof_count);
  TRY(parallel_for(rt, job.members.count, join_elements, &job));

  /* A parent precedes its children, so it holds its piece's number by the time that they ask. */
  *part_count = 0;
  for (int32_t k = 0; k < job.members.start[job.members.count]; k++)
    part[job.members.items[k]] = job.parent[k] = job.parent[k] == k ? (*part_count)++ : job.parent[job.parent[k]];
  return STBDDC_OK;
}
