"""A pulsed chip under a heat sink, in sink.msh of the current folder.

Usage: sink.py figure|times PROGRAM FIGURE
"""

import base64
import json
import shlex
import subprocess
import sys
from statistics import median
from typing import Any
from xml.etree import ElementTree

import numpy as np
import stbddc

from cases import assemble
from simplices import Array, Space

PART = "--mesh sink.msh --nu 200 --capacity 2.4e6 --initial 300 --robin skin=25,300 --dt 1"
PULSE = "chip=1e8*(mod(t,60)>30)"
PROBES = "--probe chip=0.03,0.03,-0.002 --probe fin=0.0035,0.03,0.036"
REPEATS = 3


def run(program: str, flags: str, source: str = PULSE) -> dict[str, Any]:
    command = [program, "solve", *shlex.split(f"{PART} {flags} --json"), "--source", source]
    return dict(json.loads(subprocess.check_output(command)))


def read_field(path: str) -> tuple[Array, Array, Array]:
    """The points, the tetrahedra and u. In the file, each array follows its size in 8 bytes."""
    tree = ElementTree.parse(path)

    def array(place: str, kind: type) -> Array:
        return np.frombuffer(base64.b64decode(tree.findtext(f".//{place}/DataArray", "")), kind, offset=8)

    return array("Points", float).reshape(-1, 3), array("Cells", np.int32).reshape(-1, 4), array("PointData", float)


def draw_field(plot: Any, points: Array, cells: Array, u: Array) -> Any:
    """The skin as seen from below, with the nearest triangles painted last."""
    sides = np.sort(np.concatenate([np.delete(cells, corner, axis=1) for corner in range(4)]), axis=1)
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    skin = sides[counts == 1]
    towards = np.array([0.45, -0.8, -0.4])
    right = np.cross([0, 0, 1], towards)
    across, up = (points @ axis / np.linalg.norm(axis) for axis in (right, np.cross(towards, right)))
    skin = skin[np.argsort((points @ towards)[skin].mean(axis=1))]
    normals = np.cross(*(points[skin[:, corner]] - points[skin[:, 0]] for corner in (1, 2)))
    light = np.abs(normals) @ [0.7, 1, 0.87] / np.linalg.norm(normals, axis=1)

    from matplotlib import cm, collections, colors

    scale = cm.ScalarMappable(colors.Normalize(u.min(), u.max()), "coolwarm")
    paint = scale.to_rgba(u[skin].mean(axis=1))[:, :3] * np.minimum(light, 1)[:, None]
    plot.add_collection(collections.PolyCollection(np.stack([across, up], axis=1)[skin], color=paint, linewidth=0.3))
    plot.autoscale()
    plot.set_aspect("equal")
    plot.set_axis_off()
    return scale


def draw(program: str, path: str) -> None:
    from matplotlib import pyplot

    result = run(program, f"--steps 590 {PROBES} --flux skin --history sink.csv --output sink.vtu")
    print(json.dumps(result))
    pyplot.rcParams["font.size"] = 9
    figure, (field, sensors) = pyplot.subplots(1, 2, figsize=(9, 3), layout="constrained")
    figure.colorbar(draw_field(field, *read_field("sink.vtu")), ax=field, label=f"K at {result['time']:g} s",
                    shrink=0.85)
    history: Array = np.genfromtxt("sink.csv", delimiter=",", names=True)
    for name, colour in (("chip", "C3"), ("fin", "C0")):
        sensors.plot(history["time"], history[name], colour, label=name)
    sensors.set(xlabel="seconds", ylabel="K")
    sensors.legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def compare(program: str) -> None:
    """Each side's own set-up and solve, in turns. Both must find the same answer."""
    run(program, "--steps 1 --output mesh.vtu")
    points, cells, _ = read_field("mesh.vtu")
    space = Space(points, cells, 1)
    mass, skin = (assemble(cells, each) for each in (2.4e6 * space.mass(), 25 * space.boundary_mass()))
    stiffness = assemble(cells, space.diffusion(200 * np.eye(3))) + skin
    chip = np.bincount(cells.ravel(), np.repeat(1e8 * space.volumes * (space.centres[:, 2] < 0) / 4, 4))
    air = skin @ np.full(len(points), 300)

    print("| steps | source | program | ready matrices | ratio |")
    for steps in (64, 1000):
        for source in (PULSE, "z<0 && mod(t,60)>30 ? 1e8 : 0"):
            pairs = []
            for _ in range(REPEATS):
                ours = run(program, f"--steps {steps}", source)
                ready = stbddc.solve(mass, stiffness, lambda t: air + chip if t % 60 > 30 else air,
                                     np.full(len(points), 300), dt=1, steps=steps)
                if not np.isclose(ours["u_max"], ready.u.max(), rtol=1e-5):
                    sys.exit(f"the answers differ: {ours['u_max']} and {ready.u.max()}")
                pairs.append((ours["setup_s"] + ours["solve_s"], ready.setup_s + ready.solve_s))
            figures = *map(median, zip(*pairs)), median(first / second for first, second in pairs)
            print(f"| {steps} | {source} |", *(f"{figure:.2f} |" for figure in figures), flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "figure":
        draw(*sys.argv[2:])
    else:
        compare(sys.argv[2])
