"""FEniCSx 0.5 as the host: one call replaces its time loop. Each rank hands over the matrices of the cells that
FEniCSx gave it, so nothing is gathered. The source and the boundary values change in time.

    mpirun -n 2 python3 heat_fenicsx.py [DEGREE]
"""

import sys
from typing import Any

import numpy as np
import stbddc
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

DT, STEPS = 0.01, 24
degree = int(sys.argv[1]) if sys.argv[1:] else 1

domain = mesh.create_unit_square(MPI.COMM_WORLD, 24, 24, ghost_mode=mesh.GhostMode.none)
space = fem.FunctionSpace(domain, ("Lagrange", degree))
u, v, time = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Constant(domain, 0.0)
mass, stiffness = u * v * ufl.dx, ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx
source = ufl.sin(20 * time + 3 * ufl.SpatialCoordinate(domain)[0]) * v * ufl.dx
source_form = fem.form(source)
boundary = fem.locate_dofs_geometrical(space, lambda p: np.isclose(p[0], 0) | np.isclose(p[1], 1))
x, y, _ = space.tabulate_dof_coordinates().T
u0 = x * y


def boundary_values(t: float) -> NDArray[np.float64]:
    return (x * y + t * y)[boundary]


def own_time_loop() -> NDArray[np.float64]:
    state, prescribed = fem.Function(space), fem.Function(space)
    state.x.array[:] = u0
    step = fem.petsc.LinearProblem(mass + DT * stiffness, state * v * ufl.dx + DT * source,
                                   [fem.dirichletbc(prescribed, boundary)],
                                   petsc_options={"ksp_type": "preonly", "pc_type": "lu"})
    for t in DT * np.arange(1, STEPS + 1):
        time.value = t
        prescribed.x.array[boundary] = boundary_values(t)
        state.x.array[:] = step.solve().x.array
    return state.x.array.copy()


# Until FEniCSx adds up the ghost rows, its matrices and vectors are the sums over this rank's cells that stbddc wants.
def local_matrix(form: Any) -> csr_matrix:
    matrix = fem.assemble_matrix(fem.form(form))
    return csr_matrix((matrix.data, matrix.indices, matrix.indptr), copy=True)[:, :len(u0)]


def local_load(t: float) -> NDArray[np.float64]:
    time.value = t
    return fem.assemble_vector(source_form).array


labels = space.dofmap.index_map.local_to_global(np.arange(len(u0), dtype=np.int32))
solution = stbddc.solve(local_matrix(mass), local_matrix(stiffness), local_load, u0, dt=DT, steps=STEPS, labels=labels,
                        dirichlet=boundary, dirichlet_values=boundary_values, comm=domain.comm,
                        options={"method": "stbddc", "rtol": 1e-11})

expected = own_time_loop()
difference = domain.comm.allreduce(abs(solution.u - expected).max(), MPI.MAX)
difference /= domain.comm.allreduce(abs(expected).max(), MPI.MAX)
if domain.comm.rank == 0:
    print(f"degree {degree}, {solution.iterations} iterations, difference from the time loop {difference:.1e}")
sys.exit(0 if difference < 1e-8 else 1)
