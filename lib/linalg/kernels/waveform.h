/* The kernels of linalg/waveform.h, in either precision. */
#pragma once
#include "linalg/kernels/simd.h"

/* Independent sums hide the latency of the additions. */
enum { ENTRIES_AT_ONCE = PARTS <= 2 ? 2 : 1 };

typedef struct {
  Vector at[PARTS];
} Chunk;

/* The lanes of `now` move up by `by`, and the last ones of `before` follow them. */
INLINE Vector shift_vector(Vector before, Vector now, int by)
{
#if WIDTH == 1
  return by ? before : now;
#elif defined(__clang__)
  Vector result;
  UNROLLED (lane, VECTOR_LANES) result[lane] = lane < by ? before[VECTOR_LANES + lane - by] : now[lane - by];
  return result;
#else
  Bits from;
  UNROLLED (lane, VECTOR_LANES) from[lane] = VECTOR_LANES + lane - by;
  return __builtin_shuffle(before, now, from);
#endif
}

/* The same for a chunk. Only the last vector of the chunk before it is known, and zeros lie before that. */
INLINE Chunk shift(Vector before, Chunk x, int by)
{
  Chunk result;
  UNROLLED (p, PARTS) {
    const int from = p - by / VECTOR_LANES;
    const Vector low = from > 0 ? x.at[MAX(from - 1, 0)] : from == 0 ? before : (Vector){0};
    const Vector high = from >= 0 ? x.at[MAX(from, 0)] : from == -1 ? before : (Vector){0};
    result.at[p] = shift_vector(low, high, by % VECTOR_LANES);
  }
  return result;
}

INLINE Chunk add_scaled(Chunk sum, Real weight, Chunk x)
{
  UNROLLED (p, PARTS) sum.at[p] += weight * x.at[p];
  return sum;
}

INLINE Chunk scaled(Real weight, Chunk x)
{
  UNROLLED (p, PARTS) x.at[p] *= weight;
  return x;
}

INLINE Chunk load_chunk(const Real *x)
{
  Chunk chunk;
  UNROLLED (p, PARTS) chunk.at[p] = load(x, p);
  return chunk;
}

INLINE void store_chunk(Real *x, Chunk chunk)
{
  UNROLLED (p, PARTS) store(x, p, chunk.at[p]);
}

/* Solves e_k = r_k + q e_(k-1) for all lanes, by doubling the distance. `before` ends with the e before the first. */
INLINE Chunk solve_recurrence(Chunk e, Real q, bool has_before, Vector before)
{
  if (has_before) e.at[0] += q * shift_vector(before, (Vector){0}, 1);
  UNROLLED (round, __builtin_ctz(WIDTH)) {
    e = add_scaled(e, q, shift((Vector){0}, e, 1 << round));
    q *= q;
  }
  return e;
}

/* What the passes need of a matrix, in locals that no store can change. */
typedef struct {
  const int32_t *index;
  const Real *values, *inverses;
  Real diagonal[WAVEFORM_STAGES][WAVEFORM_STAGES][2], below[WAVEFORM_STAGES][2];
} Equations;

INLINE Equations equations_of(const WaveformMatrix *a, int stages)
{
  Equations equations = {a->index, a->values, .inverses = a->inverses};
  for (int s = 0; s < stages; s++)
    UNROLLED (m, 2) {
      equations.below[s][m] = (Real)a->below[s][m];
      for (int t = 0; t < stages; t++) equations.diagonal[s][t][m] = (Real)a->diagonal[s][t][m];
    }
  return equations;
}

/* sums = M x and dt K x over some entries of a row, with one load of each x. */
INLINE void sum_entries(const Equations *a, int64_t k, int64_t stop, const Real *x, int64_t stride, Chunk sums[2])
{
  Chunk partial[ENTRIES_AT_ONCE][2] = {0};
  for (; k + ENTRIES_AT_ONCE <= stop; k += ENTRIES_AT_ONCE)
    UNROLLED (e, ENTRIES_AT_ONCE) {
      const Chunk column = load_chunk(x + a->index[k + e] * stride);
      UNROLLED (m, 2) partial[e][m] = add_scaled(partial[e][m], a->values[2 * (k + e) + m], column);
    }
  if (ENTRIES_AT_ONCE == 2 && k < stop) {
    const Chunk column = load_chunk(x + a->index[k] * stride);
    UNROLLED (m, 2) partial[0][m] = add_scaled(partial[0][m], a->values[2 * k + m], column);
  }
  UNROLLED (m, 2)
    sums[m] = ENTRIES_AT_ONCE == 2 ? add_scaled(partial[0][m], 1, partial[ENTRIES_AT_ONCE - 1][m]) : partial[0][m];
}

/* What one chunk of a row hands on to the next. */
typedef struct {
  Vector outflow[WAVEFORM_STAGES]; /* B x */
  Vector correction;               /* of the last stage */
} Carry;

