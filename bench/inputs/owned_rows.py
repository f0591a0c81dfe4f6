"""Compares owned rows with whole matrices as the input, for the table in doc/internals/inputs.md.

Usage: mpirun -n RANKS owned_rows.py CASE.npz [METHOD]...     with the Python package on the path

The case is one that scripts/bench has made, in its mesh generator's numbering. The second half of the table numbers
it along the x axis.
"""

import sys
import time
from typing import Any

import numpy as np
import scipy.sparse
import stbddc
from mpi4py import MPI

WORLD = MPI.COMM_WORLD
STEPS, REPEATS = 64, 3


def run(matrices: list[Any], fixed: Any, dt: float, rows: slice, method: str) -> tuple[float, int, float, Any]:
    """The seconds with the input and the set-up, the iterations, the megabytes on a rank, and the last step."""
    mass, stiffness = (matrix[rows] for matrix in matrices)
    load, dirichlet = mass @ np.ones(mass.shape[1]), np.flatnonzero(fixed[rows])
    WORLD.Barrier()
    start = time.perf_counter()
    with stbddc.create_solver(mass, stiffness, load, dirichlet=dirichlet, options={"method": method}) as solver:
        found = solver.run(dt, STEPS)
        return time.perf_counter() - start, found.iterations, solver.get_real("peak_memory_mb") / WORLD.size, found.u


def main(path: str, methods: list[str]) -> None:
    case = np.load(path)
    given = [scipy.sparse.csr_matrix((case[name], case["columns"], case["offsets"])) for name in ("mass", "stiffness")]
    size = given[0].shape[0]
    dt = 30 * float(np.median(given[0].diagonal() / given[1].diagonal()))
    own = slice(size * WORLD.rank // WORLD.size, size * (WORLD.rank + 1) // WORLD.size)
    if WORLD.rank == 0:
        print("| numbering | method | iterations | seconds | MB on a rank |\n|---|---|---|---|---|")
    for name, order in (("the generator's", np.arange(size)), ("along x", np.argsort(case["points"][:, 0]))):
        matrices, fixed = [matrix[order][:, order].sorted_indices() for matrix in given], np.isin(order, case["fixed"])
        for method in methods:
            runs = [[run(matrices, fixed, dt, rows, method) for rows in (slice(None), own)]
                    for _ in range(REPEATS if method == "auto" else 1)]
            a, b = (min(results, key=lambda result: result[0]) for results in zip(*runs))
            if abs(a[3][own] - b[3]).max() > 1e-4 * abs(a[3]).max():
                sys.exit("the two inputs give different solutions")
            if WORLD.rank == 0:
                print(f"| {name} | {method} | {a[1]} / {b[1]} | {a[0]:.2f} / {b[0]:.2f} | {a[2]:.0f} / {b[2]:.0f} |",
                      flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] or ["auto"])
