/* The border to the host: public calls, its callbacks, and its machine's memory. */
#pragma once
#include "base/parallel.h"
#include "comm/context.h"
#include "kits/iga/splines/basis.h"
#include <stbddc_iga.h>

/* Until the end of the scope, the BLAS is serial and floating-point traps are off. */
#define SHIELD_HOST __attribute__((unused)) SCOPED_BY(host_state_restore) const HostState host_ = host_state_enter()

typedef struct {
  const char *name; /* for messages */
  int components;
  stbddc_iga_fn fn;
  void *user;
} Function;

/* Fails if the callback does, or if it writes a value that is not finite. */
stbddc_status function_call(Runtime *rt, const Function *function, double time, int64_t count, int dimension,
                            const double *points, double *values);

/* Fails if the array is NULL and not empty, or holds a value that is not finite. `name` is a plural. */
stbddc_status reals_check(Runtime *rt, const char *name, int64_t count, const double *values);

/* Moves a time that only rounding puts outside the axis onto it, and fails for any other. */
stbddc_status time_check(Runtime *rt, const Basis *axis, double *time);

/* A point as text, such as "(0.5, 1)". */
typedef struct {
  char text[96];
} PointText;
PointText point_text(int dimension, const double *point);
