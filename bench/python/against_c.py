"""Times one solve from sparse matrices in Python and in C, in turns and each in a fresh process.

Usage: against_c.py BUILD [CELLS [STEPS [RUNS]]]

The problem is u_t - Laplace(u) = 1 on the unit square with bilinear elements. Starting MPI is left out of both times.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, diags, kron

DT = 0.01


def problem(cells: int) -> tuple[csr_matrix, csr_matrix, Any, Any]:
    ends = np.r_[0.5, np.ones(cells - 1), 0.5]
    m = diags([1, 4 * ends, 1], [-1, 0, 1], (cells + 1,) * 2) / (6 * cells)
    k = diags([-1, 2 * ends, -1], [-1, 0, 1], (cells + 1,) * 2) * cells
    mass, stiffness = kron(m, m, "csr"), kron(m, k, "csr") + kron(k, m, "csr")
    assert np.array_equal(mass.indices, stiffness.indices)
    return mass, stiffness, mass @ np.ones(mass.shape[0]), np.flatnonzero(np.outer(ends, ends) < 1)


def solve_in_python(build: Path, cells: int, steps: int) -> None:
    sys.path.insert(0, str(build / "bindings/python"))
    import stbddc
    mass, stiffness, load, boundary = problem(cells)
    from mpi4py import MPI
    start = time.perf_counter()
    u = stbddc.solve(mass, stiffness, load, dt=DT, steps=steps, dirichlet=boundary, options={"method": "stbddc"},
                     comm=MPI.COMM_WORLD).u
    print(time.perf_counter() - start, u.max())


def compare(build: Path, cells: int = 240, steps: int = 128, runs: int = 9) -> None:
    mass, stiffness, load, boundary = problem(cells)
    with tempfile.NamedTemporaryFile() as file:
        # Each array is its length and then its entries, all of 8 bytes.
        for array in (mass.indptr, mass.indices, mass.data, stiffness.data, load, boundary):
            file.write(np.int64(len(array)).tobytes() + array.astype(array.dtype.kind + "8").tobytes())
        file.flush()
        commands = {"C": [str(build / "bench/python/solve-csr"), file.name, str(DT), str(steps)],
                    "Python": [sys.executable, __file__, "--python", str(build), str(cells), str(steps)]}
        rounds = [[[float(word) for word in subprocess.check_output(command).split()] for command in commands.values()]
                  for _ in range(runs)]
    for name, results in zip(commands, zip(*rounds)):
        seconds = [result[0] for result in results]
        print(f"{name:7} median {statistics.median(seconds):.4f} s, least {min(seconds):.4f} s, peak {results[0][1]!r}")
    print(f"Python / C, the median over the pairs: {statistics.median(python[0] / c[0] for c, python in rounds):.3f}")


if __name__ == "__main__":
    if sys.argv[1] == "--python":
        solve_in_python(Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
    else:
        compare(Path(sys.argv[1]), *map(int, sys.argv[2:]))
