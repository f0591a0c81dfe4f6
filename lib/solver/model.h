/* Where the matrices vary, the method is built on their means: the model. */
#ifndef STBDDC_SOLVER_MODEL_H
#define STBDDC_SOLVER_MODEL_H

#include "operator/averages.h"

typedef struct {
  Span span;
  Extremes extremes; /* of the matrices that it was built from */
  double spread;     /* of the current matrices, over the window */
  double error;      /* about how far they are from its own, relatively */
  bool is_misjudged; /* they have been seen to be further */
  bool is_exact;     /* its matrices are the current ones */
  bool is_stale;     /* it was built from earlier ones */
  bool has_expired;  /* and has been seen to serve badly */
  double rate;       /* the iterations for each factor of e in the residual, when it was new */
} Model;

#endif
