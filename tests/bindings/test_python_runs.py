"""Sweeps, trajectories, progress, and what a wrong function is told."""

import contextlib
import io
import sys

import numpy as np
import stbddc
import tap
from mpi4py import MPI
from rod import DT, ENDS, K, M, TIGHT, X, assert_close, raises, stepped

WORLD = MPI.COMM_WORLD
ROD = {"dirichlet": ENDS, "options": {**TIGHT, "window": 4}}


def new_loads_cost_no_setup():
    loads = [(X, lambda t: X), (stbddc.Shapes([X], lambda t: [9 * t]), lambda t: 9 * t * X), (None, lambda t: 0),
             (np.cos, np.cos)]
    with stbddc.create_solver(M, K, **ROD) as solver:
        for number, (load, function) in enumerate(loads):
            solver.update(load=load, dirichlet_values=number, initial=X)
            assert_close(solver.run(DT, 8).u, stepped(8, function, lambda t: number, X)[-1])
            assert solver.get_integer("setups") == (number == 0)
        solver.operator.set_nodal_load_array(stbddc.CONSISTENT, 1 - X)
        expected = stepped(8, lambda t: 1 - X, lambda t: 3, solver.get_state()[2])[-1]
        assert_close(solver.run(DT, 8).u, expected)


def new_matrices_replace_the_old():
    with stbddc.create_solver(2 * M, 3 * K, X, **ROD) as solver:
        solver.run(DT, 2)
        for stiffness in (K, lambda t: K):
            solver.update(mass=M, stiffness=stiffness, initial=None, start_time=1.0)
            found = solver.run(DT, 8)
            assert_close(found.u, stepped(8, lambda t: X)[-1])
            assert abs(found.time - 1 - 8 * DT) < 1e-14


def a_trajectory_has_the_initial_state_and_every_step():
    expected, seen = np.array([X, *stepped(9, lambda t: t, initial=X)]), []
    for rows, time_ranks in ((True, 1), ([3, 20, 3], WORLD.size), (7, 1)):
        found = stbddc.solve(M, K, lambda t: t, X, dt=DT, steps=9, trajectory=rows, time_ranks=time_ranks,
                             output=lambda step, time, u: seen.append(step), **ROD)
        if time_ranks > 1 and WORLD.rank:
            assert found.trajectory is None
            continue
        assert_close(found.trajectory, expected if rows is True else expected[:, rows])
        assert_close(found.times, DT * np.arange(10))
        assert seen[-9:] == list(range(1, 10))
    found = stbddc.solve(M, K, 1, end_time=0.1, times=[0.03], trajectory=[5], dirichlet=ENDS)
    assert found.trajectory.shape == (found.steps + 1, 1) and 0.03 in found.times
    with raises(stbddc.ArgumentError, "trajectory runs from 25"):
        stbddc.solve(M, K, dt=DT, steps=1, trajectory=[25 * (WORLD.rank == WORLD.size - 1)])


def progress_is_told_of_each_window_or_written_by_the_first_rank():
    told, text = [], io.StringIO()
    stbddc.solve(M, K, np.sin, dt=DT, steps=10, progress=lambda *place: told.append(place), **ROD)
    assert_close(told, [(step, step * DT) for step in (4, 8, 10)])
    with contextlib.redirect_stderr(text):
        stbddc.solve(M, K, 1, end_time=0.1, progress=True, dirichlet=ENDS)
    assert ("100%, step" in text.getvalue() and "t = 0.1," in text.getvalue()) == (WORLD.rank == 0)


def a_wrong_signature_is_shown_the_right_one():
    for name, right in (("load", "t"), ("stiffness", "t"), ("dirichlet_values", "t"), ("residual", "t, u"),
                        ("jacobian", "t, u"), ("event", "t, u"), ("output", "step, time, u"), ("log", "line"),
                        ("monitor", "first_step, iteration, residual"), ("progress", "step, time")):
        with raises(stbddc.ArgumentError, f"{name}({right})", "takes (a, b, c, d)"):
            stbddc.solve(**{"mass": M, "stiffness": K, name: lambda a, b, c, d: 0}, dt=DT, steps=1)
    with stbddc.create_solver(M, K) as solver, raises(stbddc.ArgumentError, "fn(query, elements)", "takes (elements)"):
        solver.operator.set_load(stbddc.CONSTANT, lambda elements: 0)


def _next_communicator():
    """MPI hands out the least free number."""
    comm = WORLD.Dup()
    number = comm.py2f()
    comm.Free()
    return number


def collecting_a_solver_frees_no_communicator_but_none_is_used_up():
    first = _next_communicator()
    for _ in range(10):
        solver = stbddc.create_solver(M, K)
        before = _next_communicator()
        del solver
        assert _next_communicator() == before
    assert _next_communicator() < first + 10


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
