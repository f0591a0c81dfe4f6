/* The part of a window's load that is amplitudes in time of fixed shapes. */
#pragma once
#include "spacetime/window_operator.h"

/* The operator's shapes on this rank's subdomains. All zero is a valid start. */
typedef struct {
  Sparse rows;     /* free DOFs in space x shapes; ranks that share a row each have all of it */
  int64_t version; /* the operator's when they were made */
} LoadShapes;

void load_shapes_free(LoadShapes *shapes);

/* Collective. Asks the host for the amplitudes of all steps, and adds their load to a window vector. */
stbddc_status window_add_shapes(const WindowOperator *a, LoadShapes *shapes, double *load);
