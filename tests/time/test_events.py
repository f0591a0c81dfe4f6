"""Events, stopping, feedback and the stages of a step."""

import sys

import numpy as np
import plate
import scipy.optimize
import stbddc
import tap
from plate import (BDDC, FREE, GETS_OUTPUT, HEATER, HOT, K, M, METHODS, MODES, RATES, WORLD, X, assert_near, euler_step,
                   pulsed, sparse)
from rod import raises

SENSOR = len(X) - 5
MODE = MODES[:, 0] / MODES[SENSOR, 0]
TIGHT = {"rtol": 1e-12, **BDDC}


def event_times_have_the_order_of_the_scheme():
    # The mode decays to this level a little after the time 1.2, which all the steps below end on.
    for scheme, order, dt in (("euler", 1, 0.01), ("cn", 2, 0.02), ("dg1", 3, 0.1), ("dg2", 5, 0.2), ("dg3", 7, 0.4)):
        errors = []
        for size in (dt, dt / 2):
            level = np.exp(-RATES[0] * (1.2 + 0.4 * size))
            solution = plate.solve(None, MODE, {"scheme": scheme, **TIGHT, "rtol": 1e-14}, dt=size, steps=1000,
                                   event=lambda t, u: u[SENSOR] - level)
            assert solution.event == 0 and abs(solution.u[SENSOR] - level) < 1e-13
            errors.append(abs(solution.time - 1.2 - 0.4 * size))
        assert abs(np.log2(errors[0] / errors[1]) - order) < 0.4, (scheme, errors)


def every_method_ends_at_the_first_of_several_events():
    exact = scipy.optimize.brentq(lambda t: pulsed(t, 0 * X, [0])[SENSOR] - 1, 0.01, 2)
    for method in METHODS:
        times = []
        solution = plate.solve(HEATER, options={"time.rtol": 1e-6, **method}, end_time=2,
                               event=lambda t, u: [t - exact - 1e-3, u[SENSOR] - 1, 0],
                               output=lambda step, t, u: times.append(t))
        assert solution.event == 1 and abs(solution.time - exact) < 1e-5, method
        assert_near(solution.u, pulsed(exact, 0 * X, [0]), 1e-5)
        assert not GETS_OUTPUT or times[-1] == solution.time and len(times) == solution.steps
    assert plate.solve(HEATER, end_time=0.01, event=lambda t, u: u[SENSOR] - 1).event is None


def a_host_changes_its_data_at_each_event_and_goes_on():
    switches, exact = [0.0], [0.0]
    for level in (1, 0.5, 1, 0.5):
        exact.append(scipy.optimize.brentq(lambda t: pulsed(t, 0 * X, exact)[SENSOR] - level, exact[-1] + 0.05, 9))
    with plate.solver(lambda t: len(switches) % 2 * HEATER, options={"time.rtol": 1e-7, **BDDC},
                      event=lambda t, u: u[SENSOR] - (1 if len(switches) % 2 else 0.5)) as solver:
        for _ in range(4):
            solver.solve_until(9)
            switches.append(solver.get_state()[1])
    assert_near(switches, exact, 1e-5)


def a_call_that_begins_on_an_event_does_not_end_at_once():
    with plate.solver(None, MODE, {"scheme": "dg1"}, event=lambda t, u: u[SENSOR] - 0.5) as solver:
        solver.solve(0.01, 100)
        assert solver.get_text("stop_reason") == "event"
        solver.solve(0.01, 10)
        assert solver.get_text("stop_reason") == "converged" and solver.get_integer("event") == -1


def an_event_function_that_fails_loses_no_step():
    with plate.solver(HEATER, options={"window": 4}, event=lambda t, u: np.nan if t > 0.095 else 1) as solver:
        with raises(stbddc.NotFiniteError, "event callback wrote NaN"):
            solver.solve(0.01, 20)
        assert solver.get_state()[0] == 8
    with raises(ZeroDivisionError) if WORLD.size == 1 else raises(Exception, "division"):
        plate.solve(HEATER, dt=0.01, steps=20, event=lambda t, u: 1 / int(t < 0.095))


