/* Each subdomain has a block S for each of its objects. It gets the part S inv(sum of S) of a residual, and its
 * solution counts with inv(sum of S) S. Deluxe weights take the Schur complement for S. The others treat each DOF as an
 * object, and take 1 or the diagonal of D. */
#include "precond/bddc/weights.h"
#include "base/parallel.h"
#include "linalg/dense.h"

/* Above this stiffness ratio the coefficients of K, and not the mass, decide the weights. */
static const double STIFF_RATIO = 10;
/* Diagonal entries of one subdomain that differ by more than this show a jump of a coefficient inside it. */
static const double INNER_CONTRAST = 1e3;

typedef enum { WEIGHTS_AUTO, WEIGHTS_MULTIPLICITY, WEIGHTS_STIFFNESS, WEIGHTS_DELUXE } Weighting;
static const char *const WEIGHTING_WORDS[] = {[WEIGHTS_AUTO] = "auto",
                                              [WEIGHTS_MULTIPLICITY] = "multiplicity",
                                              [WEIGHTS_STIFFNESS] = "stiffness",
                                              [WEIGHTS_DELUXE] = "deluxe"};

typedef struct {
  const SchurComplement *schur;
  Weighting weighting;
  int64_t stride; /* the size of the largest block */
  double *own;    /* [slot_count][stride] */
  double *sum;    /* [interface][stride], and later its inverse */
  Sparse *split, *average_transposed;
} Blocks;

/* On a ragged interface the diagonal tells more of how many elements a DOF has on each side than of the coefficients
 * there, which costs a third more iterations. The diagonal at the interior DOFs next to it tells of these alone. Where
 * the mass counts, the DOF's own diagonal is the right weight. */
static double nearby_diagonal(const Decomposition *dec, const Subdomain *sub, const LocalMatrices *step, int32_t dof)
{

  const Sparse *graph = &step->pattern->graph;
  double sum = 0;
  int count = 0;
  for (int32_t p = graph->start[dof]; step->scales.stiffness_ratio > STIFF_RATIO && p < graph->start[dof + 1]; p++) {
    const int32_t other = graph->index[p];
    if (other >= sub->interior || dec->components[sub->dofs[other]] != dec->components[sub->dofs[dof]]) continue;
    sum += step->diagonal[step->pattern->diagonal[other]];
    count++;
  }
  return count ? sum / count : 2 * step->diagonal[step->pattern->diagonal[dof]];
}

static stbddc_status fill_own(void *data, int64_t s, int thread)
{
  const Blocks *blocks = data;
  const LocalSystem *system = blocks->schur->system;
  const Decomposition *dec = system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const int32_t number = local_system_find(system, s, 0, 0);
  const LocalMatrices *step = &system->matrices[number];
  double *own = blocks->own + sub->first_slot * blocks->stride;
  for (int32_t i = 0; blocks->weighting != WEIGHTS_DELUXE && i < sub->shared; i++) {
    const int32_t dof = sub->interior + i;
    const double diagonal = blocks->weighting == WEIGHTS_AUTO ? nearby_diagonal(dec, sub, step, dof)
                                                              : step->diagonal[step->pattern->diagonal[dof]];
    own[i] = blocks->weighting == WEIGHTS_MULTIPLICITY ? 1 : fabs(diagonal) + DBL_MIN;
  }
  for (int32_t j = 0, first = 0; blocks->weighting == WEIGHTS_DELUXE && j < sub->object_count; j++) {
    const int32_t size = dec->objects[sub->objects[j]].size;
    schur_block(dec->grid->rt, &blocks->schur->steps[number], first, size,
                march_prepare(&blocks->schur->work->marches, (int32_t)s, 0, thread).packed[0].doubles,
                own + first * blocks->stride, blocks->stride);
    first += size;
  }
  return STBDDC_OK;
}

static stbddc_status invert_sum(void *data, int64_t o, int thread UNUSED)
{
  const Blocks *blocks = data;
  const Decomposition *dec = blocks->schur->system->decomposition;
  const int64_t size = dec->objects[o].size;
  double *sum = blocks->sum + dec->objects[o].first * blocks->stride;
  if (blocks->weighting != WEIGHTS_DELUXE) {
    for (int64_t i = 0; i < size; i++) sum[i] = 1 / sum[i];
    return STBDDC_OK;
  }
  for (int64_t i = 0; i < size; i++) memmove(sum + i * size, sum + i * blocks->stride, size * sizeof *sum);
  return dense_invert(dec->grid->rt, (int32_t)size, sum, "the sum of the deluxe weights");
}

