"""The adjoint is the transpose of the forward solve."""

import sys

import numpy as np
import plate
import stbddc
import tap
from plate import BDDC, FLOW, HEATER, HOT, K, M, METHODS, WORLD, X, sparse
from rod import raises

TIGHT = {"rtol": 1e-13, "window": 7}
VARYING = {"mass": lambda t: sparse((1 + 5 * t) * M + t * FLOW / 20),
           "stiffness": lambda t: sparse((1 + np.sin(30 * t) / 2) * K + 40 * t * FLOW)}


def _source(step):
    return np.sin(step * step + 37 * np.arange(len(X)))


def _load(t):
    return np.cos(90 * t + np.arange(len(X)))


def _assert_transpose(options, run=lambda solver: solver.solve(0.01, 17), **settings):
    """J is linear in the load and the initial state, so the gradients times those must give J."""
    initial, forward, backward = np.cos(5 * np.arange(len(X))), [], []
    with plate.solver(_load, initial, options, output=lambda step, t, u: forward.append(_source(step) @ u),
                      **settings) as solver:
        run(solver)
        state = solver.get_state()
        gradient = solver.solve_adjoint(stbddc.CONSISTENT, lambda query: _source(query.get_step()),
                                        lambda step, t, by_load: backward.append(by_load @ _load(t)))
        assert all(np.array_equal(now, before) for now, before in zip(solver.get_state(), state))
        setups = solver.get_integer("setups")
    one, other = WORLD.bcast((sum(forward), sum(backward) + gradient @ initial))
    assert abs(one) > 0.01 and abs(one - other) < 1e-9 * abs(one), (options, one, other)
    return setups


def every_scheme_passes_the_dot_product_test_with_the_forward_set_up():
    for scheme in plate.SCHEMES:
        assert _assert_transpose({"scheme": scheme, **TIGHT, **BDDC}) == 0


def every_scheme_passes_it_with_matrices_that_vary_and_are_not_symmetric():
    for scheme in plate.SCHEMES:
        _assert_transpose({"scheme": scheme, **TIGHT, **BDDC}, **VARYING)


def every_method_passes_it_with_a_flow():
    for method in METHODS:
        _assert_transpose({"scheme": "dg1", "rtol": 1e-13, **method}, stiffness=K + 9 * FLOW)
        _assert_transpose({"scheme": "dg1", "rtol": 1e-13, **method}, **VARYING)


def it_follows_graded_and_error_controlled_steps():
    for scheme in ("cn", "dg2"):
        _assert_transpose({"scheme": scheme, **TIGHT, **BDDC},
                          lambda solver: solver.solve_graded(1.2 ** np.arange(11) / 200))
    _assert_transpose({"time.rtol": 1e-2, "rtol": 1e-13, **BDDC}, lambda solver: solver.solve_until(0.1), times=[0.03])


def a_forward_solve_after_it_is_unchanged():
    with plate.solver(HEATER, HOT, {**TIGHT, **BDDC}, stiffness=K + 9 * FLOW) as solver:
        solver.solve(0.01, 5)
        solver.solve_adjoint(stbddc.CONSISTENT, lambda query: X, None)
        solver.solve(0.01, 5)
        expected = HOT
        for _ in range(10):
            expected = plate.euler_step(expected, 0.01, HEATER, stiffness=K + 9 * FLOW)
        plate.assert_near(solver.get_state()[2], expected, 1e-10)


def the_stages_give_the_gradient_for_a_conductivity_and_a_capacity():
    def run(conductivity, capacity):
        stages, gradient = [], np.zeros(2)
        with plate.solver(HEATER, HOT, {"scheme": "dg1", **TIGHT}, capacity * M, conductivity * K) as solver:
            def add(step, t, by_load):
                _, time, _, u, rate = stages.pop()
                assert time == t
                gradient[:] -= by_load @ K @ u, by_load @ M @ rate
            solver.set_stage_output(lambda *stage: stages.append(stage))
            solver.solve(0.02, 9)
            solver.solve_adjoint(stbddc.CONSISTENT, lambda query: X * (query.get_step() == 9), add)
            return X @ solver.get_state()[2], WORLD.bcast(gradient)
    differences = [(run(1 + a, 1 + b)[0] - run(1 - a, 1 - b)[0]) / 2e-4 for a, b in 1e-4 * np.eye(2)]
    plate.assert_near(run(1, 1)[1], differences, 1e-6)


def what_has_no_adjoint_is_refused():
    with plate.solver(HEATER) as solver:
        with raises(stbddc.OrderError, "there are none"):
            solver.solve_adjoint(stbddc.CONSISTENT, lambda query: X, None)
        solver.solve(0.1, 2)
        with raises(stbddc.NotFiniteError, "adjoint source callback wrote NaN"):
            solver.solve_adjoint(stbddc.CONSISTENT, lambda query: np.nan, None)
    with plate.solver(HEATER, residual=lambda t, u: M @ u ** 2) as solver:
        solver.solve(0.1, 2)
        with raises(stbddc.UnsupportedError, "only linear problems"):
            solver.solve_adjoint(stbddc.CONSISTENT, lambda query: X, None)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
