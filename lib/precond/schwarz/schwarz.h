/* Multilevel space-time Schwarz, after Li, Shao and Cai (2019). doc/methods.md describes it. */
#ifndef STBDDC_PRECOND_SCHWARZ_SCHWARZ_H
#define STBDDC_PRECOND_SCHWARZ_SCHWARZ_H

#include "precond/method.h"

extern const Method schwarz_method;

#endif
