/* Turns a rank's own cells, and all cells around them, into that rank's part of a mesh. */
#pragma once
#include "kits/fem/mesh/mesh.h"

/* The mesh must have every cell that touches an own one, in the order of the whole mesh, and a label for each node.
 * Only the own cells and their nodes stay. */
stbddc_status fem_mesh_keep_part(const bool *is_own, stbddc_fem_mesh *mesh);

/* Collective, after that. Finds what is true of the whole mesh: its sizes, its axes, and the strays of its groups.
 * It may fail on some ranks only, after its last collective call. The file's name serves the message. */
stbddc_status fem_mesh_join_parts(const char *name, stbddc_fem_mesh *mesh);
