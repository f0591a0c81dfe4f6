/* The face-based selection of J. Sistek, M. Certikova, P. Burda and J. Novotny (2012), in algebraic form. For a pair of
 * subdomains, each DOF that both have is a row of the matrix of the motions, and each average is the mean of its rows.
 * Rows are taken one by one, always the farthest from the span of those before, until they span all motions. For rigid
 * motions that gives a far point, the farthest from it, and the farthest from their line. */
#include "precond/bddc/primal/corners.h"
#include "base/parallel.h"
#include "precond/bddc/primal/motions.h"
#include "precond/bddc/primal/sharers.h"

/* An average is good enough if it holds a motion this well, against the best single DOF. */
static const double GOOD_AVERAGE = 0.25;
/* Below this part of its size on the subdomain, a motion does not show on the DOFs of a pair. */
static const double INVISIBLE = 1e-8;
/* Rounding must not decide between equal rows, or equal subdomains would get different corners. */
static const double TIE = 1 + 1e-6;

typedef struct {
  const Decomposition *dec;
  CornerRule rule;
  Motions motions;
  const bool *has_average;
  Sharers sharers;
  bool *slot_is_corner;
} Selection;

/* One pair of subdomains. */
typedef struct {
  int32_t dofs, rows; /* the rows after the DOFs' are averages */
  int rank;
  int32_t *place; /* [dofs]: among the first subdomain's shared DOFs */
  double *matrix; /* [rows][motions], of which `rank` columns count */
} Pair;

static bool is_sharer(const Sharers *sharers, int32_t object, int64_t subdomain)
{
  for (int32_t k = sharers->start[object]; k < sharers->start[object + 1]; k++)
    if (sharers->subdomains[k] == subdomain) return true;
  return false;
}

/* Returns whether the two share a face. */
static bool gather_pair(const Selection *selection, const Subdomain *sub, int64_t other, const double *motions,
                        Pair *pair)
{
  const int64_t width = selection->motions.count;
  bool has_face = false;
  pair->dofs = 0;
  for (int32_t j = 0, place = 0; j < sub->object_count; place += selection->dec->objects[sub->objects[j++]].size) {
    const Object *object = &selection->dec->objects[sub->objects[j]];
    if (!is_sharer(&selection->sharers, sub->objects[j], other)) continue;
    has_face |= object->sharers == 2;
    memcpy(pair->matrix + pair->dofs * width, motions + (sub->interior + place) * width,
           object->size * width * sizeof *motions);
    for (int32_t i = 0; i < object->size; i++) pair->place[pair->dofs++] = place + i;
  }
  pair->rows = pair->dofs;
  for (int32_t j = 0, row = 0; selection->rule == CORNERS_NEEDED && j < sub->object_count; j++) {
    const int32_t size = selection->dec->objects[sub->objects[j]].size;
    if (!is_sharer(&selection->sharers, sub->objects[j], other)) continue;
    row += size;
    if (!selection->has_average[sub->objects[j]]) continue;
    double *average = pair->matrix + pair->rows++ * width;
    memset(average, 0, width * sizeof *average);
    for (int32_t i = row - size; i < row; i++)
      for (int m = 0; m < width; m++) average[m] += pair->matrix[i * width + m] / size;
  }
  return has_face;
}

static double dot(int64_t count, const double *x, const double *y, int64_t stride)
{
  double sum = 0;
  for (int64_t i = 0; i < count; i++) sum += x[i * stride] * y[i * stride];
  return sum;
}

/* Over the DOFs, so that the choice depends on the span of the motions alone. */
static void orthonormalize(int64_t width, Pair *pair)
{
  pair->rank = 0;
  for (double *column = pair->matrix; column < pair->matrix + width; column++) {
    for (const double *before = pair->matrix; before < pair->matrix + pair->rank; before++) {
      const double part = dot(pair->dofs, column, before, width);
      for (int32_t i = 0; i < pair->rows; i++) column[i * width] -= part * before[i * width];
    }
    const double norm = sqrt(dot(pair->dofs, column, column, width));
    if (!(norm > INVISIBLE * sqrt(pair->dofs))) continue;
    for (int32_t i = 0; i < pair->rows; i++) pair->matrix[i * width + pair->rank] = column[i * width] / norm;
    pair->rank++;
  }
}

