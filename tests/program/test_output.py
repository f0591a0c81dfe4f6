"""The VTU and PVD files, decoded here as VTK's description of its formats says."""

import itertools
import resource
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

from program import MESHES, close, command, gmsh_file, main, refused, solve, vtu_arrays

U = "1+x+2*y+3*t"
LINEAR = f"--set rtol=1e-12 --source 3 --initial {U} --dirichlet {U} "

# For each of VTK's cell types of the second order: the corners whose mean each further node is.
TRIANGLE, QUAD = "01 12 20", "01 12 23 30"
HEXAHEDRON = QUAD + " 45 56 67 74 04 15 26 37"
PRISM = TRIANGLE + " 34 45 53 03 14 25"
MEANS = {21: "01", 22: TRIANGLE, 23: QUAD, 28: QUAD + " 0123", 24: TRIANGLE + " 03 13 23", 25: HEXAHEDRON,
         29: HEXAHEDRON + " 0347 1256 0145 2367 0123 4567 01234567",
         26: PRISM, 32: PRISM + " 0143 1254 2035", 27: QUAD + " 04 14 24 34"}


def _times_of_sound_series(path):
    """Every step that is listed must hold U."""
    times = []
    for entry in ElementTree.parse(path).iter("DataSet"):
        times.append(float(entry.get("timestep")))
        arrays = vtu_arrays(Path(path).parent / entry.get("file"))
        close(arrays["TimeValue"][0], times[-1])
        for x, y, u in zip(arrays["Points"][0::3], arrays["Points"][1::3], arrays["u"], strict=True):
            close(u, 1 + x + 2 * y + 3 * times[-1], 1e-7)
    return times


def every_step_is_written_in_order_from_ranks_in_space_and_time():
    Path("results").mkdir()
    solve(LINEAR + "--box 30x20 --subdomains 3x2 --dt 0.5 --steps 7 --slabs 4 --time-ranks 2 --output results/u.pvd",
          ranks=4)
    assert _times_of_sound_series("results/u.pvd") == [step / 2 for step in range(8)]
    assert len(list(Path("results").iterdir())) == 9


def chosen_steps_are_written_under_any_name():
    name = "<a & \"b\"> 'é' %s.pvd"
    solve(LINEAR + "--box 3x3 --dt 1 --steps 7 --output-every 3", "--output", name)
    assert _times_of_sound_series(name) == [0, 3, 6, 7]


def cells_have_the_node_order_of_vtk_and_their_groups():
    seen = set()
    meshes = [f"--mesh '{path}'" for path in sorted(MESHES.glob("*_*.msh")) if "22" not in path.name]
    for mesh in ("--box 3 --order 2", *meshes):
        solve(f"{mesh} --steady --output last.vtu")
        arrays = vtu_arrays("last.vtu")
        for kind, start, end in zip(arrays["types"], [0, *arrays["offsets"]], arrays["offsets"]):
            seen.add(kind)
            nodes, means = arrays["connectivity"][start:end], MEANS.get(kind, "").split()
            for node, corners in zip(nodes[len(nodes) - len(means):], means, strict=True):
                for axis in range(3):
                    mean = sum(arrays["Points"][3 * nodes[int(c)] + axis] for c in corners) / len(corners)
                    close(arrays["Points"][3 * node + axis], mean)
    assert seen == {5, 9, *MEANS}
    assert set(arrays["group"]) == {5}


def solid_cells_are_written_with_positive_volumes_whichever_way_the_file_turns_them():
    # For each of VTK's types, the corners that follow the first in a right-handed order.
    axes = {10: (1, 2, 3), 12: (1, 3, 4), 13: (2, 1, 3), 14: (1, 3, 4), 24: (1, 2, 3)}
    solids = {4: "000 100 010 001", 5: "000 100 110 010 001 101 111 011", 6: "000 100 010 001 101 011",
              7: "000 100 110 010 001", 11: "000 200 020 002 100 110 010 001 011 101"}
    for (kind, corners), sign in itertools.product(solids.items(), (1, -1)):
        points = [(int(x), int(y), sign * int(z)) for x, y, z in corners.split()]
        Path("cell.msh").write_bytes(gmsh_file(points, (kind, 0, *range(1, len(points) + 1))))
        solve("--mesh cell.msh --steady --output cell.vtu")
        arrays = vtu_arrays("cell.vtu")
        x = [points[node] for node in arrays["connectivity"]]
        a, b, c = ([x[corner][axis] - x[0][axis] for axis in range(3)] for corner in axes[arrays["types"][0]])
        assert sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3)) > 0
        for node, (i, j) in zip(x[4:], MEANS[24].split() if kind == 11 else ()):
            assert all(2 * node[axis] == x[int(i)][axis] + x[int(j)][axis] for axis in range(3))


def a_wrong_path_is_refused_before_the_solve():
    Path("folder.pvd").mkdir()
    for path, cause in (("no/u.pvd", "No such file"), ("u.txt", "must end in .pvd"), ("folder.pvd", "not a plain file"),
                        ("\x01.pvd", "control characters"), ("u" * 300 + ".pvd", "longer than")):
        refused(cause, "--box 3x3 --dt 1 --steps 1000000000", "--output", path)


def a_run_that_fails_at_once_leaves_earlier_results_alone():
    solve(LINEAR + "--box 3x3 --dt 1 --steps 2 --output kept.pvd")
    refused("not a number", "--box 3x3 --dt 1 --steps 2 --source sqrt(-t) --output kept.pvd")
    assert _times_of_sound_series("kept.pvd") == [0, 1, 2]


def a_full_disk_fails_the_run_and_leaves_the_earlier_steps():
    """A limit on the size of a file stands for the disk. The collection outgrows it, and then a single step does."""
    full = {"status": 1, "limits": {resource.RLIMIT_FSIZE: 5000}}
    refused("cannot write full.pvd", LINEAR + "--box 2x2 --dt 1 --steps 500 --output full.pvd", **full)
    times = _times_of_sound_series("full.pvd")
    assert len(times) > 50 and times == list(range(len(times)))
    refused("cannot write full_000000.vtu", LINEAR + "--box 20x20 --dt 1 --steps 2 --output full.pvd", **full)
    assert _times_of_sound_series("full.pvd") == times and not list(Path().glob("*.part"))


def a_kill_leaves_the_earlier_steps():
    endless = command(LINEAR + "--box 8x8 --dt 1 --steps 1000000000 --set window=4 --output killed.pvd")
    with subprocess.Popen(endless) as process:
        while process.poll() is None and not Path("killed_000020.vtu").exists():
            time.sleep(0.01)
        process.kill()
    times = _times_of_sound_series("killed.pvd")
    assert len(times) >= 20 and times == list(range(len(times)))


main(globals())
