"""Prisms and pyramids, alone and beside the other cells."""

import itertools
import math
from fractions import Fraction
from pathlib import Path

from program import MESHES, close, gmsh_file, main, solve

# From Gmsh's manual: the corners whose mean each node is, and the element type for each number of nodes.
PRISM = "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 0143 0253 1254".split(), {6: 6, 15: 18, 18: 13}
PYRAMID = "0 1 2 3 4 01 03 04 12 14 23 24 34 0123".split(), {5: 7, 13: 19, 14: 14}
# The cells of one cube, with their corners in halves. Some are left-handed.
PRISMS = ["000 200 220 002 202 222", "000 020 220 002 022 222"]
PYRAMIDS = [f"{side} 111" for side in ("000 200 220 020", "002 202 222 022", "000 200 202 002", "020 220 222 022",
                                       "000 020 022 002", "200 220 222 202")]


def _cube(cells, shape, nodes, n):
    """The unit cube, cut into n^3 cubes of such cells."""
    means, types = shape
    tags, elements = {}, []
    for origin, cell in itertools.product(itertools.product(range(n), repeat=3), cells):
        corners = [[Fraction(2 * at + int(half), 2 * n) for at, half in zip(origin, corner)] for corner in cell.split()]
        points = [tuple(sum(corners[int(c)][axis] for c in mean) / len(mean) for axis in range(3)) for mean in means]
        elements.append((types[nodes], 0, *(tags.setdefault(point, len(tags) + 1) for point in points[:nodes])))
    Path("cube.msh").write_bytes(gmsh_file([tuple(map(float, point)) for point in tags], *elements))
    return "--mesh cube.msh --set rtol=1e-10 "


def the_error_falls_at_order_2_and_at_3_on_second_order_cells():
    u = "sin(1.5*x+y+0.5*z)"
    for cells, shape in ((PRISMS, PRISM), (PYRAMIDS, PYRAMID)):
        for nodes, order in zip(shape[1], (1, 2, 2)):
            errors = [solve(_cube(cells, shape, nodes, n) + f"--steady --sigma 1 --source 4.5*{u} --dirichlet {u} "
                            f"--exact {u}")["l2_error"] for n in (4, 6)]
            rate = math.log(errors[0] / errors[1]) / math.log(6 / 4)
            print(f"# {nodes} nodes: order {rate:.2f}")
            assert abs(rate - order - 1) < 0.1


def a_mesh_of_all_four_solids_holds_polynomials_of_its_order():
    for name in ("hybrid_complete.msh", "hybrid_serendipity.msh"):
        for order, u, source, flux in ((1, "1+x+2*y+3*z+t", 1, 3), (2, "x*y+y^2+2*z^2+t", -5, 4)):
            result = solve(f"--mesh '{MESHES / name}' --order {order} --dt 0.5 --steps 2 --set rtol=1e-12 "
                           f"--initial {u} --source {source} --dirichlet {u} --neumann top={flux} --exact {u}")
            assert result["l2_error"] < 1e-9 and result["unknowns"] > 0


def fluxes_cover_the_triangles_and_the_squares_of_a_cell():
    for corners, kind, volume, area in (("000 200 020 002 202 022", 6, 4, 12 + 4 * math.sqrt(2)),
                                        ("000 200 220 020 111", 7, 4 / 3, 4 + 4 * math.sqrt(2))):
        points = corners.split()
        Path("cell.msh").write_bytes(gmsh_file(points, (kind, 0, *range(1, len(points) + 1))))
        close(solve("--mesh cell.msh --dt 1 --steps 1 --initial 1 --neumann 1")["u_integral"], volume + area, 1e-6)


main(globals())
