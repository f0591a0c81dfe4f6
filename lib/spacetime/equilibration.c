#include "spacetime/equilibration.h"
#include "linalg/symmetriser.h"

/* Components whose diagonal entries are within this factor of each other need no units of their own. */
static const double COMPARABLE_SIZES = 100;

/* The search for the factors that make the rows symmetric. Each subdomain finds its factors up to one constant for each
 * of its trees. Neighbouring trees then adopt the constant of the one with the greatest tag, which spreads over each
 * connected body. */
typedef struct {
  const LocalPatterns *patterns;
  const Subassembled *mass, *stiffness;
  int64_t *first;      /* [subdomain_count + 1]: where each subdomain's DOFs begin in the next four */
  double *local;       /* the factors within the subdomain */
  int32_t *roots;      /* as symmetriser_find gives them */
  double *tree_tags;   /* at a root */
  double *tree_scales; /* the same */
  double *tags;        /* [2][total]: of the tree that gave each DOF its factor, and a copy */
  double *telling;     /* [the most entries of a subdomain] */
} Search;

static void search_free(Search *search)
{
  RELEASE(search->first, search->local, search->roots, search->tree_tags, search->tree_scales, search->tags,
          search->telling);
}

static stbddc_status search_create(Search *search)
{
  const Decomposition *dec = search->patterns->decomposition;
  Runtime *rt = dec->grid->rt;
  int64_t most_entries = 0;
  ALLOCATE(rt, search->first, dec->subdomain_count + 1);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    search->first[s + 1] = search->first[s] + dec->subdomains[s].total;
    most_entries = MAX(most_entries, patterns_entries(search->patterns, s));
  }
  const int64_t count = search->first[dec->subdomain_count];
  ALLOCATE(rt, search->local, count);
  ALLOCATE(rt, search->roots, count);
  ALLOCATE(rt, search->tree_tags, count);
  ALLOCATE(rt, search->tree_scales, count);
  ALLOCATE(rt, search->tags, 2 * (int64_t)dec->total);
  ALLOCATE(rt, search->telling, most_entries);
  return STBDDC_OK;
}

static bool has_couplings(const LocalPattern *pattern, const double *values, int32_t i)
{
  for (int32_t p = pattern->graph.start[i]; p < pattern->graph.start[i + 1]; p++)
    if (values[p] != 0 && p != pattern->diagonal[i]) return true;
  return false;
}

/* Within each component the entries of M, which a flow leaves symmetric, or those of K where M is lumped. */
static Sparse telling_matrix(const Search *search, int32_t s)
{
  const Decomposition *dec = search->patterns->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const LocalPattern *pattern = patterns_get(search->patterns, s);
  const double *mass = subassembled_values(search->mass, s);
  const double *stiffness = subassembled_values(search->stiffness, s);
  for (int32_t i = 0; i < sub->total; i++) {
    const bool by_mass = has_couplings(pattern, mass, i);
    for (int32_t p = pattern->graph.start[i]; p < pattern->graph.start[i + 1]; p++) {
      const int32_t j = pattern->graph.index[p];
      const bool crosses = dec->components[sub->dofs[i]] != dec->components[sub->dofs[j]];
      search->telling[p] = crosses ? 0 : by_mass ? mass[p] : stiffness[p];
    }
  }
  return pattern_matrix(pattern, search->telling);
}

static stbddc_status take_greatest(const Decomposition *dec, double *values)
{
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, values + dec->interior));
  return exchange_combine_once(&dec->fixed_plan, COMBINE_MAX, 1, values + dec->free);
}

/* Gives each DOF the factor of the tree with the greatest tag that has it, on any rank. */
static stbddc_status publish(const Search *search, double *factors)
{
  const Decomposition *dec = search->patterns->decomposition;
  double *tags = search->tags, *own_tags = tags + dec->total;
  memset(own_tags, 0, dec->total * sizeof *tags);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int64_t at = search->first[s]; at < search->first[s + 1]; at++) {
      const int64_t root = search->first[s] + search->roots[at], d = dec->subdomains[s].dofs[at - search->first[s]];
      if (search->tree_tags[root] <= own_tags[d]) continue;
      own_tags[d] = search->tree_tags[root];
      factors[d] = search->tree_scales[root] * search->local[at];
    }
  memcpy(tags, own_tags, dec->total * sizeof *tags);
  TRY(take_greatest(dec, tags));
  for (int32_t d = dec->interior; d < dec->total; d++) factors[d] = own_tags[d] == tags[d] ? factors[d] : 0;
  return take_greatest(dec, factors);
}

