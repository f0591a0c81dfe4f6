/* Multigrid waveform relaxation, after Lubich and Ostermann (1987): the levels are coarser in space alone, and the
 * smoother solves for all steps of a DOF at once. doc/internals/schwarz-multigrid.md describes it. */
#pragma once
#include "precond/method.h"

extern const Method waveform_method;
