/* Where the values of a window lie in its vectors.
 *
 * A window vector has a row for each unknown of `decomposition`, and each row holds this rank's steps in the order of
 * spacetime/slabs.h. The first `free` rows are the unknowns, and ranks that share a row have equal copies of it. */
#pragma once
#include "spacetime/slabs.h"
#include "spacetime/stages.h"

/* The rows of a window vector that a thread takes at a time. */
enum { ROWS_IN_CHUNK = 512 };

typedef struct {
  const Grid *grid;
  const Decomposition *space;         /* with one unknown for each DOF */
  const Decomposition *decomposition; /* with one for each stage of each DOF */
  Stages *stages;
  Slabs slabs;
  int64_t width;         /* of a row */
  int64_t length, owned; /* the values in the free rows, and in those that this rank owns */
} WindowLayout;

WindowLayout layout_create(Stages *stages, Slabs slabs);

/* Multiplies each free row by its factor, unless those are NULL. */
void layout_scale(const WindowLayout *layout, const double *factors, double *x);

/* Gives every step of each free row that row's value. */
void layout_fill_rows(const WindowLayout *layout, const double *values, double *x);

/* Sets the steps from `steps` on to zero in the free rows. */
void layout_clear_padding(const WindowLayout *layout, int64_t steps, double *x);

/* y = scale y + weight x in the free rows. With scale 0, y is not read. */
void layout_update(const WindowLayout *layout, double weight, const double *x, double scale, double *y);
