/* Output for ParaView: the solution on a grid of parameters, at the places that the map gives them at each time. */
#ifndef STBDDC_TOOLS_IGA_FRAMES_H
#define STBDDC_TOOLS_IGA_FRAMES_H

#include "iga/request.h"

#include <stbddc_fem.h>
#include <stbddc_iga.h>

typedef struct {
  stbddc_fem_output *output;
  int64_t count;
  double *parameters, *points, *values;
} Frames;

/* Collective. Comes before the solve, so that a wrong path costs nothing. Destroy the result after a failure too. */
int frames_create(Program *program, const SplineRequest *request, Frames *frames);
void frames_destroy(Frames *frames);

/* Collective. */
int frames_write(Program *program, const SplineRequest *request, const stbddc_iga_map *map, stbddc_iga *iga,
                 const Frames *frames);

#endif
