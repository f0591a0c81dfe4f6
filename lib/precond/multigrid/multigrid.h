/* Space-time multigrid, after Gander and Neumueller (2016). doc/methods.md describes it. */
#ifndef STBDDC_PRECOND_MULTIGRID_MULTIGRID_H
#define STBDDC_PRECOND_MULTIGRID_MULTIGRID_H

#include "precond/method.h"

extern const Method multigrid_method;

#endif
