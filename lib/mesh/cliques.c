/* Each vertex in turn searches its later neighbours by Bron and Kerbosch's method, with pivots and sets of bits. */
#include "mesh/cliques.h"

enum {
  MOST_WORDS = 16,
  MOST_NEIGHBOURS = 64 * MOST_WORDS,
  EFFORT = 16 /* a search may take this times (neighbours + 1)^2 in steps and matrix entries */
};

/* A place of a vertex in a clique. */
typedef struct {
  int32_t clique, before; /* 1 + the vertex's place before this one, or 0 */
} Link;

typedef struct {
  Runtime *rt;
  CliqueList *found;
  int64_t capacity;  /* of vertices and links, and less one of offsets */
  Link *links;       /* for each place */
  int32_t *latest;   /* for each vertex, 1 + its last place */
  int32_t *position; /* for each vertex, 1 + its place among the current neighbours */

  int32_t vertex, count, words;
  const int32_t *neighbours;
  int64_t effort_left;
  uint64_t *adjacent; /* [count][words] */
  uint64_t *stack;    /* [depth][2][words] */
  uint64_t chosen[MOST_WORDS];
} Search;

static void search_free(Search *search)
{
  RELEASE(search->links, search->latest, search->position, search->adjacent, search->stack);
}

void clique_list_free(CliqueList *cliques)
{
  RELEASE(cliques->offsets, cliques->vertices);
}

static void flip(uint64_t *set, int32_t i)
{
  set[i / 64] ^= UINT64_C(1) << i % 64;
}

static bool has(const uint64_t *set, int32_t i)
{
  return set[i / 64] >> i % 64 & 1;
}

/* The least member from `first` on, or -1. */
static int32_t next_member(const Search *search, const uint64_t *set, int32_t first)
{
  for (int32_t w = first / 64; w < search->words; w++) {
    const uint64_t rest = w == first / 64 ? set[w] >> first % 64 << first % 64 : set[w];
    if (rest) return 64 * w + __builtin_ctzll(rest);
  }
  return -1;
}

static int32_t count_common(const Search *search, const uint64_t *a, const uint64_t *b)
{
  int32_t count = 0;
  for (int32_t w = 0; w < search->words; w++) count += __builtin_popcountll(a[w] & b[w]);
  return count;
}

static stbddc_status make_room(Search *search, int32_t size)
{
  CliqueList *found = search->found;
  const int64_t used = found->offsets[found->count];
  if (used + size <= search->capacity) return STBDDC_OK;
  REQUIRE(search->rt, used + size < INT32_MAX, STBDDC_ERROR_LIMIT,
          "the elements in the matrices' pattern pass the limit of %d labels on a rank", INT32_MAX - 1);
  SCOPED int32_t *offsets = NULL, *vertices = NULL;
  SCOPED Link *links = NULL;
  const int64_t capacity = 2 * (used + size);
  ALLOCATE(search->rt, offsets, capacity + 1);
  ALLOCATE(search->rt, vertices, capacity);
  ALLOCATE(search->rt, links, capacity);
  memcpy(offsets, found->offsets, (found->count + 1) * sizeof *offsets);
  memcpy(vertices, found->vertices, used * sizeof *vertices);
  memcpy(links, search->links, used * sizeof *links);
  SWAP(found->offsets, offsets);
  SWAP(found->vertices, vertices);
  SWAP(search->links, links);
  search->capacity = capacity;
  return STBDDC_OK;
}

static void append(Search *search, int32_t vertex)
{
  CliqueList *found = search->found;
  const int32_t place = found->offsets[found->count]++;
  found->vertices[place] = vertex;
  search->links[place] = (Link){found->count - 1, search->latest[vertex]};
  search->latest[vertex] = place + 1;
}

/* Begins a clique with the current vertex, and room for `others`. */
static stbddc_status begin_clique(Search *search, int32_t others)
{
  CliqueList *found = search->found;
  TRY(make_room(search, others + 1));
  found->offsets[found->count + 1] = found->offsets[found->count];
  found->count++;
  append(search, search->vertex);
  return STBDDC_OK;
}

/* Whether one clique holds the current vertex and `size` of its neighbours: those in `set`, or with NULL any. */
static bool is_covered(Search *search, const uint64_t *set, int32_t size)
{
  const CliqueList *found = search->found;
  for (int32_t place = search->latest[search->vertex]; place; place = search->links[place - 1].before) {
    const int32_t clique = search->links[place - 1].clique;
    int32_t common = 0;
    for (int32_t k = found->offsets[clique]; k < found->offsets[clique + 1]; k++) {
      const int32_t position = search->position[found->vertices[k]];
      common += position && (!set || has(set, position - 1));
    }
    if (common == size) return true;
  }
  return false;
}

static stbddc_status keep_chosen(Search *search, int32_t size)
{
  if (is_covered(search, search->chosen, size)) return STBDDC_OK;
  search->effort_left -= (int64_t)(size + 1) * (size + 1);
  TRY(begin_clique(search, size));
  for (int32_t i = next_member(search, search->chosen, 0); i >= 0; i = next_member(search, search->chosen, i + 1))
    append(search, search->neighbours[i]);
  return STBDDC_OK;
}