def the_output_callback_can_stop_a_run():
    expected = 0 * X
    for _ in range(7):
        expected = euler_step(expected, 0.01, HEATER)
    with plate.solver(HEATER, options=TIGHT, output=lambda step, t, u: stbddc.STOP if step == 7 else True) as solver:
        solver.solve(0.01, 40)
        assert solver.get_state()[0] == 7 and solver.get_text("stop_reason") == "stopped"
        assert_near(solver.get_state()[2], expected, 1e-9)
    assert plate.solve(HEATER, end_time=1, output=lambda step, t, u: stbddc.STOP if step == 7 else None).steps == 7


class Thermostat:
    def __init__(self):
        self.is_on, self.switches = True, 0

    def see(self, step, time, u):
        was_on, self.is_on = self.is_on, u[SENSOR] < (1 if self.is_on else 0.8)
        self.switches += was_on != self.is_on


def _thermostat_loop(steps, step):
    thermostat, u = Thermostat(), 0 * X
    for _ in range(steps):
        u = step(u, thermostat.is_on)
        thermostat.see(0, 0, u)
    assert thermostat.switches >= 4
    return u


def a_thermostat_gives_the_plain_loop_with_every_method():
    expected = _thermostat_loop(100, lambda u, is_on: euler_step(u, 0.02, is_on * HEATER))
    for method in METHODS:
        thermostat = Thermostat()
        assert_near(plate.solve(lambda t: thermostat.is_on * HEATER, options={"rtol": 1e-10, **method}, dt=0.02,
                                steps=100, output=thermostat.see).u, expected, 1e-7)


def feedback_may_act_on_any_term():
    def run(settings):
        thermostat = Thermostat()
        return plate.solve(options=TIGHT, dt=0.02, steps=70, output=thermostat.see, **settings(thermostat)).u
    cooled = _thermostat_loop(70, lambda u, is_on: euler_step(u, 0.02, HEATER, stiffness=K + 5 * (not is_on) * M))
    assert_near(run(lambda it: {"load": HEATER, "stiffness": lambda t: sparse(K + 5 * (not it.is_on) * M)}),
                cooled, 1e-8)
    assert_near(run(lambda it: {"load": HEATER, "residual": lambda t, u: 5 * (not it.is_on) * M @ u}), cooled, 1e-8)
    assert_near(run(lambda it: {"dirichlet_values": lambda t: 2.0 * it.is_on}),
                _thermostat_loop(70, lambda u, is_on: euler_step(u, 0.02, 0 * X, held=2 * is_on)), 1e-8)
    assert_near(run(lambda it: {"load": stbddc.Shapes([HEATER], lambda t: [1.0 * it.is_on])}),
                _thermostat_loop(70, lambda u, is_on: euler_step(u, 0.02, is_on * HEATER)), 1e-8)


def a_load_may_need_the_step_before_it():
    expected, seen = 0 * X, [0.0]
    for _ in range(100):
        expected = euler_step(expected, 0.01, (1 - expected[SENSOR]) * HEATER)
    with plate.solver(lambda t: (1 - seen[round(t / 0.01) - 1]) * HEATER, options=TIGHT,
                      output=lambda step, t, u: seen.append(u[SENSOR])) as solver:
        solver.solve(0.01, 100)
        assert_near(solver.get_state()[2], expected, 1e-8)
        assert solver.get_integer("retries") < 30


def data_without_feedback_keep_their_windows():
    with plate.solver(lambda t: t * HEATER, options={"window": 16, "scheme": "dg1", **BDDC},
                      stiffness=lambda t: (1 + t) * K, dirichlet_values=np.sin, residual=lambda t, u: M @ u ** 2,
                      output=lambda *step: None) as solver:
        solver.solve(0.01, 32)
        assert solver.get_integer("windows") == 2
        solver.solve_until(0.5, 0.005)
        assert solver.get_integer("windows") < 5


def the_stages_satisfy_the_equation_and_integrate_the_rate():
    for scheme in plate.SCHEMES:
        stages = []
        with plate.solver(lambda t: np.cos(t) * HEATER, HOT, {"scheme": scheme, **TIGHT}) as solver:
            solver.set_stage_output(lambda *stage: stages.append(stage))
            solver.solve(0.02, 9)
            change = solver.get_state()[2] - HOT
        for _, time, _, u, rate in stages:
            assert_near((M @ rate + K @ u)[FREE], np.cos(time) * HEATER[FREE], 1e-8)
        if GETS_OUTPUT:
            assert_near(sum(weight * rate for _, _, weight, _, rate in stages), change, 1e-12)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
