"""scikit-fem as the host: one call replaces its time loop. Convection and diffusion in an L-shaped domain, with a
source and boundary values that change in time. Every rank assembles the whole problem.

    [mpirun -n 2] python3 heat_scikit_fem.py [DEGREE]
"""

import sys

import numpy as np
import skfem
import stbddc
from numpy.typing import NDArray
from skfem.helpers import dot, grad

DT, STEPS = 0.01, 24
degree = int(sys.argv[1]) if sys.argv[1:] else 1

basis = skfem.Basis(skfem.MeshTri.init_lshaped().refined(4), {1: skfem.ElementTriP1, 2: skfem.ElementTriP2}[degree]())
M = skfem.BilinearForm(lambda u, v, w: u * v).assemble(basis)
K = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) + 3 * grad(u)[0] * v).assemble(basis)
source = skfem.LinearForm(lambda v, w: np.sin(20 * w.t + 3 * w.x[0]) * v)
boundary = basis.get_dofs().all()
x, y = basis.doflocs
u0 = x * y


def load(t: float) -> NDArray[np.float64]:
    return source.assemble(basis, t=t)


def boundary_values(t: float) -> NDArray[np.float64]:
    return (x * y + t * x)[boundary]


def own_time_loop() -> NDArray[np.float64]:
    u = u0
    for t in DT * np.arange(1, STEPS + 1):
        prescribed = basis.zeros()
        prescribed[boundary] = boundary_values(t)
        u = skfem.solve(*skfem.condense(M + DT * K, M @ u + DT * load(t), x=prescribed, D=boundary))
    return u


solution = stbddc.solve(M, K, load, u0, dt=DT, steps=STEPS, dirichlet=boundary, dirichlet_values=boundary_values,
                        coordinates=basis.doflocs.T, options={"method": "stbddc", "subdomains": 6, "rtol": 1e-11})

expected = own_time_loop()
difference = abs(solution.u - expected).max() / abs(expected).max()
print(f"degree {degree}, {solution.iterations} iterations, difference from the time loop {difference:.1e}")
sys.exit(0 if difference < 1e-8 else 1)