/* product[stage] = A x for one chunk of a row, over some of its entries. */
INLINE void multiply_chunk(const Equations *a, int stages, int64_t lanes, int64_t k, int64_t stop, const Real *x,
                           Carry *carry, Chunk *product)
{
  Chunk sums[2];
  for (int t = 0; t < stages; t++) {
    sum_entries(a, k, stop, x + t * lanes, stages * lanes, sums);
    for (int s = 0; s < stages; s++) {
      const Chunk of_mass =
          t ? add_scaled(product[s], a->diagonal[s][t][0], sums[0]) : scaled(a->diagonal[s][t][0], sums[0]);
      product[s] = add_scaled(of_mass, a->diagonal[s][t][1], sums[1]);
    }
  }
  for (int s = 0; s < stages; s++) {
    const Chunk outflow = add_scaled(scaled(a->below[s][0], sums[0]), a->below[s][1], sums[1]);
    product[s] = add_scaled(product[s], -1, shift(carry->outflow[s], outflow, 1));
    carry->outflow[s] = outflow.at[PARTS - 1];
  }
}

/* Solves a row's own equations for one chunk of its residual, and adds the result to x or stores it there. */
INLINE void correct_chunk(const Real *inverse, int stages, int64_t lanes, bool has_before, const Chunk *residual,
                          bool adds, Carry *carry, Real *x)
{
  Chunk last = {0}, earlier = {0};
  for (int s = stages - 1; s >= 0; s--) {
    const Real *row = inverse + (int64_t)s * (stages + 1);
    Chunk e = scaled(row[0], residual[0]);
    for (int t = 1; t < stages; t++) e = add_scaled(e, row[t], residual[t]);
    if (s == stages - 1) {
      last = e = solve_recurrence(e, row[stages], has_before, carry->correction);
      earlier = shift(carry->correction, last, 1);
    } else {
      e = add_scaled(e, row[stages], earlier);
    }
    store_chunk(x + s * lanes, adds ? add_scaled(e, 1, load_chunk(x + s * lanes)) : e);
  }
  carry->correction = last.at[PARTS - 1];
}

INLINE void pass_rows(WaveformPass pass, const WaveformMatrix *a, int stages, int chunks, int32_t first, int32_t end,
                      WaveformOperands o)
{
  const Equations equations = equations_of(a, stages);
  const bool stops_at_diagonal = pass == WAVEFORM_FROM_ZERO && a->upper;
  const int32_t *begins = pass == WAVEFORM_LEFT_BY_SWEEP ? a->upper : a->start, *rows = a->rows;
  const int32_t *stops = stops_at_diagonal ? a->upper : a->start + 1;
  const Real *b = pass == WAVEFORM_LEFT_BY_SWEEP ? NULL : o.b, sign = pass == WAVEFORM_PRODUCT ? 1 : -1;
  const bool sweeps = pass == WAVEFORM_FROM_ZERO || pass == WAVEFORM_FORWARD || pass == WAVEFORM_BACKWARD;
  const int64_t lanes = (int64_t)chunks * WIDTH, step = pass == WAVEFORM_BACKWARD ? -1 : 1;
  for (int64_t n = step > 0 ? first : end - 1, left = end - first; left > 0; n += step, left--) {
    const int64_t i = rows ? rows[n] : n;
    Carry carry;
    carry.correction = (Vector){0};
    for (int s = 0; s < stages; s++) carry.outflow[s] = (o.inflow ? (Real)o.inflow[i * stages + s] : 0) - (Vector){0};
    for (int64_t lane = 0; lane < lanes; lane += WIDTH) {
      const int64_t place = i * stages * lanes + lane;
      Chunk result[WAVEFORM_STAGES] = {0};
      multiply_chunk(&equations, stages, lanes, begins[n], stops[n] - stops_at_diagonal, (const Real *)o.x + lane,
                     &carry, result);
      for (int s = 0; s < stages; s++) {
        result[s] = add_scaled(b ? load_chunk(b + place + s * lanes) : (Chunk){0}, sign, result[s]);
        if (!sweeps) store_chunk((Real *)o.y + place + s * lanes, result[s]);
      }
      if (!sweeps) continue;
      correct_chunk(equations.inverses + i * stages * (stages + 1), stages, lanes, chunks > 1, result,
                    pass != WAVEFORM_FROM_ZERO, &carry, (Real *)o.x + place);
      for (int64_t at = place; o.y && at < place + stages * lanes; at += lanes)
        store_chunk((Real *)o.y + at, add_scaled(load_chunk((Real *)o.y + at), 1, load_chunk((Real *)o.x + at)));
    }
  }
}

/* The usual shapes get code in which every size is a constant. */
static void waveform_pass(WaveformPass pass, const WaveformMatrix *a, int32_t first, int32_t end, WaveformOperands o)
{
  if (a->chunks == 1 && a->stages == 1) pass_rows(pass, a, 1, 1, first, end, o);
  else if (a->chunks == 1 && a->stages == 2) pass_rows(pass, a, 2, 1, first, end, o);
  else pass_rows(pass, a, a->stages, a->chunks, first, end, o);
}

