"""01_heat_1d.c in Python: a complete host that brings its own elements, and uses the handles.

    mpirun -n 2 python3 01_heat_1d.py
"""

import sys

import numpy as np
import stbddc
from mpi4py import MPI
from numpy.typing import NDArray

CELLS, STEPS, DT = 200, 64, 1e-3
H = 1 / CELLS
MASS, STIFFNESS = [[H / 3, H / 6], [H / 6, H / 3]], [[1 / H, -1 / H], [-1 / H, 1 / H]]


def exact(nodes: NDArray[np.int64], step: int) -> NDArray[np.float64]:
    """The sine is an eigenvector of the discrete problem, so each step only scales it."""
    eigenvalue = 6 / (H * H) * (1 - np.cos(np.pi * H)) / (2 + np.cos(np.pi * H))
    return np.sin(np.pi * nodes * H) / (1 + DT * eigenvalue) ** step


# With 4, 8, ... ranks there are two groups in time. Within a group the ranks share the mesh.
context = stbddc.Context.create(MPI.COMM_WORLD, time_ranks=1 if MPI.COMM_WORLD.size % 4 else 2)
space_rank, space_ranks, _, _ = context.get_grid()

# This rank's elements, as pairs of global node numbers. Its nodal vectors follow these in ascending order.
cells = np.arange(CELLS * space_rank // space_ranks, CELLS * (space_rank + 1) // space_ranks)
mesh = stbddc.Mesh.create(context, 2 * np.arange(len(cells) + 1), np.column_stack([cells, cells + 1]))
nodes = mesh.get_numbering()
mesh.set_dirichlet(nodes[(nodes == 0) | (nodes == CELLS)])

op = stbddc.Operator.create(mesh)
op.set_mass(stbddc.CONSTANT, lambda query, elements: np.tile(MASS, (len(elements), 1, 1)))
op.set_stiffness(stbddc.CONSTANT, lambda query, elements: np.tile(STIFFNESS, (len(elements), 1, 1)))

# This replaces the host's time loop.
solver = stbddc.Solver.create(op)
solver.set_option("method", "stbddc")
solver.set_option("rtol", 1e-10)
solver.set_state(0, 0.0, exact(nodes, 0))
solver.solve(DT, STEPS)
step, time, u = solver.get_state()

peak, distance = context.reduce(stbddc.MAXIMUM, [u.max(initial=0), abs(u - exact(nodes, STEPS)).max(initial=0)])
if MPI.COMM_WORLD.rank == 0:
    print(f"peak {peak:.15f}, distance from the closed form {distance:.1e}")
sys.exit(0 if distance < 1e-7 else 1)