static stbddc_status fill_weights(void *data, int64_t s, int thread UNUSED)
{
  const Blocks *blocks = data;
  const Decomposition *dec = blocks->schur->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const int64_t stride = blocks->stride;
  for (int32_t j = 0, slot = sub->first_slot; j < sub->object_count; j++) {
    const Object *object = &dec->objects[sub->objects[j]];
    const int64_t size = blocks->weighting == WEIGHTS_DELUXE ? object->size : 1;
    for (int32_t first = object->first; first < object->first + object->size; first += (int32_t)size) {
      const double *own = blocks->own + slot * stride, *inverse = blocks->sum + first * stride;
      const int32_t at = blocks->split->start[slot];
      double *transposed = blocks->average_transposed->values + at;
      lanes_multiply_dense(dec->grid->rt, size, size, own, stride, size, inverse, size, SET, blocks->split->values + at,
                           size);
      lanes_multiply_dense(dec->grid->rt, size, size, inverse, size, size, own, stride, SET, transposed, size);
      for (int64_t i = 0; i < size; i++)
        for (int64_t k = 0; k < size; k++) {
          blocks->split->index[at + i * size + k] = first + (int32_t)k;
          if (k < i) SWAP(transposed[i * size + k], transposed[k * size + i]);
        }
      slot += (int32_t)size;
    }
  }
  return STBDDC_OK;
}

static stbddc_status create_split(const Decomposition *dec, bool in_blocks, Sparse *split)
{
  int64_t count = 0;
  for (int32_t o = 0; o < dec->object_count; o++) {
    const Object *object = &dec->objects[o];
    const int64_t users = dec->slot_sum.start[object->first + 1] - dec->slot_sum.start[object->first];
    count += users * object->size * (in_blocks ? object->size : 1);
  }
  TRY(sparse_create(dec->grid->rt, dec->slot_count, dec->interface, count, true, split));
  int32_t *start = split->start;
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++)
    for (int32_t j = 0; j < sub->object_count; j++)
      for (int32_t i = 0, size = dec->objects[sub->objects[j]].size; i < size; i++, start++)
        start[1] = start[0] + (in_blocks ? size : 1);
  return STBDDC_OK;
}

/* Diagonal weights follow jumps between subdomains, but not those inside one. */
static bool has_inner_jump(const LocalSystem *system)
{

  for (int32_t number = 0; number < system->count; number++) {
    const LocalMatrices *step = &system->matrices[number];
    double least = INFINITY, most = 0;
    for (int32_t i = 0; i < step->pattern->subdomain->free; i++) {
      least = MIN(least, fabs(step->diagonal[step->pattern->diagonal[i]]));
      most = MAX(most, fabs(step->diagonal[step->pattern->diagonal[i]]));
    }
    if (most > INNER_CONTRAST * least) return true;
  }
  return false;
}

stbddc_status weights_create(const SchurComplement *schur, const Options *options, Weights *weights)
{
  const Decomposition *dec = schur->system->decomposition;
  Runtime *rt = dec->grid->rt;
  Weighting weighting = (Weighting)option_select(options, OPTION_BDDC_WEIGHTS, WEIGHTING_WORDS);
  TRY(grid_checkpoint(dec->grid));
  /* The subdomains of a coarse level are small, and can afford deluxe weights. */
  if (weighting == WEIGHTS_AUTO && (dec->depth || comm_any(dec->grid->world, has_inner_jump(schur->system))))
    weighting = WEIGHTS_DELUXE;
  int64_t stride = 1;
  for (int32_t o = 0; weighting == WEIGHTS_DELUXE && o < dec->object_count; o++)
    stride = MAX(stride, dec->objects[o].size);
  stride = comm_max_integer(dec->grid->space, stride);

  if (weighting == WEIGHTS_DELUXE) TRY(schur_factor(schur));

  SCOPED double *own = NULL, *sum = NULL, *values = NULL;
  ALLOCATE(rt, own, dec->slot_count * stride);
  ALLOCATE(rt, sum, dec->interface * stride);
  TRY(create_split(dec, weighting == WEIGHTS_DELUXE, &weights->split));
  ALLOCATE(rt, values, sparse_count(&weights->split));
  Sparse average_transposed = weights->split;
  average_transposed.values = values;
  Blocks blocks = {schur, weighting, stride, own, sum, &weights->split, &average_transposed};

  TRY(parallel_for(rt, dec->subdomain_count, fill_own, &blocks));
  lanes_multiply(rt, &dec->slot_sum, stride, own, stride, SET, sum, stride);
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_SUM, stride, sum));
  TRY(parallel_for(rt, dec->object_count, invert_sum, &blocks));
  TRY(parallel_for(rt, dec->subdomain_count, fill_weights, &blocks));
  return sparse_transpose(rt, &average_transposed, &weights->average);
}

void weights_free(Weights *weights)
{
  sparse_free(&weights->split);
  sparse_free(&weights->average);
}
