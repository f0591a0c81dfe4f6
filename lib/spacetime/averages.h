/* Frozen matrices for a window whose true ones vary: their means over spans of steps. */
#pragma once
#include "spacetime/frozen.h"
#include "spacetime/window_operator.h"

/* The steps that share their matrices. A window's span ends with the steps that a time rank holds. */
typedef enum { SPAN_WINDOW, SPAN_SLAB, SPAN_STEP } Span;

/* Collective. Replaces the steps of `frozen`. */
stbddc_status frozen_set_averages(const WindowOperator *a, Span span, FrozenMatrices *frozen);
