/* Ways to group a rank's elements into parts. All are local. */
#pragma once
#include "mesh/mesh.h"
#include "partition/decomposition.h"

/* By METIS, on the graph of the elements that share a side. */
stbddc_status cut_by_graph(const stbddc_mesh *mesh, int32_t part_count, int32_t *part);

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
