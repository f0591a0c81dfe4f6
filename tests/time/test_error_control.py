"""Steps whose size follows their error."""

import sys

import numpy as np
import plate
import scipy.integrate
import stbddc
import tap
from plate import BDDC, FREE, GETS_OUTPUT, HEATER, HELD, HOT, K, M, METHODS, WORLD, X, assert_near, pulsed, sparse
from rod import raises

SWITCHES, END = [0, 0.125, 0.25, 0.375], 0.43
PULSES = stbddc.Shapes([HEATER], lambda t: [1.0 * (t % 0.25 < 0.125)])
TOLERANCES = 10.0 ** -np.arange(3, 9) if WORLD.size == 1 else [1e-3, 1e-6]


def _assert_proportional(errors):
    ratios = np.array(errors) / TOLERANCES
    print("# errors over time.rtol:", ratios) if WORLD.rank == 0 else None
    assert ratios.max() < 5 and ratios.max() < 50 * ratios.min(), ratios


def _worst_error(options, load=PULSES, **settings):
    errors = [0.0]
    solution = plate.solve(load, HOT, options, end_time=END, **settings,
                           output=lambda _, t, u: errors.append(np.abs(u - pulsed(t, HOT, SWITCHES)).max()))
    assert solution.time == END
    return WORLD.bcast(max(errors))


def the_error_of_a_quench_with_pulses_follows_the_tolerance():
    _assert_proportional([_worst_error({"time.rtol": rtol}) for rtol in TOLERANCES])


def the_error_of_a_nonlinear_problem_follows_the_tolerance():
    lumped, inverse = M.sum(axis=1), np.linalg.inv(M[np.ix_(FREE, FREE)])
    initial = np.sin(np.pi * X / 2)

    def rate(t, free):
        u = np.zeros(len(X))
        u[FREE] = free
        return inverse @ (np.sin(9 * t) * HEATER - K @ u - 5 * lumped * u ** 3)[FREE]
    exact = scipy.integrate.solve_ivp(rate, (0, 0.5), initial[FREE], "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    _assert_proportional([np.abs(plate.solve(
        lambda t: np.sin(9 * t) * HEATER, initial, {"time.rtol": rtol}, end_time=0.5,
        residual=lambda t, u: 5 * lumped * u ** 3,
        jacobian=lambda t, u: sparse(K + np.diag(15 * lumped * u ** 2))).u[FREE] - exact).max() for rtol in TOLERANCES])


def steps_that_the_host_does_not_see_need_only_leave_a_good_end():
    for rtol in (1e-3, 1e-6):
        seen, unseen = (plate.solve(HEATER, HOT, {"time.rtol": rtol, **BDDC}, end_time=END, output=output)
                        for output in (lambda *step: None, None))
        assert unseen.steps < seen.steps
        assert_near(unseen.u, pulsed(END, HOT, [0]), 3 * rtol)
        pulses = plate.solve(PULSES, HOT, {"time.rtol": rtol, **BDDC}, end_time=END)
        assert_near(pulses.u, pulsed(END, HOT, SWITCHES), 5 * rtol)


def every_method_and_scheme_meets_the_tolerance():
    for method in METHODS:
        assert _worst_error({"time.rtol": 1e-3, **method}, times=SWITCHES) < 5e-3, method
    for scheme in plate.SCHEMES:
        assert _worst_error({"time.rtol": 1e-2, "scheme": scheme, **BDDC}, lambda t: HEATER * (t % 0.25 < 0.125)) < 5e-2


def steps_end_exactly_on_the_given_times_and_keep_their_size():
    wanted, times = np.linspace(0, 2, 201), [0.0]
    with plate.solver(lambda t: np.sin(t) ** 2 * HEATER, options=BDDC, times=[9, *wanted[::-1]],
                      output=lambda step, t, u: times.append(t)) as solver:
        solver.solve_until(2)
        assert solver.get_integer("setups") <= 8 and solver.get_integer("windows") < 30
        assert solver.get_option("scheme") == "euler"
    assert set(wanted) <= set(times) and times[-1] == 2 or not GETS_OUTPUT


def a_second_call_goes_on_with_the_step_size_of_the_first():
    with plate.solver(HEATER, HOT, {"time.rtol": 1e-5}) as solver:
        solver.solve_until(0.5)
        first, next_dt = solver.get_integer("steps"), solver.get_real("next_dt")
        solver.solve_until(0.6)
        assert next_dt > 0.005 and solver.get_integer("steps") < min(first / 4, 16)
        assert_near(solver.get_state()[2], pulsed(0.6, HOT, [0]), 1e-4)


