"""States that repeat."""

import sys

import numpy as np
import plate
import scipy.sparse
import stbddc
import tap
from plate import (BDDC, FLOW, GETS_OUTPUT, HEATER, K, M, METHODS, MODES, RATES, WORLD, X, assert_near, euler_step,
                   sparse)
from rod import raises

# The slowest mode takes 50 of these periods to fall by a factor of 1e6.
PERIOD = np.log(1e6) / 50 / RATES[0]
OMEGA = 2 * np.pi / PERIOD


def _load(t):
    return (1 + np.sin(OMEGA * t)) * HEATER


def _exact(t):
    wave = (RATES * np.sin(OMEGA * t) - OMEGA * np.cos(OMEGA * t)) / (RATES ** 2 + OMEGA ** 2)
    return MODES @ ((MODES.T @ HEATER) * (1 / RATES + wave))


def every_method_gives_the_closed_form_at_every_step():
    for method in METHODS:
        steps = []
        solution = plate.solve(_load, options={"scheme": "dg2", "rtol": 1e-9, **method}, dt=PERIOD / 21, steps=21,
                               periodic=True, start_time=0.3, output=lambda step, t, u: steps.append((t, u)))
        assert_near(solution.u, _exact(0.3), 1e-6)
        assert len(steps) == 21 * GETS_OUTPUT
        for time, u in steps:
            assert_near(u, _exact(time), 1e-6)


def a_plain_period_from_the_state_comes_back_to_it_with_every_scheme():
    settings = {"dt": PERIOD / 11, "steps": 11, "dirichlet_values": lambda t: np.cos(OMEGA * t),
                "stiffness": lambda t: sparse((1 + np.sin(OMEGA * t) / 2) * K + 3 * FLOW)}
    for scheme in plate.SCHEMES:
        options = {"scheme": scheme, "rtol": 1e-11, **BDDC}
        u = plate.solve(_load, options=options, periodic=True, **settings).u
        assert u.max() > 1 - 1e-9
        assert_near(plate.solve(_load, u, options, **settings).u, u, 1e-9)


def the_default_method_is_that_of_plain_steps():
    side = 100
    line = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (side, side))
    settings = {"mass": scipy.sparse.identity(side ** 2), "stiffness": scipy.sparse.kronsum(line, line),
                "dirichlet": (), "load": lambda t: 1 + np.sin(np.pi * t / 8), "dt": 1, "steps": 16}
    state = plate.solve(periodic=True, **settings)
    again = plate.solve(initial=state.u, **settings)
    assert state.method == again.method and state.u.max() > 100
    assert_near(again.u, state.u, 1e-3)


def a_nonlinear_state_repeats_too():
    lumped = M.sum(axis=1)
    settings = {"dt": PERIOD / 12, "steps": 12, "residual": lambda t, u: lumped * u ** 3,
                "jacobian": lambda t, u: sparse(K + np.diag(3 * lumped * u ** 2))}
    for scheme in ("euler", "cn"):
        options = {"scheme": scheme, "rtol": 1e-11, **BDDC}
        u = plate.solve(_load, options=options, periodic=True, **settings).u
        assert u.max() > 0.5
        assert_near(plate.solve(_load, u, options, **settings).u, u, 1e-9)


def slow_settling_costs_few_more_iterations_than_one_period():
    for dt in (PERIOD / 16, PERIOD / 1600):
        def load(t):
            return (1 + np.sin(2 * np.pi * t / (16 * dt))) * HEATER
        options = {"window": 16, **BDDC}
        one, periodic = (plate.solve(load, options=options, dt=dt, steps=16, periodic=it) for it in (False, True))
        assert periodic.iterations <= 4 * one.iterations, (periodic.iterations, one.iterations)
        u = periodic.u
        for step in range(1, 17):
            u = euler_step(u, dt, load(step * dt))
        assert_near(u, periodic.u, 1e-5)


def an_insulated_body_has_a_periodic_state_only_if_its_load_balances():
    settings = {"dt": PERIOD / 10, "steps": 10, "dirichlet": (), "options": {"rtol": 1e-9, **BDDC}}
    u = plate.solve(lambda t: _load(t) - HEATER, 300, periodic=True, **settings).u
    assert abs((M @ u).sum() - 300) < 1
    assert_near(plate.solve(lambda t: _load(t) - HEATER, u, **settings).u, u, 1e-8)
    with plate.solver(_load, X, dirichlet=()) as solver:
        with raises(stbddc.SingularError, "no periodic state", f"adds {PERIOD * HEATER.sum():.3g}"):
            solver.solve_periodic(PERIOD / 10, 10)
        assert solver.get_state()[0] == 0 and (solver.get_state()[2] == X).all()


def an_insulated_part_ends_with_a_message():
    two = np.eye(2)
    with raises(stbddc.NotConvergedError, "no periodic state"):
        plate.solve(np.r_[HEATER, HEATER], None, BDDC, np.kron(two, M), np.kron(two, K), dt=0.1, steps=4, periodic=True)
    with raises(stbddc.ArgumentError, "periodic needs"):
        plate.solve(end_time=1, periodic=True)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