/* Collective. Returns whether any tree has changed. */
static bool adopt(const Search *search, const double *factors)
{
  const Decomposition *dec = search->patterns->decomposition;
  bool has_changed = false;
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t i = dec->subdomains[s].interior; i < dec->subdomains[s].total; i++) {
      const int64_t at = search->first[s] + i, root = search->first[s] + search->roots[at],
                    d = dec->subdomains[s].dofs[i];
      if (search->tags[d] <= search->tree_tags[root]) continue;
      search->tree_tags[root] = search->tags[d];
      search->tree_scales[root] = factors[d] / search->local[at];
      has_changed = true;
    }
  return comm_any(dec->grid->world, has_changed);
}

static stbddc_status search_factors(const Search *search, double *factors, bool *is_sound)
{
  const Decomposition *dec = search->patterns->decomposition;
  TRY(grid_checkpoint(dec->grid));
  const int64_t first_tag = 1 + comm_sum_before(dec->grid->space, search->first[dec->subdomain_count]);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Sparse telling = telling_matrix(search, s);
    TRY(symmetriser_find(dec->grid->rt, &telling, search->local + search->first[s], search->roots + search->first[s]));
  }
  for (int64_t at = 0; at < search->first[dec->subdomain_count]; at++) {
    search->tree_tags[at] = (double)(first_tag + at);
    search->tree_scales[at] = 1;
  }
  do TRY(publish(search, factors));
  while (adopt(search, factors));

  SymmetriserCheck check = {0};
  for (int32_t s = 0; s < dec->subdomain_count && dec->grid->time_rank == 0; s++) {
    const Sparse telling = telling_matrix(search, s);
    for (int32_t i = 0; i < telling.rows; i++) search->local[i] = factors[dec->subdomains[s].dofs[i]];
    symmetriser_check(&telling, search->local, &check);
  }
  comm_max(dec->grid->world, sizeof check / sizeof(double), (double *)&check);
  *is_sound = symmetriser_is_sound(&check);
  return STBDDC_OK;
}

/* Fills factors[total], with ones if the rows are not scaled. */
static stbddc_status find_row_factors(const LocalPatterns *patterns, const Subassembled *mass,
                                      const Subassembled *stiffness, double *factors)
{
  const Decomposition *dec = patterns->decomposition;
  bool is_consistent = false, is_sound = false;
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    is_consistent |=
        dec->subdomains[s].total && has_couplings(patterns_get(patterns, s), subassembled_values(mass, s), 0);
  TRY(grid_checkpoint(dec->grid));
  const bool mass_tells_all = comm_any(dec->grid->world, is_consistent);
  SCOPED_BY(search_free) Search search = {.patterns = patterns, .mass = mass, .stiffness = stiffness};
  if (comm_any(dec->grid->world, !mass->symmetric || (!stiffness->symmetric && !mass_tells_all))) {
    TRY(search_create(&search));
    TRY(search_factors(&search, factors, &is_sound));
  }
  for (int32_t d = 0; !is_sound && d < dec->total; d++) factors[d] = 1;
  return STBDDC_OK;
}

/* Scales the rows of whole components, so that the blocks that couple two of them are alike in size. */
static stbddc_status balance_components(const LocalPatterns *patterns, const Subassembled *mass,
                                        const Subassembled *stiffness, double dt, double *rows)
{
  const Decomposition *dec = patterns->decomposition;
  const int64_t count = dec->component_count;
  SCOPED double *blocks = NULL;
  ALLOCATE(dec->grid->rt, blocks, count * (count + 1));
  for (int32_t s = 0; s < dec->subdomain_count && dec->grid->time_rank == 0; s++) {
    const Sparse *graph = &patterns_get(patterns, s)->graph;
    const int32_t *dofs = dec->subdomains[s].dofs, free = dec->subdomains[s].free;
    const double *m = subassembled_values(mass, s), *k = subassembled_values(stiffness, s);
    for (int32_t i = 0; i < free; i++)
      for (int32_t p = graph->start[i]; p < graph->start[i + 1] && graph->index[p] < free; p++)
        blocks[dec->components[dofs[i]] * count + dec->components[dofs[graph->index[p]]]] +=
            rows[dofs[i]] * (fabs(m[p]) + dt * fabs(k[p]));
  }
  TRY(grid_checkpoint(dec->grid));
  comm_sum(dec->grid->world, (int)(count * count), blocks);
  double *factors = blocks + count * count;
  for (int64_t c = 0; c < count; c++) {
    int64_t other = 0;
    while (other < c && !(blocks[c * count + other] > 0 && blocks[other * count + c] > 0)) other++;
    factors[c] = other < c ? factors[other] * blocks[other * count + c] / blocks[c * count + other] : 1;
    if (fabs(log2(factors[c])) < 1) factors[c] = 1;
  }
  for (int32_t d = 0; d < dec->total; d++) rows[d] *= factors[dec->components[d]];
  return STBDDC_OK;
}

/* diagonal[total] gets the greatest of the subdomains' diagonal entries of M + dt K, and is_coupled[total] gets 1 for a
 * row that has other entries too. */