static void waveform_outflow(const WaveformMatrix *a, int32_t first, int32_t end, const void *x, int lane,
                             double *outflow)
{
  const int64_t stride = (int64_t)a->stages * a->chunks * WIDTH;
  const Real *last = (const Real *)x + stride - (int64_t)a->chunks * WIDTH + lane, *values = a->values;
  for (int64_t i = first; i < end; i++) {
    Real sums[2] = {0};
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
      UNROLLED (m, 2) sums[m] += values[2 * k + m] * last[a->index[k] * stride];
    for (int s = 0; s < a->stages; s++)
      outflow[i * a->stages + s] = a->below[s][0] * sums[0] + a->below[s][1] * sums[1];
  }
}

INLINE void transfer_rows(WaveformTransfer t, int chunks, int32_t first, int32_t end, const Real *x, Update update,
                          Real *y)
{
  const Real *values = t.values;
  const int64_t stride = (int64_t)chunks * WIDTH;
  for (int64_t i = first; i < end; i++)
    for (int64_t lane = 0; lane < stride; lane += WIDTH) {
      Chunk sum = update == ADD ? load_chunk(y + i * stride + lane) : (Chunk){0}, other = {0};
      int64_t k = t.start[i];
      for (; k + 1 < t.start[i + 1]; k += 2) {
        sum = add_scaled(sum, values[k], load_chunk(x + t.index[k] * stride + lane));
        other = add_scaled(other, values[k + 1], load_chunk(x + t.index[k + 1] * stride + lane));
      }
      if (k < t.start[i + 1]) sum = add_scaled(sum, values[k], load_chunk(x + t.index[k] * stride + lane));
      store_chunk(y + i * stride + lane, add_scaled(sum, 1, other));
    }
}

static void waveform_transfer(const WaveformTransfer *t, int chunks, int32_t first, int32_t end, const void *x,
                              Update update, void *y)
{
  if (chunks == 1) transfer_rows(*t, 1, first, end, x, update, y);
  else transfer_rows(*t, chunks, first, end, x, update, y);
}

/* A register of doubles, and as many values of a waveform. */
#if WIDTH == 1
enum { WIDE_LANES = 1 };
#else
enum { WIDE_LANES = MIN(WIDTH, NATIVE_LANES) };
#endif
typedef double WideLanes __attribute__((vector_size(WIDE_LANES * sizeof(double)), aligned(sizeof(double))));
typedef Real RealLanes __attribute__((vector_size(WIDE_LANES * sizeof(Real)), aligned(sizeof(Real))));

/* The rows of the doubles lie scattered, so they are fetched ahead. */
INLINE int64_t mapped_row(const WaveformMap *map, int64_t row, int64_t end, const double *doubles)
{
  enum { AHEAD = 12, LINE = 8 };
  if (!map->rows) return row * map->steps;
  const double *later = doubles + (int64_t)map->rows[MIN(row + AHEAD, end - 1)] * map->steps;
  UNROLLED (line, (WIDTH + LINE - 1) / LINE) __builtin_prefetch(later + (int64_t)line * LINE);
  return (int64_t)map->rows[row] * map->steps;
}

static void waveform_read(const WaveformMap *map, int32_t first, int32_t end, const double *from, void *x)
{
  const WaveformMap m = *map;
  for (int64_t i = first, row = i * m.stages; i < end; i++)
    for (int stage = 0; stage < m.stages; stage++, row++) {
      const double *source = from + mapped_row(&m, row, (int64_t)end * m.stages, from),
                   scale = m.scales ? m.scales[i] : 1;
      Real *target = (Real *)x + row * m.lanes;
      int k = 0;
      for (; !m.places && k + WIDE_LANES <= m.steps; k += WIDE_LANES)
        *(RealLanes *)(target + k) = __builtin_convertvector(scale * *(const WideLanes *)(source + k), RealLanes);
      for (; k < m.lanes; k++) target[k] = k < m.steps ? (Real)(scale * source[m.places ? m.places[k] : k]) : 0;
    }
}

static void waveform_write(const WaveformMap *map, int32_t first, int32_t end, const void *x, Update update, double *to)
{
  const WaveformMap m = *map;
  for (int64_t i = first, row = i * m.stages; i < end; i++)
    for (int stage = 0; stage < m.stages; stage++, row++) {
      double *target = to + mapped_row(&m, row, (int64_t)end * m.stages, to);
      const double scale = m.scales ? m.scales[i] : 1;
      const Real *source = (const Real *)x + row * m.lanes;
      int k = 0;
      for (; !m.places && k + WIDE_LANES <= m.steps; k += WIDE_LANES) {
        WideLanes value;
        UNROLLED (lane, WIDE_LANES) value[lane] = source[k + lane];
        *(WideLanes *)(target + k) = update == ADD ? *(WideLanes *)(target + k) + scale * value : scale * value;
      }
      for (; k < m.steps; k++) {
        double *place = target + (m.places ? m.places[k] : k);
        *place = (update == ADD ? *place : 0) + scale * source[k];
      }
    }
}

#define WAVEFORM_KERNELS                                                                                               \
  {                                                                                                                    \
    waveform_pass, waveform_outflow, waveform_transfer, waveform_read, waveform_write                                  \
  }
