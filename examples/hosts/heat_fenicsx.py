"""FEniCSx 0.5 as the host: one call replaces its time loop. Each rank hands over its rows of the assembled PETSc
matrices, so nothing is gathered. The source and the boundary values change in time.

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
from petsc4py import PETSc

DT, STEPS = 0.01, 24
OPTIONS = {"method": "stbddc", "rtol": 1e-11}
degree = int(sys.argv[1]) if sys.argv[1:] else 1

domain = mesh.create_unit_square(MPI.COMM_WORLD, 24, 24)
space = fem.FunctionSpace(domain, ("Lagrange", degree))
u, v, time = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Constant(domain, 0.0)
mass, stiffness = u * v * ufl.dx, ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx
source = ufl.sin(20 * time + 3 * ufl.SpatialCoordinate(domain)[0]) * v * ufl.dx
boundary = fem.locate_dofs_geometrical(space, lambda p: np.isclose(p[0], 0) | np.isclose(p[1], 1))
x, y, _ = space.tabulate_dof_coordinates().T
owned = space.dofmap.index_map.size_local  # the DOFs after these are ghosts


def boundary_values(t: float) -> NDArray[np.float64]:
    return x * y + t * y


def own_time_loop() -> NDArray[np.float64]:
    state, prescribed = fem.Function(space), fem.Function(space)
    state.x.array[:] = x * y
    step = fem.petsc.LinearProblem(mass + DT * stiffness, state * v * ufl.dx + DT * source,
                                   [fem.dirichletbc(prescribed, boundary)],
                                   petsc_options={"ksp_type": "preonly", "pc_type": "lu"})
    for t in DT * np.arange(1, STEPS + 1):
        time.value = t
        prescribed.x.array[:] = boundary_values(t)
        state.x.array[:] = step.solve().x.array
    return state.x.array[:owned].copy()


def with_stbddc() -> stbddc.Solution:
    M, K = (fem.petsc.assemble_matrix(fem.form(form)) for form in (mass, stiffness))
    M.assemble(), K.assemble()
    source_form, fixed = fem.form(source), boundary[boundary < owned]

    def load(t: float) -> Any:
        time.value = t
        f = fem.petsc.assemble_vector(source_form)
        f.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        return f
    return stbddc.solve(M, K, load, (x * y)[:owned], dt=DT, steps=STEPS, dirichlet=fixed,
                        dirichlet_values=lambda t: boundary_values(t)[fixed], options=OPTIONS)


solution, expected = with_stbddc(), own_time_loop()
difference = domain.comm.allreduce(abs(solution.u - expected).max(), MPI.MAX)
difference /= domain.comm.allreduce(abs(expected).max(), MPI.MAX)
if domain.comm.rank == 0:
    print(f"degree {degree}, {solution.iterations} iterations, difference from the time loop {difference:.1e}")
sys.exit(0 if difference < 1e-8 else 1)
