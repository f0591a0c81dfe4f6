/* What the flags of "stbddc iga" ask for. */
#ifndef STBDDC_TOOLS_IGA_REQUEST_H
#define STBDDC_TOOLS_IGA_REQUEST_H

#include "cli/arguments.h"

/* Texts are NULL where a flag is not given. */
typedef struct {
  int dimension, degree;
  int64_t spans[4]; /* for each space axis, and then for time */
  double upper[4];  /* the far corner of the box, likewise */
  const char *map, *source, *initial, *dirichlet, *exact, *exact_gradient, *exact_dt;
  TextList settings;
  const char *output;
  int64_t frames;
  bool json, help;
} SplineRequest;

/* Prints the help if that is asked for. */
int spline_request_read(Program *program, int argc, char **argv, SplineRequest *request);

#endif
