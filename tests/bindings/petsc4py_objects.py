"""Mat, Vec and IS in place of arrays, for the rod."""

import numpy as np
import rod
import stbddc
from petsc4py import PETSc

WORLD = PETSc.COMM_WORLD


def matrix(dense, count, comm=WORLD):
    result = PETSc.Mat().createAIJ(((count, rod.NODES),) * 2, nnz=3, comm=comm)
    for row in range(*result.getOwnershipRange()):
        columns = np.flatnonzero(dense[row]).astype(PETSc.IntType)
        result.setValues([row], columns, dense[row, columns])
    result.assemble()
    return result


expected = rod.stepped(6, lambda t: t * rod.X, lambda t: 2, rod.X ** 2)[-1]
for count in (PETSc.DECIDE, rod.NODES * (WORLD.rank == WORLD.size - 1)):
    m, k = matrix(rod.M, count), matrix(rod.K, count)
    first, end = m.getOwnershipRange()
    x, initial = m.createVecs()
    x.array, initial.array = rod.X[first:end], rod.X[first:end] ** 2
    held = PETSc.IS().createGeneral([row for row in rod.ENDS if first <= row < end])
    for mass, stiffness, load in ((m, k, lambda t: t * x), (m.convert("dense", PETSc.Mat()), lambda t: k,
                                                            stbddc.Shapes([x], lambda t: [t]))):
        found = stbddc.solve(mass, stiffness, load, initial, dt=rod.DT, steps=6, dirichlet=held, dirichlet_values=2,
                             options=rod.TIGHT)
        np.testing.assert_allclose(found.u, expected[first:end], rtol=0, atol=1e-9)

# A sequential matrix brings its own communicator, so each rank solves its own problem.
found = stbddc.solve(*(matrix(dense, rod.NODES, PETSc.COMM_SELF) for dense in (rod.M, rod.K)), 1.0 + WORLD.rank,
                     dt=rod.DT, steps=6, dirichlet=rod.ENDS, options=rod.TIGHT)
rod.assert_close(found.u, rod.stepped(6, lambda t: 1 + WORLD.rank)[-1])

with rod.raises(stbddc.ArgumentError, "stiffness", "assemble()"):
    stbddc.solve(m, PETSc.Mat().createAIJ(m.getSizes()), dt=1, steps=1)