static stbddc_status measure_rows(const LocalPatterns *patterns, const Subassembled *mass,
                                  const Subassembled *stiffness, double dt, double *diagonal, double *is_coupled)
{
  const Decomposition *dec = patterns->decomposition;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const LocalPattern *pattern = patterns_get(patterns, s);
    const double *m = subassembled_values(mass, s), *k = subassembled_values(stiffness, s);
    for (int32_t i = 0; i < pattern->graph.rows; i++) {
      const int32_t d = dec->subdomains[s].dofs[i], p = pattern->diagonal[i];
      diagonal[d] = MAX(diagonal[d], fabs(m[p]) + dt * fabs(k[p]));
      if (has_couplings(pattern, m, i) || has_couplings(pattern, k, i)) is_coupled[d] = 1;
    }
  }
  TRY(take_greatest(dec, diagonal));
  return take_greatest(dec, is_coupled);
}

/* Collective. sizes[component] gets the geometric mean of the scaled diagonal over the coupled rows, or 0 if there are
 * none. The array is twice that long. Returns the ratio of the greatest mean to the least. */
static double size_components(const Decomposition *dec, const double *rows, const double *diagonal,
                              const double *is_coupled, double *sizes)
{
  double *counts = sizes + dec->component_count, least = INFINITY, greatest = 0;
  for (int32_t d = 0; d < dec->owned && dec->grid->time_rank == 0; d++) {
    if (!is_coupled[d] || diagonal[d] == 0) continue;
    sizes[dec->components[d]] += logb(rows[d] * diagonal[d]);
    counts[dec->components[d]]++;
  }
  comm_sum(dec->grid->world, 2 * dec->component_count, sizes);
  for (int c = 0; c < dec->component_count; c++) {
    sizes[c] = counts[c] > 0 ? exp2(sizes[c] / counts[c]) : 0;
    if (counts[c] > 0) least = fmin(least, sizes[c]), greatest = fmax(greatest, sizes[c]);
  }
  return greatest / least;
}

stbddc_status equilibration_find(const LocalPatterns *patterns, const Subassembled *mass, const Subassembled *stiffness,
                                 double dt, Scaling *scaling)
{
  const Decomposition *dec = patterns->decomposition;
  const Grid *grid = dec->grid;
  TRY(grid_checkpoint(grid));
  if (!comm_any(grid->world, !mass->symmetric || !stiffness->symmetric || dec->component_count > 1)) return STBDDC_OK;
  SCOPED_BY(scaling_free) Scaling found = {0};
  SCOPED double *diagonal = NULL;
  ALLOCATE(grid->rt, found.rows, dec->total);
  ALLOCATE(grid->rt, found.columns, dec->total);
  ALLOCATE(grid->rt, diagonal, 2 * ((int64_t)dec->total + dec->component_count));
  double *is_coupled = diagonal + dec->total, *sizes = is_coupled + dec->total;
  TRY(find_row_factors(patterns, mass, stiffness, found.rows));
  if (dec->component_count > 1) TRY(balance_components(patterns, mass, stiffness, dt, found.rows));
  TRY(measure_rows(patterns, mass, stiffness, dt, diagonal, is_coupled));
  const bool needs_units = size_components(dec, found.rows, diagonal, is_coupled, sizes) > COMPARABLE_SIZES;

  bool is_needed = false;
  for (int32_t d = 0; d < dec->total; d++) {
    const double size = sizes[dec->components[d]];
    /* A row that only prescribes its value has no pair to tell its scale. A weak one would make its neighbours' pull
     * look like a negative energy. */
    if (!is_coupled[d] && diagonal[d] > 0) found.rows[d] = fmax(found.rows[d], size / diagonal[d]);
    found.columns[d] = needs_units && size > 0 ? exp2(-round(log2(size) / 2)) : 1;
    found.rows[d] *= found.columns[d];
    is_needed |= found.rows[d] != 1 && d < dec->free && grid->time_rank == 0;
  }
  if (!comm_any(grid->world, is_needed)) return STBDDC_OK;
  comm_check(MPI_Bcast(found.rows, dec->total, MPI_DOUBLE, 0, grid->time));
  SWAP(*scaling, found);
  return STBDDC_OK;
}

void equilibration_apply(const LocalPatterns *patterns, const Scaling *scaling, Subassembled *matrix)
{
  const Decomposition *dec = patterns->decomposition;
  bool symmetric = true;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t *dofs = dec->subdomains[s].dofs;
    const Sparse a = pattern_matrix(patterns_get(patterns, s), matrix->values + matrix->start[s]);
    for (int32_t i = 0; i < a.rows; i++)
      for (int32_t p = a.start[i]; p < a.start[i + 1]; p++)
        a.values[p] = scaling->rows[dofs[i]] * a.values[p] * scaling->columns[dofs[a.index[p]]];
    symmetric = symmetric && sparse_is_symmetric(&a);
  }
  matrix->symmetric = symmetric;
}
