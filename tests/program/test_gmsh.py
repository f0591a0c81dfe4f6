"""Gmsh files as they are really saved, and as they get damaged."""

import re
import struct
from pathlib import Path

from program import GIGABYTE, MESHES, close, gmsh_file, main, refused, solve

V2, V4 = ((MESHES / name).read_bytes() for name in ("plate_22.msh", "plate_41.msh"))
SQUARE = ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0))


def _saved(data):
    Path("mesh.msh").write_bytes(data)
    return "--mesh mesh.msh --set rtol=1e-12 "


def _changed(data, old, new):
    assert old in data
    return data.replace(old, new, 1)


def _is_the_plate(flags, **options):
    result = solve(flags + "--steady --nu hard=4 --dirichlet left=1 --neumann 2=2", **options)
    assert (result["cells"], result["nodes"], result["unknowns"]) == (12, 15, 12)
    close(result["u_integral"], 2 + 3.25)


def all_versions_give_the_same_mesh_and_groups():
    for path in sorted(MESHES.glob("plate_*.msh")):
        _is_the_plate(_saved(path.read_bytes()) + "--order 1 ")
    _is_the_plate("--mesh /dev/stdin ", input=V4.decode())


def what_editors_do_to_a_file_changes_nothing():
    for data in (V2, V4):
        for variant in (
            b"\xef\xbb\xbf" + data.replace(b"\n", b" \t\r\n\r\n"),
            data.replace(b"\n", b"\r").rstrip(),
            b"A title\n$Comments\n$Nodes are below\n$EndComments\n" + data + b"$NodeData\n1\n$EndNodeData\n\x1a",
            data.replace(b"\n$End", b" # a remark\n// another\n  $End"),
        ):
            _is_the_plate(_saved(variant))
    for version in (b"2", b"2.1", b"2.200000"):
        _is_the_plate(_saved(_changed(V2, b"2.2 0 8", version + b" 0 8")))
    _is_the_plate(_saved(_changed(V2, b'1 1 "left"', b'1 "left"')))


def tags_may_be_sparse_unordered_unused_or_defined_twice():
    head, nodes, rest = re.split(rb"(?<=\$Nodes\n)15\n|(?=\$EndNodes)", V2)
    nodes = b"".join(reversed(nodes.splitlines(True))) + b"14 9 9 9\n9000000000 5 5 5\n"
    _is_the_plate(_saved(head + b"17\n" + nodes + rest))


def binary_files_may_have_either_byte_order_and_four_byte_sizes():
    points = [c for point in (*SQUARE, (0.5, 0.5, 0)) for c in point]
    triangles = [n for i in range(4) for n in (i + 1, i + 1, (i + 1) % 4 + 1, 5)]
    for order, size in ("<I", ">I", ">Q"):
        nodes = struct.pack(f"{order}4{size}3i6{size}15d", 1, 5, 1, 5, 2, 1, 0, 5, 1, 2, 3, 4, 5, *points)
        elements = struct.pack(f"{order}4{size}3i17{size}", 1, 4, 1, 4, 2, 1, 2, 4, *triangles)
        data = (b"$MeshFormat\n4.1 1 %d\n%b\n$EndMeshFormat\n$Nodes\n%b\n$EndNodes\n$Elements\n%b\n$EndElements\n"
                % (struct.calcsize(order + size), struct.pack(order + "i", 1), nodes, elements))
        close(solve(_saved(data) + "--steady --source 1")["u_max"], 1 / 12)


def curves_and_surfaces_in_space_are_solved_along_themselves():
    bent = gmsh_file(((0, 0, 0), (3, 4, 0), (3, 4, 5)), (1, 0, 1, 2), (1, 0, 3, 2))
    close(solve(_saved(bent) + "--steady --source 1")["u_max"], 10**2 / 8)
    roof = gmsh_file((*SQUARE, (1, 0, 3), (1, 1, 3)), (3, 0, 1, 2, 3, 4), (3, 0, 2, 3, 6, 5), (1, 7, 1, 4))
    close(solve(_saved(roof) + "--steady --source 1 --dirichlet 7=0")["u_max"], 4**2 / 2)


def a_periodic_mesh_has_one_unknown_and_no_boundary_where_its_sides_meet():
    for name in ("ring_22.msh", "ring_41.msh"):
        ring = f"--mesh '{MESHES / name}' --steady --set rtol=1e-12 "
        assert solve(ring + "--source 2 --exact y*(1-y)", ranks=2)["l2_error"] < 1e-10
        # Insulated sides would miss this sine by about its own size, and unpaired nodes within the edges by 0.1.
        wave = solve(ring + "--neumann 0 --sigma 1 --source (1+4*pi^2)*sin(2*pi*x) --exact sin(2*pi*x)")
        assert wave["l2_error"] < 0.03 and wave["unknowns"] == wave["nodes"] - 7
        corners = solve(ring + "--order 1 --dirichlet bottom=1 --dirichlet top=3 --exact 1+2*y")
        assert corners["l2_error"] < 1e-10 and corners["unknowns"] == corners["nodes"] - 10


