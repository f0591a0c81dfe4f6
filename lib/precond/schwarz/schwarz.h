/* Multilevel space-time Schwarz, after Li, Shao and Cai (2019). doc/internals/schwarz-multigrid.md describes it. */
#pragma once
#include "precond/method.h"

extern const Method schwarz_method;
