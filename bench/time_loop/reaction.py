"""Times Newton's method from Python against SciPy loops on the same functions, and prints one line of JSON.

Usage: reaction.py allen_cahn|gray_scott [NODES_A_SIDE] [OPTION=VALUE]...
One loop solves by BiCGStab with Jacobi. The other factors each matrix; its time is that of its first steps, scaled up.
"""

import json
import sys
import time
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
import stbddc
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu

from simplices import Array

STEPS, FACTORED_STEPS, TOLERANCE, FORCING = 48, 3, 1e-6, 1e-3


@dataclass(frozen=True)
class Problem:
    mass: Any
    stiffness: Any
    initial: Array
    dt: float
    residual: Callable[[float, Array], Array]
    jacobian: Callable[[float, Array], Any]
    components: Any = None


def square(side: int) -> tuple[Any, Any, Array, Array]:
    """Bilinear elements on the insulated unit square: M, K, and the nodes' coordinates."""
    h, ends = 1 / (side - 1), np.r_[1, np.full(side - 2, 2), 1]
    m = sparse.diags([1, 2 * ends, 1], [-1, 0, 1], (side, side)) * h / 6
    k = sparse.diags([-1, ends, -1], [-1, 0, 1], (side, side)) / h
    x, y = np.divmod(np.arange(side * side), side)
    return sparse.kron(m, m, "csr"), (sparse.kron(m, k) + sparse.kron(k, m)).tocsr(), h * x, h * y


def allen_cahn(side: int) -> Problem:
    mass, laplacian, x, y = square(side)
    stiffness, weights = 4e-4 * laplacian, mass @ np.ones(len(x))
    return Problem(mass, stiffness, 0.5 * np.sin(9 * x) * np.cos(13 * y) + 0.2 * np.cos(23 * x * y), 0.1,
                   lambda t, u: weights * (u * u - 1) * u,
                   lambda t, u: stiffness + sparse.diags(weights * (3 * u * u - 1)))


def gray_scott(side: int) -> Problem:
    mass, laplacian, x, y = square(side)
    n, feed, kill = len(x), 0.04, 0.06
    stiffness, w = sparse.block_diag([2e-5 * laplacian, 1e-5 * laplacian], "csr"), mass @ np.ones(n)
    spot = np.exp(-200 * ((x - 0.5) ** 2 + (y - 0.45) ** 2))

    def residual(t: float, state: Array) -> Array:
        u, v = state[:n], state[n:]
        return np.concatenate([w * (u * v * v - feed * (1 - u)), w * ((feed + kill) * v - u * v * v)])

    def jacobian(t: float, state: Array) -> Any:
        by_u, by_v = w * state[n:] ** 2, 2 * w * state[:n] * state[n:]
        return stiffness + sparse.diags([-by_u, np.r_[by_u + feed * w, (feed + kill) * w - by_v], by_v], [-n, 0, n])
    return Problem(sparse.block_diag([mass, mass], "csr"), stiffness, np.r_[1 - spot / 2, spot / 4], 2, residual,
                   jacobian, np.repeat([0, 1], n))


def by_factor(matrix: Any, right: Array) -> Array:
    return np.asarray(splu(matrix.tocsc()).solve(right))


def by_iteration(matrix: Any, right: Array) -> Array:
    """The absolute tolerance rules, since SciPy has renamed the relative one."""
    size = np.linalg.norm(right)
    return np.asarray(size * bicgstab(matrix, right / size, M=sparse.diags(1 / matrix.diagonal()), atol=FORCING)[0])


def loop(problem: Problem, solve: Callable[[Any, Array], Array], steps: int) -> tuple[float, Array]:
    start, u, dt = time.perf_counter(), problem.initial.copy(), problem.dt
    for t in dt * np.arange(1, steps + 1):
        before, target = u.copy(), None
        while True:
            defect = problem.mass @ (u - before) + dt * (problem.stiffness @ u + problem.residual(t, u))
            target = TOLERANCE * np.linalg.norm(defect) if target is None else target
            if np.linalg.norm(defect) <= target:
                break
            u -= solve(problem.mass + dt * problem.jacobian(t, u), defect)
    return time.perf_counter() - start, u


def main(name: str, side: str = "129", *words: str) -> None:
    problem = {"allen_cahn": allen_cahn, "gray_scott": gray_scott}[name](int(side))
    factoring_s = loop(problem, by_factor, FACTORED_STEPS)[0] * STEPS / FACTORED_STEPS
    iterating_s, expected = loop(problem, by_iteration, STEPS)
    start = time.perf_counter()
    with stbddc.create_solver(problem.mass, problem.stiffness, None, problem.initial, residual=problem.residual,
                              jacobian=problem.jacobian, components=problem.components,
                              options=dict(word.split("=", 1) for word in words)) as solver:
        solver.solve(problem.dt, STEPS)
        result = {"total_s": round(time.perf_counter() - start, 3), "iterating_loop_s": round(iterating_s, 3),
                  "factoring_loop_s": round(factoring_s, 3), "method": solver.get_text("method"),
                  "error": np.abs(solver.get_state()[2] - expected).max()}
        result |= {key: solver.get_integer(key) for key in ("iterations", "nonlinear_iterations", "windows", "setups")}
        result |= {key: round(solver.get_real(key), 3) for key in ("setup_s", "assembly_s", "callback_s", "iterate_s")}
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
