/* Incomplete LU factors of  lambda M + dt K  for all lambda at once, as a window of steps needs them.
 *
 * The matrix is factored for two values of lambda side by side, as (D + L) inv(D) (D + U), and every entry is taken to
 * be linear in lambda. So the factors have the form of M and K themselves, with two values in each entry, and the
 * waveform kernels solve with them for all steps in one pass. Fill is kept by its size, after Saad's ILUT (1994).
 *
 * The rows are cut into blocks, one for each thread of each rank. A row with a neighbour in a later block is a
 * separator. The other rows are eliminated first, in all blocks at once, and the separators last. Only the couplings
 * between the separators of different ranks are left out. */
#pragma once
#include "precond/amg/space_level.h"
#include "precond/multigrid/incomplete_rows.h"

/* In the order of a solve. */
typedef enum {
  INTERIOR_LOWER,
  BORDER,          /* the rows of the separators, by the interior columns */
  SEPARATOR_LOWER, /* of all blocks; the first holds these two */
  SEPARATOR_UPPER,
  INTERIOR_UPPER,
  TRIANGLE_KINDS
} TriangleKind;

typedef struct {
  double lambdas[2];
  int block_count; /* 0 if there are no factors */
  /* One more block holds a border alone: the rows of the ghosts, which their owners lack this rank's columns of. */
  Triangle (*triangles)[TRIANGLE_KINDS];
  int32_t *rows;  /* [columns]: those of the triangles */
  Pair *pivots;   /* [rows] */
  double severed; /* the part of all ranks' rows that lost a coupling between separators */
} IncompleteFactors;

typedef struct {
  double lambdas[2];
  const double *row_scales; /* [rows]: they give the magnitudes in each row of M and dt K the sum 1 */
  float threshold;          /* below which the magnitudes of an entry's two values are dropped */
  float relaxation;         /* the part of what a row drops that its pivot gets */
  bool needs_doubles;
} IncompleteSettings;

/* Collective. Leaves no factors, on any rank, if a pivot is not clearly positive or the fill gets out of hand. They are
 * to be freed after a failure too. */
stbddc_status incomplete_create(const SpaceLevel *space, const IncompleteSettings *settings,
                                IncompleteFactors *factors);
void incomplete_free(IncompleteFactors *factors);
