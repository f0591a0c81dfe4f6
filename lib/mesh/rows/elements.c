#include "mesh/rows/elements.h"
#include "mesh/rows/copies.h"

/* The entries between shared DOFs that the rank's cliques have. */
typedef struct {
  CliqueList parts; /* the shared DOFs of each clique */
  Sparse pattern;
  int32_t *places; /* in it, of each entry of each part */
} Border;

static void border_free(Border *border)
{
  clique_list_free(&border->parts);
  sparse_free(&border->pattern);
  RELEASE(border->places);
}

static int64_t size_of(const CliqueList *cliques, int32_t c)
{
  return cliques->offsets[c + 1] - cliques->offsets[c];
}

static stbddc_status border_create(const stbddc_mesh *mesh, const CliqueList *cliques, Border *border)
{
  Runtime *rt = handle_runtime(mesh);
  CliqueList *parts = &border->parts;
  int64_t entries = 0;
  parts->count = cliques->count;
  ALLOCATE(rt, parts->offsets, cliques->count + 1L);
  ALLOCATE(rt, parts->vertices, cliques->offsets[cliques->count]);
  for (int32_t c = 0, end = 0; c < cliques->count; c++) {
    for (int32_t k = cliques->offsets[c]; k < cliques->offsets[c + 1]; k++)
      if (mesh_is_shared_row(mesh, cliques->vertices[k])) parts->vertices[end++] = cliques->vertices[k];
    parts->offsets[c + 1] = end;
    entries += size_of(parts, c) * size_of(parts, c);
  }
  ALLOCATE(rt, border->places, entries);
  return sparse_from_cliques(rt, mesh->rows->held, parts->count, parts->offsets, parts->vertices, &border->pattern,
                             border->places);
}

/* Allocates *sums, and gives each entry the number of this rank's cliques that have it, or the sum of their sizes. */
static stbddc_status tally(Runtime *rt, const Border *border, const CliqueList *cliques, bool by_size, double **sums)
{
  ALLOCATE(rt, *sums, sparse_count(&border->pattern));
  const int32_t *place = border->places;
  for (int32_t c = 0; c < cliques->count; c++)
    for (int64_t k = size_of(&border->parts, c) * size_of(&border->parts, c); k > 0; k--)
      (*sums)[*place++] += by_size ? (double)size_of(cliques, c) : 1;
  return STBDDC_OK;
}

/* A side of a lower rank's element looks like an element to a rank that lacks its other DOFs. It is known by a larger
 * clique at each of its entries. The largest one at an entry always stays, so that no entry is lost. */
static stbddc_status drop_sides(const stbddc_mesh *mesh, bool *is_kept, CliqueList *cliques)
{
  SCOPED_BY(border_free) Border border = {0};
  SCOPED double *counts = NULL, *sizes = NULL;
  TRY(border_create(mesh, cliques, &border));
  TRY(tally(handle_runtime(mesh), &border, cliques, false, &counts));
  TRY(tally(handle_runtime(mesh), &border, cliques, true, &sizes));
  TRY(rows_sum_entries(mesh, &border.pattern, counts));
  TRY(rows_sum_entries(mesh, &border.pattern, sizes));
  const int32_t *place = border.places;
  for (int32_t c = 0; c < cliques->count; c++) {
    const int64_t size = size_of(cliques, c), shared = size_of(&border.parts, c);
    is_kept[c] = shared < size;
    for (int64_t k = 0; k < shared * shared; k++, place++) is_kept[c] |= sizes[*place] <= (double)size * counts[*place];
  }
  cliques_keep(is_kept, cliques);
  return STBDDC_OK;
}

static stbddc_status find_shares(stbddc_mesh *mesh, const CliqueList *elements)
{
  SCOPED_BY(border_free) Border border = {0};
  SCOPED double *all = NULL;
  TRY(border_create(mesh, elements, &border));
  TRY(tally(handle_runtime(mesh), &border, elements, false, &border.pattern.values));
  TRY(tally(handle_runtime(mesh), &border, elements, false, &all));
  TRY(rows_sum_entries(mesh, &border.pattern, all));
  for (int32_t p = 0; p < sparse_count(&border.pattern); p++) border.pattern.values[p] /= all[p];
  TRY(grid_checkpoint(handle_grid(mesh)));
  SWAP(mesh->rows->shares, border.pattern);
  return STBDDC_OK;
}

stbddc_status rows_keep_own_elements(stbddc_mesh *mesh, CliqueList *cliques)
{
  SCOPED bool *is_kept = NULL;
  ALLOCATE(handle_runtime(mesh), is_kept, cliques->count);
  for (int32_t c = 0; c < cliques->count; c++)
    for (int32_t k = cliques->offsets[c]; k < cliques->offsets[c + 1]; k++)
      is_kept[c] |= cliques->vertices[k] < mesh->rows->worked;
  cliques_keep(is_kept, cliques);
  TRY(drop_sides(mesh, is_kept, cliques));
  return find_shares(mesh, cliques);
}
