"""Nonlinear solves on kinks and steep terms."""

import sys

import numpy as np
import plate
import scipy.sparse
import scipy.sparse.linalg
import tap
from plate import BDDC, WORLD, X, assert_near, sparse


def _square(cells, size):
    """The lumped mass and the stiffness of right triangles, and each node's distance from one wall."""
    h, ends = size / cells, np.r_[0.5, np.ones(cells - 1), 0.5]
    k = scipy.sparse.diags([-np.ones(cells), 2 * ends, -np.ones(cells)], [-1, 0, 1]) / h
    m = scipy.sparse.diags(h * ends)
    kron = scipy.sparse.kron
    return kron(m, m, "csr"), (kron(k, m) + kron(m, k)).tocsr(), np.repeat(h * np.arange(cells + 1), cells + 1)


def _plain_newton(mass, residual, jacobian, u, free, dt, steps):
    u = u.copy()
    for _ in range(steps):
        before = u.copy()
        for _ in range(99):
            matrix = sparse(mass + dt * jacobian(0, u))[free][:, free]
            move = scipy.sparse.linalg.spsolve(matrix, (mass @ (u - before) + dt * residual(0, u))[free])
            u[free] -= move
            if np.abs(move).max() < 1e-10:
                break
        assert np.abs(move).max() < 1e-10
    return u


def _freezing(cells):
    mass, stiffness, x = _square(cells, 0.08)
    return x, 2e6 * mass, {
        "residual": lambda t, h: 2 * stiffness @ np.interp(h, [-1e4, -0.5, 150.5, 1e4], [-1e4, -0.5, 0.5, 1e4 - 150]),
        "jacobian": lambda t, h: 2 * stiffness @ scipy.sparse.diags(np.where((h < -0.5) | (h > 150.5), 1, 1 / 151))}


def freezing_in_enthalpy_form_gives_plain_newtons_front():
    x, mass, terms = _freezing(20)
    initial = np.where(x == 0, -10.0, 152)
    expected = _plain_newton(mass, *terms.values(), initial, x > 0, 60, 60)
    for method in ({}, BDDC) if WORLD.size == 1 else (BDDC,):
        with plate.solver(None, initial, method, mass, None, dirichlet=np.flatnonzero(x == 0), dirichlet_values=-10,
                          **terms) as solver:
            solver.solve(60, 60)
            h = solver.get_state()[2]
        assert_near(h, expected, 0.02)
        # Neumann's solution has its front at 21.2 mm.
        frozen = mass.diagonal() @ np.clip((150.5 - h) / 151, 0, 1) / mass.sum()
        assert abs(0.08 * frozen - 0.0212) < 5e-4, frozen


def a_steep_term_and_one_that_makes_whole_steps_cycle_are_solved():
    lumped = plate.M.sum(axis=1)
    for term, slope, start, dt, root in ((lambda u: np.expm1(u) - 1e4, np.exp, 0, 1e9, np.log(10001)),
                                         (lambda u: 1e6 * u * abs(u) - 1, lambda u: 2e6 * abs(u), 0, 1e9, 1e-3),
                                         (np.arctan, lambda u: 1 / (1 + u * u), 3, 1e9, 0)):
        with np.errstate(over="ignore"):
            u = plate.solve(None, start, None, np.diag(lumped), None, dirichlet=(), dt=dt, steps=3,
                            residual=lambda t, u: lumped * term(u), jacobian=lambda t, u: np.diag(lumped * slope(u))).u
        assert_near(u, root + 0 * X, 1e-4 * abs(root - start))


def a_smooth_problem_needs_few_jacobians_and_gives_the_same_answer():
    lumped, calls = plate.M.sum(axis=1), []

    def jacobian(t, u):
        calls.append(t)
        return sparse(plate.K + np.diag(15 * lumped * u ** 2))

    def run(method, options):
        calls.clear()
        u = plate.solve(plate.HEATER, None, {"nonlinear.method": method, **options}, dt=0.01, steps=64,
                        jacobian=jacobian, residual=lambda t, u: 5 * lumped * u ** 3).u
        return u, WORLD.allreduce(len(calls))
    for options in (BDDC, {"method": "multigrid", "scheme": "dg1"}):
        (expected, all_calls), (u, few_calls) = run("newton", options), run("auto", options)
        assert_near(u, expected, 1e-5)
        assert few_calls < all_calls / 2, (few_calls, all_calls)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
