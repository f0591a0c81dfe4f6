/* What becomes of a scheme when several of its steps are merged into one. */
#pragma once
#include "spacetime/scheme.h"

/* Evaluates the polynomial of a long step at the stages of one of the `pieces` equal steps in it. */
StageMatrix scheme_interpolation(const Scheme *scheme, int piece, int pieces);

/* The Galerkin form of one step that stands for so many. For DG it is DG with the longer step. */
Scheme scheme_merge(const Scheme *scheme, int pieces);
