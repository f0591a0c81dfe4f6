/* The sizes of windows and slabs, from the options, the method's wishes and the memory. All functions are collective.
 */
#pragma once
#include "driver/request.h"
#include "precond/method.h"

typedef struct {
  int64_t window, most_slabs;
} Plan;

typedef struct {
  const Method *method;
  const Options *options;
  const Stages *stages;
  const FrozenMatrices *frozen;
  bool matrices_vary, is_nonlinear;
} PlanInputs;

Plan plan_windows(const PlanInputs *inputs, const Request *request);

/* The plan for windows of this many steps. */
Plan plan_slabs(const PlanInputs *inputs, int64_t window);

/* Fails unless the least that such a window needs fits in memory. */
stbddc_status plan_require_room(const Decomposition *decomposition, Plan plan);