static int32_t longest_row(const Pair *pair, int64_t width, int32_t first, int32_t end, double *length)
{
  int32_t longest = first;
  *length = 0;
  for (int32_t i = first; i < end; i++) {
    const double own = sqrt(dot(pair->rank, pair->matrix + i * width, pair->matrix + i * width, 1));
    if (own > TIE * *length) longest = i, *length = own;
  }
  return longest;
}

/* The row after the last is work space. */
static void choose_rows(int64_t width, const Pair *pair, bool *is_corner)
{
  double *direction = pair->matrix + pair->rows * width;
  for (int taken = 0; taken < pair->rank; taken++) {
    double by_dof, by_average;
    const int32_t dof = longest_row(pair, width, 0, pair->dofs, &by_dof);
    const int32_t mean = longest_row(pair, width, pair->dofs, pair->rows, &by_average);
    const bool takes_average = TIE * by_average >= GOOD_AVERAGE * by_dof;
    if (!takes_average) is_corner[pair->place[dof]] = true;
    for (int m = 0; m < pair->rank; m++)
      direction[m] =
          takes_average ? pair->matrix[mean * width + m] / by_average : pair->matrix[dof * width + m] / by_dof;
    for (double *row = pair->matrix; row < direction; row += width) {
      const double part = dot(pair->rank, row, direction, 1);
      for (int m = 0; m < pair->rank; m++) row[m] -= part * direction[m];
    }
  }
}

/* The subdomain with the lower number chooses. Neighbours that only touch, as along an edge, are held through others.
 */
static stbddc_status choose_for_subdomain(void *data, int64_t s, int thread UNUSED)
{
  const Selection *selection = data;
  const Subdomain *sub = &selection->dec->subdomains[s];
  const Sharers *sharers = &selection->sharers;
  Runtime *rt = selection->dec->grid->rt;
  const int64_t width = selection->motions.count;
  SCOPED_BY(index_map_free) IndexMap others = {0};
  SCOPED double *motions = NULL, *matrix = NULL;
  SCOPED int32_t *place = NULL;
  int64_t most = 0;
  for (int32_t j = 0; j < sub->object_count; j++) most += selection->dec->objects[sub->objects[j]].sharers;
  TRY(index_map_create(rt, most, &others));
  ALLOCATE(rt, motions, sub->free * width);
  ALLOCATE(rt, matrix, (sub->shared + sub->object_count + 1) * width);
  ALLOCATE(rt, place, sub->shared);
  motions_tabulate(&selection->motions, sub, motions);
  for (int32_t j = 0; j < sub->object_count; j++)
    for (int32_t k = sharers->start[sub->objects[j]]; k < sharers->start[sub->objects[j] + 1]; k++)
      if (sharers->subdomains[k] > selection->dec->first_subdomain + s)
        index_map_insert(&others, sharers->subdomains[k]);

  for (int32_t k = 0; k < others.count; k++) {
    Pair pair = {.place = place, .matrix = matrix};
    const bool has_face = gather_pair(selection, sub, others.keys[k], motions, &pair);
    orthonormalize(width, &pair);
    if (has_face || (pair.rank == width && selection->rule == CORNERS_NEEDED))
      choose_rows(width, &pair, selection->slot_is_corner + sub->first_slot);
  }
  return STBDDC_OK;
}

static void selection_free(Selection *selection)
{
  sharers_free(&selection->sharers);
  RELEASE(selection->slot_is_corner);
}

stbddc_status corners_select(const LocalSystem *system, CornerRule rule, bool all_have_averages,
                             const bool *has_average, double *is_corner)
{
  const Decomposition *dec = system->decomposition;
  const Motions motions = motions_of(system);
  if (rule == CORNERS_NONE || (rule == CORNERS_NEEDED && all_have_averages && motions.are_constants)) return STBDDC_OK;

  SCOPED_BY(selection_free)
  Selection selection = {.dec = dec, .rule = rule, .motions = motions, .has_average = has_average};
  TRY(sharers_create(dec, &selection.sharers));
  ALLOCATE(dec->grid->rt, selection.slot_is_corner, dec->slot_count);
  TRY(parallel_for(dec->grid->rt, dec->subdomain_count, choose_for_subdomain, &selection));
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++)
    for (int32_t i = 0; i < sub->shared; i++)
      if (selection.slot_is_corner[sub->first_slot + i]) is_corner[sub->dofs[sub->interior + i] - dec->interior] = 1;
  return exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, is_corner);
}
