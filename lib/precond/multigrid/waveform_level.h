/* One level of the waveform cycle: its equations and transfers in the kernels' form, and its vectors.
 *
 * The rows are cut into blocks, one for each thread. A sweep is Gauss-Seidel within a block, and sees all other rows as
 * they were before it. So a vector has copies of the rows that other blocks read, as it has of other ranks' rows:
 *
 *     | own rows | ghosts of other ranks | copies for other blocks |
 *
 * A level with incomplete factors smooths with those instead, and needs no copies.
 *
 * Each equation is divided by the size of its row, so that all values fit in floats. */
#pragma once
#include "linalg/waveform.h"
#include "precond/multigrid/incomplete.h"
#include "spacetime/scheme.h"
#include "spacetime/slabs.h"

/* What all levels have in common. */
typedef struct {
  const Scheme *scheme;
  const Slabs *slabs;
  const WaveformKernels *kernels;
  bool in_floats;
  int steps, lanes, chunks; /* of a stage on this rank: without padding, with it, and as the kernels cut it */
  int32_t *places;          /* [steps]: in a row of a window vector; NULL if they follow each other there too */
  int64_t width;            /* the room of one row, counted in doubles */
} WaveformShape;

typedef struct WaveformLevel {
  const WaveformShape *shape;
  const SpaceLevel *space;
  int32_t rows, room;            /* of a vector: the rank's own, and all */
  double *sizes, *inverse_sizes; /* [rows] */

  WaveformMatrix matrix;
  void *smoothed_values; /* the values that the cycle uses, if they have added diffusion */
  IncompleteFactors factors;
  WaveformMatrix of_factors; /* what all their triangles have in common */
  int block_count;
  int32_t *blocks; /* [block_count + 1]: their first rows */
  int32_t copy_count;
  int32_t *copied; /* [copy_count]: the row of each copy */
  Exchange ghosts;
  double *flows; /* [2][rows][stages]: B x from the time rank before and for the next; NULL without such ranks */

  double *load, *solution, *residual; /* the finest level has only the last */
  struct WaveformLevel *coarser;
  WaveformTransfer restriction, prolongation;
  Exchange coarse_ghosts;
} WaveformLevel;

/* A level that has only its sizes yet. *level is to be destroyed after a failure too. */
stbddc_status waveform_level_begin(const WaveformShape *shape, const SpaceLevel *space, WaveformLevel **level);

/* Collective. Gives such a level incomplete factors, unless they break down. It fills in the settings' row scales. */
stbddc_status waveform_level_factor(WaveformLevel *level, IncompleteSettings settings);

/* Collective. Completes the level, and makes those below it. The last has no matrix, unless the cycle `smooths_last`.
 */
stbddc_status waveform_levels_complete(WaveformLevel *level, bool smooths_last);

static inline bool waveform_has_factors(const WaveformLevel *level)
{
  return level->factors.block_count;
}

/* Completes the levels for the shape's scheme, and again whenever its coefficients have changed. */
stbddc_status waveform_levels_take_scheme(WaveformLevel *finest);
void waveform_levels_destroy(WaveformLevel **level);

/* Among neighbours in space. Brings the ghosts and copies of x up to date. */
void waveform_share(const WaveformLevel *level, double *x);

/* Among neighbours in time. One pass of the kernels over the level's own rows, on all threads. Except in a sweep from
 * zero, x must have been shared. Only a product uses the true K, and it gives the padding zeros. */
void waveform_pass(const WaveformLevel *level, WaveformPass pass, const double *b, const double *x, double *y);

/* Among neighbours in space. x = inv(L U) b with the level's factors, on each time rank from zero. b may be x. The
 * result is also added to `sum`, unless that is NULL. */
void waveform_solve_factors(const WaveformLevel *level, const double *b, double *x, double *sum);

/* Among neighbours in space. The coarser level's load from a residual, and x <- P times its solution. */
void waveform_restrict(const WaveformLevel *level, const double *residual);
void waveform_prolong(const WaveformLevel *level, Update update, double *x);

/* Between the level's own rows and a vector of doubles. `rows` and `scales` are as in WaveformMap. */
void waveform_read(const WaveformLevel *level, const int32_t *rows, const double *scales, const double *from,
                   double *x);
void waveform_write(const WaveformLevel *level, const int32_t *rows, const double *scales, const double *x,
                    Update update, double *to);
