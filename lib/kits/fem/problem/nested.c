/* A box's coarser meshes, each with every second node of the one before. */
#include "kits/fem/problem/problem.h"

/* The nodes along each axis, numbered with x fastest. */
typedef struct {
  int64_t points[3];
} Lattice;

typedef struct {
  int64_t count;
  int64_t *fine, *coarse;
  double *weights;
} Entries;

static int64_t lattice_size(const Lattice *lattice)
{
  return lattice->points[0] * lattice->points[1] * lattice->points[2];
}

/* The last node stays too. So does an axis with one inner node. */
static Lattice coarsen(Lattice lattice)
{
  for (int axis = 0; axis < 3; axis++)
    if (lattice.points[axis] > 3) lattice.points[axis] = lattice.points[axis] / 2 + 1;
  return lattice;
}

/* A new node takes the mean of the corners of the coarse edge, face or cube whose centre it is. Among simplices it lies
 * on the diagonal of that, so only the first corner and the last count. */
static void interpolate_node(const Lattice *fine, const Lattice *coarse, bool simplices, int64_t node, Entries *entries)
{
  int64_t first = 0, steps[3] = {0}, rest = node, stride = 1;
  int between = 0;
  for (int axis = 0; axis < 3; rest /= fine->points[axis], stride *= coarse->points[axis++]) {
    const int64_t at = rest % fine->points[axis];
    const bool stays = fine->points[axis] == coarse->points[axis], is_last = at == fine->points[axis] - 1;
    first += stride * (stays ? at : is_last ? coarse->points[axis] - 1 : at / 2);
    if (!stays && !is_last && at % 2) steps[between++] = stride;
  }
  const int last = (1 << between) - 1, skip = simplices && between ? last : 1;
  for (int corner = 0; corner <= last; corner += skip) {
    entries->fine[entries->count] = node;
    entries->coarse[entries->count] =
        first + (corner & 1) * steps[0] + (corner >> 1 & 1) * steps[1] + (corner >> 2) * steps[2];
    entries->weights[entries->count++] = skip > 1 ? 0.5 : 1.0 / (last + 1);
  }
}

static void entries_free(Entries *entries)
{
  fem_free_scoped(&entries->fine);
  fem_free_scoped(&entries->coarse);
  fem_free_scoped(&entries->weights);
}

/* Any rank may give any entry, so each takes an equal run of the nodes. */
static stbddc_status list_entries(const stbddc_fem_mesh *mesh, const Lattice *fine, const Lattice *coarse,
                                  Entries *entries)
{
  stbddc_context *context = mesh->handle.context;
  int rank, ranks;
  TRY(stbddc_context_get_grid(context, &rank, &ranks, NULL, NULL));
  const int64_t share = lattice_size(fine) / ranks + 1, most = share << mesh->dimension;
  ALLOCATE(context, entries->fine, most);
  ALLOCATE(context, entries->coarse, most);
  ALLOCATE(context, entries->weights, most);
  for (int64_t node = rank * share; node < (rank + 1) * share && node < lattice_size(fine); node++)
    interpolate_node(fine, coarse, mesh->template_count > 1, node, entries);
  return STBDDC_OK;
}

stbddc_status fem_add_nested_meshes(const stbddc_fem_mesh *mesh, stbddc_mesh *dofs)
{
  Lattice fine = {{mesh->lattice[0], mesh->lattice[1], mesh->lattice[2]}};
  for (Lattice coarse = coarsen(fine); lattice_size(&coarse) < lattice_size(&fine);
       fine = coarse, coarse = coarsen(fine)) {
    SCOPED_BY(entries_free) Entries entries = {0};
    TRY(fem_agree(mesh->handle.context, list_entries(mesh, &fine, &coarse, &entries)));
    TRY(stbddc_mesh_add_prolongation(dofs, entries.count, entries.fine, entries.coarse, entries.weights));
  }
  return STBDDC_OK;
}
