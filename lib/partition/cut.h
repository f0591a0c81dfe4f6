/* Ways to group a rank's elements into parts. All are local. */
#pragma once
#include "linalg/graph_levels.h"
#include "mesh/mesh.h"
#include "partition/decomposition.h"

/* A DOF in more elements than this is a hub, such as a Lagrange multiplier, and says nothing about neighbourhood. */
enum { MOST_ELEMENTS_AT_DOF = 500 };

/* By the graph of the DOFs; or, for small parts, by that of the elements that share a side. */
stbddc_status cut_by_graph(const stbddc_mesh *mesh, int32_t part_count, int32_t *part);

/* The DOFs that have an element in common. The rows are not sorted, and hubs have no edges. */
stbddc_status cut_find_dof_graph(const stbddc_mesh *mesh, Sparse *graph);

/* By that graph, which may have weights. */
stbddc_status cut_by_dofs(const stbddc_mesh *mesh, const WeightedGraph *graph, int32_t part_count, int32_t *part);

/* Whether the parts would be several elements across. The separator of that cut would swallow smaller ones. */
bool cut_suits_dofs(const stbddc_mesh *mesh, int32_t part_count);

/* Replaces a cut by one that follows the strong couplings of a stiffness matrix over the mesh DOFs, if that severs far
 * fewer of them. */
stbddc_status cut_along_couplings(const stbddc_mesh *mesh, const Sparse *stiffness, int32_t part_count, int32_t *part);

/* By growing one part after the other from the edge of those before it, in a single pass. The parts are compact, but
 * ragged and not always connected, and some may be empty. With a `graph`, each element is one of its vertices. */
stbddc_status cut_by_growing(Runtime *rt, const ElementLists *lists, const Sparse *graph, int32_t part_count,
                             int32_t *part);

/* Into boxes, if the coordinates show that the elements form a full lattice; *is_lattice says whether they do. Boxes
 * have less interface than METIS's parts, cost far less to find, and are often equal, so that they share factors. */
stbddc_status cut_into_boxes(Runtime *rt, const ElementLists *mesh, int32_t part_count, int32_t *part,
                             bool *is_lattice);

/* Moves each element whose DOFs all lie in a larger one to that one's part. A Neumann or Robin side alone has no mass,
 * and would make its subdomain singular. */
stbddc_status cut_keep_sides_with_cells(const stbddc_mesh *mesh, int32_t *part);

/* Renumbers the parts so that each is connected and none is empty, keeping their order. Elements with a negative part
 * stay out. */
stbddc_status cut_into_pieces(const stbddc_mesh *mesh, int32_t *part, int32_t *part_count);

/* The same, where only a whole side connects two elements, so that no piece of an elastic body can turn. */
stbddc_status cut_at_hinges(const stbddc_mesh *mesh, int32_t *part, int32_t *part_count);
