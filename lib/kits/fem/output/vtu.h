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

/* What a piece's number adds to the name of its file. */
#define PIECE_FORMAT "_p%d"

/* The file that joins pieces with such fields. Their names begin with `stem`, which is escaped. */
void fem_write_pvtu(FILE *file, const char *stem, int pieces, const FemField *field);