/* The member of `set` with the most neighbours among the candidates. */
static const uint64_t *choose_pivot(const Search *search, const uint64_t *set, const uint64_t *candidates)
{
  const uint64_t *best = NULL;
  const int32_t all = count_common(search, candidates, candidates);
  for (int32_t i = next_member(search, set, 0), most = -1; i >= 0; i = next_member(search, set, i + 1)) {
    const uint64_t *adjacent = search->adjacent + (int64_t)i * search->words;
    const int32_t count = count_common(search, adjacent, candidates);
    if (count > most) most = count, best = adjacent;
    if (count >= all - 1) break;
  }
  return best;
}

/* Extends the `depth` chosen neighbours by candidates. The extenders are the candidates and those tried before. */
// NOLINTNEXTLINE(misc-no-recursion): no deeper than MOST_NEIGHBOURS
static stbddc_status extend(Search *search, int32_t depth)
{
  const int64_t words = search->words;
  uint64_t *candidates = search->stack + 2 * words * depth, *extenders = candidates + words, *next = extenders + words;
  const uint64_t *pivot = choose_pivot(search, extenders, candidates);
  if (!pivot) return keep_chosen(search, depth);
  for (int32_t i = next_member(search, candidates, 0); i >= 0; i = next_member(search, candidates, i + 1)) {
    if (has(pivot, i)) continue;
    if (--search->effort_left < 0) break;
    for (int64_t w = 0; w < words; w++) {
      next[w] = candidates[w] & search->adjacent[i * words + w];
      next[words + w] = extenders[w] & search->adjacent[i * words + w];
    }
    flip(search->chosen, i);
    TRY(extend(search, depth + 1));
    flip(search->chosen, i);
    flip(candidates, i);
  }
  return STBDDC_OK;
}

static stbddc_status search_neighbours(Search *search, const Sparse *later)
{
  const int64_t words = search->words = (search->count + 63) / 64;
  memset(search->adjacent, 0, search->count * words * sizeof *search->adjacent);
  memset(search->stack, 0, 2 * words * sizeof *search->stack);
  for (int32_t i = 0; i < search->count; i++) {
    flip(search->stack, i);
    flip(search->stack + words, i);
    for (int32_t k = later->start[search->neighbours[i]]; k < later->start[search->neighbours[i] + 1]; k++) {
      const int32_t j = search->position[later->index[k]] - 1;
      if (j < 0) continue;
      flip(search->adjacent + i * words, j);
      flip(search->adjacent + j * words, i);
    }
  }
  search->effort_left = EFFORT * (search->count + 1L) * (search->count + 1);
  return extend(search, 0);
}

/* Spoils the positions. */
static stbddc_status keep_edges_left(Search *search)
{
  const CliqueList *found = search->found;
  for (int32_t place = search->latest[search->vertex]; place; place = search->links[place - 1].before) {
    const int32_t clique = search->links[place - 1].clique;
    for (int32_t k = found->offsets[clique]; k < found->offsets[clique + 1]; k++)
      search->position[found->vertices[k]] = 0;
  }
  for (int32_t i = 0; i < search->count; i++) {
    if (!search->position[search->neighbours[i]]) continue;
    TRY(begin_clique(search, 1));
    append(search, search->neighbours[i]);
  }
  return STBDDC_OK;
}

static stbddc_status visit(Search *search, const Sparse *later, int32_t vertex)
{
  search->vertex = vertex;
  search->neighbours = later->index + later->start[vertex];
  search->count = later->start[vertex + 1] - later->start[vertex];
  for (int32_t i = 0; i < search->count; i++) search->position[search->neighbours[i]] = i + 1;
  if (!is_covered(search, NULL, search->count)) {
    search->effort_left = -1;
    if (search->count <= MOST_NEIGHBOURS) TRY(search_neighbours(search, later));
    if (search->effort_left < 0) TRY(keep_edges_left(search));
  }
  for (int32_t i = 0; i < search->count; i++) search->position[search->neighbours[i]] = 0;
  return STBDDC_OK;
}

stbddc_status cliques_find(Runtime *rt, const Sparse *later, const int32_t *order, CliqueList *cliques)
{
  SCOPED_BY(search_free) Search search = {.rt = rt, .found = cliques, .capacity = sparse_count(later)};
  *cliques = (CliqueList){0};
  ALLOCATE(rt, cliques->offsets, search.capacity + 1);
  ALLOCATE(rt, cliques->vertices, search.capacity);
  ALLOCATE(rt, search.links, search.capacity);
  ALLOCATE(rt, search.latest, later->rows);
  ALLOCATE(rt, search.position, later->rows);
  ALLOCATE(rt, search.adjacent, (int64_t)MOST_NEIGHBOURS * MOST_WORDS);
  ALLOCATE(rt, search.stack, (MOST_NEIGHBOURS + 1L) * 2 * MOST_WORDS);
  for (int32_t i = 0; i < later->rows; i++) TRY(visit(&search, later, order[i]));
  return STBDDC_OK;
}

void cliques_keep(const bool *is_kept, CliqueList *cliques)
{
  int32_t kept = 0;
  for (int32_t c = 0, first = 0, end; c < cliques->count; c++, first = end) {
    end = cliques->offsets[c + 1];
    if (!is_kept[c]) continue;
    memmove(cliques->vertices + cliques->offsets[kept], cliques->vertices + first, (end - first) * sizeof(int32_t));
    cliques->offsets[kept + 1] = cliques->offsets[kept] + end - first;
    kept++;
  }
  cliques->count = kept;
}
