"""Recovers the conductivities of a wall's four layers from the histories of three sensors.

SciPy's optimiser gets the gradient of the misfit from one adjoint solve, however many parameters there are.
"""

from typing import Any

import numpy as np
import stbddc
from numpy.typing import NDArray
from scipy import optimize, sparse

Vector = NDArray[np.float64]

CELLS, DT, STEPS = 200, 0.02, 48
SENSORS = [0, 80, 170]
TRUTH = np.array([1.0, 0.3, 2.0, 0.6])

# The wall is heated in waves on its left side, and held at 0 on its right.
SLOPES = CELLS * sparse.diags([-1.0, 1.0], [0, 1], (CELLS, CELLS + 1))
MASS = sparse.diags(np.r_[0.5, np.ones(CELLS - 1), 0.5] / CELLS)
LAYERS = [SLOPES.T @ sparse.diags((np.arange(CELLS) * len(TRUTH) // CELLS == layer) / CELLS) @ SLOPES
          for layer in range(len(TRUTH))]
HEATER = stbddc.Shapes(np.eye(1, CELLS + 1), lambda t: [1 + np.sin(15 * t)])


def simulate(conductivities: Vector) -> tuple[stbddc.Solver, Vector]:
    """The solver after its steps, and those as [step][node]."""
    steps = []
    solver = stbddc.create_solver(MASS, sum(k * layer for k, layer in zip(conductivities, LAYERS)), HEATER,
                                  dirichlet=[CELLS], options={"rtol": 1e-10}, output=lambda step, t, u: steps.append(u))
    solver.solve(DT, STEPS)
    return solver, np.array(steps)


def misfit(logarithms: Vector, measured: Vector) -> tuple[float, Vector]:
    """J = the sum of (u - measured)^2 / 2 over the sensors and steps, and its gradient."""
    solver, steps = simulate(np.exp(logarithms))
    by_u, gradient = np.zeros_like(steps), np.zeros(len(LAYERS))
    by_u[:, SENSORS] = steps[:, SENSORS] - measured

    def add(step: int, t: float, by_load: Any) -> None:
        # A change dK acts on the solution like the load -dK u.
        gradient[:] -= [by_load @ (layer @ steps[step - 1]) for layer in LAYERS]

    with solver:
        solver.solve_adjoint(stbddc.CONSISTENT, lambda query: by_u[query.get_step() - 1], add)
    return float(np.sum(by_u ** 2)) / 2, gradient * np.exp(logarithms)


def main() -> None:
    solver, steps = simulate(TRUTH)
    solver.close()
    found = optimize.minimize(misfit, np.zeros(len(TRUTH)), (steps[:, SENSORS],), "BFGS", jac=True,
                              options={"gtol": 1e-7})
    print("conductivities", *np.exp(found.x).round(4), f"after {found.nfev} gradients")


if __name__ == "__main__":
    main()
