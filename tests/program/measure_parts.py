"""Solves on a mesh file of two million tetrahedra with one rank and with four. Compares their peak memory, and their
fields as VTK reads them. It is too slow for a test, and needs VTK's Python modules.

Usage: measure_parts.py PROGRAM [SOLVER OPTION AS KEY=VALUE]...
"""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from program import TESTS, command

SIDE = 70
FLAGS = "--mesh cube.msh --source 1+x --dt 0.01 --steps 16 --set rtol=1e-9 --set threads=1"
NOTE_PEAK = ("import os, sys; _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0); "
             "print(usage.ru_maxrss / 1024, file=open('peaks', 'a')); sys.exit(status != 0)")


def write_mesh() -> None:
    """Six tetrahedra in each cell of a lattice whose inner nodes are moved, so that no two are equal."""
    places = np.indices([SIDE + 1] * 3).reshape(3, -1).T
    is_inner = ((places > 0) & (places < SIDE)).all(axis=1, keepdims=True)
    points = (places + is_inner * np.random.default_rng(1).uniform(-0.15, 0.15, places.shape)) / SIDE
    firsts = 1 + np.flatnonzero((places < SIDE).all(axis=1))
    cells = np.concatenate([firsts[:, None] + np.cumsum((0, *strides))
                            for strides in itertools.permutations((1, SIDE + 1, (SIDE + 1) ** 2))])
    with open("cube.msh", "w") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n")
        file.writelines(f"{tag} {x} {y} {z}\n" for tag, (x, y, z) in enumerate(points.tolist(), 1))
        file.write(f"$EndNodes\n$Elements\n{len(cells)}\n")
        file.writelines(f"{tag} 4 2 1 1 {a} {b} {c} {d}\n" for tag, (a, b, c, d) in enumerate(cells.tolist(), 1))
        file.write("$EndElements\n")


def peak_megabytes(ranks: int, output: str) -> list[float]:
    settings = [word for setting in sys.argv[2:] for word in ("--set", setting)]
    Path("peaks").write_text("")
    subprocess.run([TESTS / "support/mpi-run", str(ranks), sys.executable, "-c", NOTE_PEAK,
                    *command(FLAGS, "--output", output, *settings)], check=True)
    return [float(word) for word in Path("peaks").read_text().split()]


def read_field(reader: Any, path: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The centre of each cell and the values at its corners, in an order that does not depend on the file's."""
    reader.SetFileName(path)
    reader.Update()
    grid = reader.GetOutput()
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 4)
    centres = vtk_to_numpy(grid.GetPoints().GetData())[corners].mean(axis=1)
    order = np.lexsort(centres.T)
    return centres[order], vtk_to_numpy(grid.GetPointData().GetArray("u"))[corners[order]]


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    write_mesh()
    (alone,), shared = peak_megabytes(1, "whole.vtu"), peak_megabytes(4, "parts.pvtu")
    print(f"peak memory: {alone:.0f} MB on one rank; {', '.join(f'{peak:.0f}' for peak in shared)} MB on four, "
          f"or at most {max(shared) / alone:.0%}")
    centres, u = read_field(vtkXMLUnstructuredGridReader(), "whole.vtu")
    centres_of_parts, u_of_parts = read_field(vtkXMLPUnstructuredGridReader(), "parts.pvtu")
    assert len(centres) == 6 * SIDE ** 3 and np.array_equal(centres, centres_of_parts), "the cells differ"
    print(f"VTK reads the same {len(centres)} cells from both; the fields differ by "
          f"{abs(u - u_of_parts).max() / abs(u).max():.1e} of the largest value")
