/* The elements of a mesh of owned rows. Each belongs to the lowest rank that works on one of its DOFs, which holds the
 * others as ghosts. So the ranks together have the elements that one rank would find in the whole matrices. */
#pragma once
#include "mesh/cliques.h"
#include "mesh/mesh.h"

/* Collective. Of the cliques in the rank's graph, keeps those that are its elements, and finds the mesh's `shares`. */
stbddc_status rows_keep_own_elements(stbddc_mesh *mesh, CliqueList *cliques);