def the_first_and_the_longest_step_can_be_set():
    times = [0.0]
    plate.solve(None, plate.MODES[:, 0], {"time.max_step": 0.01}, end_time=0.6, dt=1e-4,
                output=lambda step, t, u: times.append(t))
    assert not GETS_OUTPUT or abs(times[1] - 1e-4) < 1e-12 and 0.005 < np.diff(times).max() <= 0.01 * (1 + 1e-9)


def a_body_at_rest_or_starting_slowly_needs_few_steps():
    assert plate.solve(None, 300, dirichlet_values=300, end_time=1e3).steps <= 16
    assert plate.solve(lambda t: t ** 6 * HEATER, None, {"time.rtol": 1e-7}, end_time=1).steps < 1000


def rows_without_mass_may_start_from_wrong_values():
    mass = np.diag(M.sum(axis=1) * (X < 0.7))
    expected = plate.solve(HEATER, HOT * X, {"scheme": "dg2", "rtol": 1e-10}, mass, dt=1e-3, steps=200).u
    assert_near(plate.solve(HEATER, HOT * X, BDDC, mass, end_time=0.2).u, expected, 1e-3)


def a_step_that_cannot_be_solved_is_made_smaller():
    lumped = M.sum(axis=1)

    def residual(t, u):
        return lumped * np.sqrt(u + 0j).real * np.where(u < 0, np.nan, 1)
    solution = plate.solve(None, 1.0, {"time.rtol": 1e-6}, np.diag(lumped), 0 * K, dirichlet=(), end_time=1.9, dt=1.9,
                           residual=residual)
    assert_near(solution.u, np.full(len(X), 0.05 ** 2), 1e-5)


def a_solution_that_blows_up_ends_with_a_message_and_its_last_step():
    lumped, times = M.sum(axis=1), []
    with plate.solver(None, 1.0, {"time.rtol": 1e-3}, np.diag(lumped), dirichlet=(),
                      residual=lambda t, u: -lumped * u ** 2, output=lambda step, t, u: times.append(t)) as solver:
        with raises(stbddc.NotConvergedError, "shrunk to nothing"):
            solver.solve_until(2)
        _, time, u = solver.get_state()
    assert abs(time - 1) < 0.01 and u.min() > 1e6 and (not GETS_OUTPUT or times[-1] == time)


def a_tolerance_below_rounding_has_a_message_of_its_own():
    with plate.solver(HEATER, HOT, {"time.rtol": 1e-17}) as solver:
        with raises(stbddc.NotConvergedError, "tolerance cannot be met", "time.rtol = 1e-17"):
            solver.solve_until(1)
        assert solver.get_state()[1] == 0 and (solver.get_state()[2] == HOT).all()


def bad_requests_name_their_cause():
    for words, settings in (("end time is -1", {"end_time": -1}), ("end time is nan", {"end_time": np.nan}),
                            ("first step size is -1", {"end_time": 1, "dt": -1}),
                            ("not both", {"end_time": 1, "steps": 2}), ("or end_time", {}),
                            ("times needs end_time", {"dt": 1, "steps": 1, "times": [1]})):
        with raises(stbddc.ArgumentError, words):
            plate.solve(**settings)
    with raises(stbddc.NotFiniteError, "times has inf at entry 1"):
        plate.solve(end_time=1, times=[0.5, np.inf])


def a_load_of_fixed_shapes_is_the_sum_that_it_stands_for():
    shapes = np.array([HEATER, X == 1])
    u = np.zeros(len(X))
    for step in range(1, 21):
        u = plate.euler_step(u, 0.01, np.array([np.cos(step / 100), step / 100]) @ shapes)
    load = stbddc.Shapes(shapes, lambda t: [np.cos(t), t])
    assert_near(plate.solve(load, options={"rtol": 1e-11, **BDDC}, dt=0.01, steps=20).u, u, 1e-9)
    with raises(stbddc.ArgumentError, "shapes: the length is 9"):
        plate.solve(stbddc.Shapes([HELD], np.cos), dt=1, steps=1)
    with raises(stbddc.Error, "needs (2,)"):
        plate.solve(stbddc.Shapes(shapes, lambda t: [t]), dt=1, steps=1)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
