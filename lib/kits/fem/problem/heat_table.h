/* A material's enthalpy H(u) as a piecewise linear table. The table can be inverted, even across a jump, and it gives H
 * from a capacity too. It grows from an anchor in both directions, as far as the solution needs it, and in blocks that
 * are the same on every rank. The same table integrates a diffusion coefficient to Kirchhoff's potential. */
#pragma once
#include "kits/fem/kit.h"

typedef struct {
  stbddc_fem_curve fn; /* NULL if there is none */
  void *user;
} FemCurve;

/* The table has no segment shorter than this part of u, and a jump of H is spread over one of about that length. */
static const double TABLE_RESOLUTION = 1e-10;

/* A form beside the public ones: the curve is the slope of a potential, which is never inverted and so may be level. */
enum { DIFFUSION_CURVE = STBDDC_FEM_ENTHALPY_SLOPE + 1 };

/* Both count from the anchor, and away from it. */
typedef struct {
  double distance, heat;
} FemKnot;

typedef struct {
  LIST(FemKnot) knots;
  const char *flaw; /* why the table ends here, or NULL while it can grow */
  double end_slope;
} FemTableSide;

typedef struct {
  stbddc_context *context;
  char *message; /* takes the cause of a failure */
  FemCurve curve;
  int form;
  double anchor, unit;   /* a value of u below the unit counts as near 0 */
  FemTableSide sides[2]; /* above the anchor, and below it */
  double capacity;       /* the least slope near the anchor, and so free of latent heat */
} FemHeatTable;

/* A linear function between `from` and `to`, with its value at the point that was asked for. */
typedef struct {
  double from, to, value, slope;
} FemSegment;

/* These take a table with the members up to `form` set. Free it after a failure too. The second also finds its
 * capacity, and reports a failure to the context. */
stbddc_status fem_table_anchor(FemHeatTable *table, double anchor);
stbddc_status fem_table_start(FemHeatTable *table, double anchor);
void fem_table_free(FemHeatTable *table);

/* The segment of H(u) - H(anchor) that holds u. Past a flaw the table goes on straight, so that an iterate may
 * stray there. */
stbddc_status fem_table_find(FemHeatTable *table, double u, FemSegment *segment);

/* Fails if u, which has been looked up, lies clearly past a flaw. */
stbddc_status fem_table_require_sound(const FemHeatTable *table, double u);
