/* The map at one point after another, and its inverse. */
#pragma once
#include "kits/iga/geometry/geometry.h"

typedef struct {
  Lattice lattice;
  Block block;
  Geometry geometry;
  double parameter[3];
  double *seeds; /* the points of a coarse grid of parameters, made when a search first needs them */
} Probe;

/* Free the result after a failure too. */
stbddc_status probe_create(const stbddc_iga_map *map, Probe *probe);
void probe_free(Probe *probe);

void probe_move(Probe *probe, double time, const double *parameter);

/* Fails unless there are `count` finite places, and checks the time as time_check does. */
stbddc_status places_check(const stbddc_iga_map *map, double *time, int64_t count, const double *places);

/* Moves to a place of the given kind, and fails if that is outside. All visits of a probe share one time. */
stbddc_status probe_visit(Probe *probe, double time, int kind, const double *place);
