/* The solution at a point. */
#pragma once
#include "kits/fem/mesh/mesh.h"

typedef struct {
  int count;
  const int32_t *nodes;
  double weights[MAX_NODES];
} FemProbe;

/* Fails if the point is outside the mesh. The name serves the message. */
stbddc_status fem_probe_create(const stbddc_fem_mesh *mesh, const char *name, const double point[3], FemProbe *probe);

double fem_probe_read(const FemProbe *probe, const double *u);
