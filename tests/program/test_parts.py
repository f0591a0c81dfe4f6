"""Each rank keeps only its part of a mesh file, and writes its own piece. The program does that for FILE.pvtu."""

import math
from pathlib import Path
from xml.etree import ElementTree

from program import MESHES, close, gmsh_file, main, refused, solve, vtu_arrays

STEPS = "--dt 0.05 --steps 3 --set rtol=1e-11 "


def _pieces(path):
    return [vtu_arrays(Path(path).parent / piece.get("Source")) for piece in ElementTree.parse(path).iter("Piece")]


def _cells(arrays):
    """Each cell as its type, its group, and the positions and values of its nodes."""
    points, cells = arrays["Points"], []
    for cell, (first, end) in enumerate(zip([0, *arrays["offsets"]], arrays["offsets"])):
        nodes = arrays["connectivity"][first:end]
        group = arrays["group"][cell] if "group" in arrays else 0
        cells.append((arrays["types"][cell], group, [tuple(points[3 * n:3 * n + 3]) for n in nodes],
                      [arrays["u"][n] for n in nodes]))
    return cells


def _same_as_on_one_rank(flags, ranks, more=""):
    """Returns the number of cells in each piece."""
    whole = solve(flags + " --output whole.vtu")
    parts = solve(f"{flags} {more} --output parts.pvtu", ranks=ranks)
    for key in "cells", "nodes", "unknowns", "dimension", "order", "u_min", "u_max", "u_sum", "u_integral":
        close(parts[key], whole[key])
    pieces = [_cells(piece) for piece in _pieces("parts.pvtu")]
    for cell, expected in zip(sorted(sum(pieces, [])), sorted(_cells(vtu_arrays("whole.vtu"))), strict=True):
        assert cell[:3] == expected[:3], flags
        for value, wished in zip(cell[3], expected[3]):
            close(value, wished)
    return list(map(len, pieces))


def _grid(n):
    """Squares, with the left half in group 1 and the right in 2, and the bottom side in groups 3 and 4."""
    def tag(i, j):
        return 1 + i + (n + 1) * j

    return ([(i / n, j / n, 0) for j in range(n + 1) for i in range(n + 1)],
            [(3, 1 + (2 * i >= n), tag(i, j), tag(i + 1, j), tag(i + 1, j + 1), tag(i, j + 1))
             for j in range(n) for i in range(n)]
            + [(1, 3 + (2 * i >= n), tag(i, 0), tag(i + 1, 0)) for i in range(n)])


def pieces_hold_each_cell_once_with_the_field_of_one_rank():
    for name, ranks in ("plate_22_binary", 3), ("plate_partitioned", 2), ("hybrid_complete", 3), ("block_tet10", 4):
        _same_as_on_one_rank(f"{STEPS} --mesh {MESHES / name}.msh --source 1+x --initial y", ranks)


def periodic_sides_join_across_ranks():
    for name, ranks in ("ring_22", 2), ("ring_41", 4):
        _same_as_on_one_rank(f"{STEPS} --mesh {MESHES / name}.msh --source 1+x+y*y --beta 1,0", ranks)


def ranks_agree_on_the_nodes_where_groups_meet():
    """The regions meet where the groups do, so neither rank has the other's cells or faces."""
    nodes, elements = _grid(8)
    Path("halves.msh").write_bytes(gmsh_file(nodes, *elements))
    for ranks in 2, 3:
        _same_as_on_one_rank(STEPS + "--mesh halves.msh --initial 2=5 --initial 1=-1 --nu 2=3 --dirichlet 3=7 "
                             "--dirichlet 4=2 --robin 2,1", ranks)


def regions_have_equal_sizes_and_coarse_ranks_get_none():
    nodes, elements = _grid(40)
    Path("graded.msh").write_bytes(gmsh_file([(x * x, math.sqrt(y), 0) for x, y, _ in nodes], *elements))
    assert all(450 < count < 620 for count in _same_as_on_one_rank(STEPS + "--mesh graded.msh --source 1", 3))
    sizes = _same_as_on_one_rank(STEPS + "--mesh graded.msh --source 1", 4, "--time-ranks 2 --coarse-ranks 1")
    assert sizes == [1600, 0]


def more_ranks_than_cells_and_boxes_write_pieces_too():
    nodes, elements = _grid(1)
    Path("one.msh").write_bytes(gmsh_file(nodes, *elements))
    assert sorted(_same_as_on_one_rank(STEPS + "--mesh one.msh --source 1 --neumann 0", 3)) == [0, 0, 1]
    assert _same_as_on_one_rank(STEPS + "--box 6x4 --subdomains 2x2 --source x", 2) == [12, 12]
    solve(STEPS + "--box 3x3 --source 1 --output alone.pvtu")
    assert len(_pieces("alone.pvtu")[0]["u"]) == 16


def a_series_on_many_ranks_is_in_pieces():
    solve("--box 9x2 --subdomains 9x1 --dt 1 --steps 2 --source 1 --neumann 0 --set rtol=1e-11 --output u.pvd", ranks=9)
    entries = list(ElementTree.parse("u.pvd").iter("DataSet"))
    assert len(entries) == 3
    for entry in entries:
        pieces = _pieces(entry.get("file"))
        assert len(pieces) == 9
        for value in (value for piece in pieces for value in piece["u"]):
            close(value, float(entry.get("timestep")))


def what_no_rank_would_keep_is_still_reported():
    nodes, elements = _grid(4)
    for cause, flags, *more in (("lie on no cell", "--dirichlet 5=1", (15, 5, 26)),
                                ("lie on no cell", "--dirichlet 5=1", (1, 5, 1, 25)),
                                ("only nodes that are not defined", "", (2, 1, 90, 91, 92)),
                                ("uses node 90", "", (2, 1, 1, 2, 90))):
        Path("bad.msh").write_bytes(gmsh_file([*nodes, (5, 5, 0)], *elements, *more))
        refused(cause, f"{STEPS} --mesh bad.msh --output bad.pvtu {flags}", ranks=2)
    assert not list(Path().glob("bad*vtu"))


def the_program_takes_the_suggested_time_ranks():
    """A rod of 20 cells has nothing to share in space, and a steady problem nothing in time."""
    rod = "--box 20 --source 1 --time-ranks auto "
    result = solve(rod + "--dt 0.1 --steps 400", ranks=4)
    assert result["time_ranks"] == 4
    close(result["u_max"], 1 / 8, 1e-5)
    assert solve(rod + "--steady", ranks=2)["time_ranks"] == 1
    refused("or auto", "--box 20 --steady --time-ranks some")


main(globals())
