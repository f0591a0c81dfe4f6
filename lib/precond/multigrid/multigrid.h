/* Space-time multigrid, after Gander and Neumueller (2016). doc/internals/schwarz-multigrid.md describes it. */
#pragma once
#include "precond/method.h"

extern const Method multigrid_method;
