"""FEniCSx 0.5 as the host of u' - div((1 + u^2) grad u) = 10 x: one call replaces its loop of Newton solves.

    mpirun -n 2 python3 nonlinear_fenicsx.py
"""

import sys
from typing import Any

import numpy as np
import stbddc
import ufl
from dolfinx import fem, mesh, nls
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

DT, STEPS = 0.02, 16

domain = mesh.create_unit_cube(MPI.COMM_WORLD, 8, 8, 8)
space = fem.FunctionSpace(domain, ("Lagrange", 1))
u, v = fem.Function(space), ufl.TestFunction(space)
mass = ufl.TrialFunction(space) * v * ufl.dx
terms = ((1 + u ** 2) * ufl.dot(ufl.grad(u), ufl.grad(v)) - 10 * ufl.SpatialCoordinate(domain)[0] * v) * ufl.dx
boundary = fem.locate_dofs_geometrical(space, lambda p: np.isclose(p[0], 0))
owned = space.dofmap.index_map.size_local  # the DOFs after these are ghosts


def own_time_loop() -> NDArray[np.float64]:
    before = fem.Function(space)
    u.x.array[:] = 0
    step = fem.petsc.NonlinearProblem((u - before) * v * ufl.dx + DT * terms, u,
                                      [fem.dirichletbc(np.array(0.0), boundary, space)])
    newton = nls.petsc.NewtonSolver(domain.comm, step)
    newton.rtol = newton.atol = 1e-12
    for _ in range(STEPS):
        newton.solve(u)
        before.x.array[:] = u.x.array
    return u.x.array[:owned].copy()


def with_stbddc() -> stbddc.Solution:
    def assemble(form: Any, values: Any) -> Any:
        u.x.array[:owned] = values
        u.x.scatter_forward()
        result = (fem.petsc.assemble_matrix if form.rank == 2 else fem.petsc.assemble_vector)(form)
        if form.rank == 1:
            result.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        result.assemble()
        return result
    m, r, j = fem.form([mass, terms, ufl.derivative(terms, u)])
    return stbddc.solve(assemble(m, 0), None, dt=DT, steps=STEPS, dirichlet=boundary[boundary < owned],
                        residual=lambda t, values: assemble(r, values), jacobian=lambda t, values: assemble(j, values),
                        options={"rtol": 1e-10})


solution, expected = with_stbddc(), own_time_loop()
difference = domain.comm.allreduce(abs(solution.u - expected).max(), MPI.MAX)
difference /= domain.comm.allreduce(abs(expected).max(), MPI.MAX)
if domain.comm.rank == 0:
    print(f"{solution.iterations} iterations, difference from the time loop {difference:.1e}")
sys.exit(0 if difference < 1e-8 else 1)