def groups_that_save_all_has_emptied_are_told_as_such():
    emptied = re.sub(rb"(?m)^(\d+ \d+ 2) \d+ (?=\d+ \d+)", rb"\1 0 ", V2)
    refused("-save_all", _saved(emptied) + "--steady --dirichlet left=1")
    assert solve(_saved(emptied) + "--steady")["cells"] == 12


def a_damaged_file_is_refused_with_the_place_and_the_cause():
    for data, cause in (
        (b"", "has no $MeshFormat"),
        (V2.decode().encode("utf-16"), "UTF-16"),
        (V2[:V2.index(b"\n14 0.5")], "line 29: the file ends where a node tag should be"),
        (V2[:V2.index(b"$Elements")], "has no cells"),
        (V2[V2.index(b"$Nodes"):], "no $MeshFormat comes before $Nodes"),
        (V2 + V2, "a second $MeshFormat"),
        (V2 + b"$Periodic\n1\n1 2 3\n1\n4 x\n", 'expected a periodic node, but found "x"'),
        (V2 + b"$Notes\n", "ends where $EndNotes should be"),
        (_changed(V2, b"8 1.5", b"8 1,5").replace(b"\n", b"\r\n"), 'line 23: expected a coordinate, but found "1,5"'),
        (_changed(V2, b"8 1.5", b"8 nan"), "node 8 is not finite"),
        (_changed(V2, b"8 1.5 0 0", b"8 1.5 0"), "line 24: \"2\" follows the coordinates"),
        (_changed(V2, b"$Nodes\n15", b"$Nodes\n14"), "line 30: expected $EndNodes"),
        (_changed(V2, b"$Nodes\n15", b"$Nodes\n-1"), "the number of nodes is -1"),
        (_changed(V2, b"15 9 4 10", b"15 9 4 99"), "element 38 uses node 99"),
        (_changed(V2, b"2.2 0 8", b"2.2 1 8"), "says that it is binary"),
        (_changed(V4, b"$Nodes\n15 15", b"$Nodes\n15 16"), "16 nodes are announced, but the blocks hold 15"),
        ((MESHES / "plate_41_binary.msh").read_bytes()[:-100], "byte "),
        (gmsh_file(SQUARE, (2, 0, 1, 2, 2)), "element 1 is flat"),
        (gmsh_file(SQUARE, (3, 0, 1, 2, 4, 3)), "folded"),
    ):
        refused(cause, _saved(data) + "--steady")
    refused("lie on no cell", _saved(gmsh_file(SQUARE, (3, 0, 1, 2, 3, 4), (1, 7, 1, 3))) + "--steady --dirichlet 7=0")


def a_mesh_that_the_kit_cannot_solve_on_is_refused_with_the_cause():
    cube = (*SQUARE, *((x, y, 1) for x, y, _ in SQUARE), (0, 0, -1))
    for data, cause in (
        (_changed(V4, b"4.1 0 8", b"4 0 8"), "version 4.0"),
        (b"$NOD\n", "version 1"),
        (V4 + b"$PartitionedEntities\n3 0\n0 0 1 0\n3 2 1 1 2 0 0 0 1 1 0 0 0\n", "only partition 2 of 3"),
        (gmsh_file(cube, (7, 0, 1, 2, 3, 4, 5), (4, 0, 1, 2, 4, 9)), "without sharing all nodes of a face"),
        (gmsh_file(cube, (26, 0, 1, 2, 3, 4)), "higher order"),
        (gmsh_file(cube, (1, 0, 1, 2), (8, 0, 2, 3, 4)), "order 1 only"),
        (gmsh_file(cube, (5, 0, *range(1, 9)), (4, 0, 1, 2, 4, 9)), "without sharing all nodes of a face"),
    ):
        refused(cause, _saved(data) + "--steady")
    refused("order 1 only", _saved(V2) + "--steady --order 2")
    touching = gmsh_file((*cube, (1, 0, -1), (0, 1, -1)), (5, 0, *range(1, 9)), (4, 0, 1, 9, 10, 11))
    close(solve(_saved(touching) + "--steady --dirichlet 6")["u_integral"], 7)


def a_header_cannot_make_the_reader_take_memory():
    for count, cause in ((b"900000000", "but the file ends"), (b"9" * 30, "expected the number of nodes")):
        refused(cause, _saved(_changed(V2, b"$Nodes\n15", b"$Nodes\n" + count)) + "--steady", limits=GIGABYTE)
    promise = _changed(V4, b"$Nodes\n15 15", b"$Nodes\n15 900000000").decode()
    refused("GB of memory", "--mesh /dev/stdin --steady", input=promise, limits=GIGABYTE)
    refused("longer than 255", _saved(_changed(V2, b"left", b"x" * 300)) + "--steady", limits=GIGABYTE)


def any_file_name_stays_text_in_json():
    name = 'a "b" \\ \n é.msh'
    Path(name).write_bytes(V2)
    assert solve("--steady", "--mesh", name)["mesh"] == name


main(globals())
