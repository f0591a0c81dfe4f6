/* VTK's XML format for unstructured grids. */
#pragma once
#include "kits/fem/mesh/mesh.h"
#include <stdio.h>

typedef struct {
  const char *name; /* escaped */
  const double *values;
  double time;
  const int64_t *group_of_cell; /* or NULL */
  const double *coordinates;    /* or NULL for the mesh's own */
} FemField;

/* Failures show in ferror. */
void fem_write_vtu(FILE *file, const stbddc_fem_mesh *mesh, const FemField *field);
