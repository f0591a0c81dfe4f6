"""The one-call solve, on any number of ranks."""

import sys

import numpy as np
import scipy.sparse
import stbddc
import tap
from mpi4py import MPI
from rod import CELLS, DT, ENDS, K, M, MASS, NODES, STIFFNESS, TIGHT, X, assemble, assert_close, raises, stepped

WORLD = MPI.COMM_WORLD
LAST = WORLD.rank == WORLD.size - 1


def _solve(mass=M, stiffness=K, load=1, initial=None, **settings):
    return stbddc.solve(mass, stiffness, load, initial,
                        **{"dt": DT, "steps": 8, "dirichlet": ENDS, "options": TIGHT, **settings})


def _load(t):
    return np.sin(40 * t + X)


def _ends(t):
    return [t, 1 - t]


def every_matrix_format_gives_plain_time_stepping():
    for form in (scipy.sparse.csr_matrix, scipy.sparse.csc_array, scipy.sparse.coo_matrix, scipy.sparse.lil_matrix,
                 scipy.sparse.dia_matrix, np.asfortranarray, np.ndarray.tolist):
        assert_close(_solve(form(M), form(K)).u, stepped(8, lambda t: 1)[-1])


def varying_data_gives_every_step_in_order_with_ranks_in_space_or_time():
    expected = stepped(7, _load, _ends, X ** 2, start=0.5)
    for time_ranks in {1, WORLD.size}:
        steps = []
        solution = _solve(load=_load, initial=X ** 2, steps=7, dirichlet_values=_ends, start_time=0.5, coordinates=X,
                          comm=WORLD, time_ranks=time_ranks, output=lambda *step: steps.append(step))
        assert_close(solution.u, expected[-1])
        assert abs(solution.time - 0.64) < 1e-14 and solution.method == "stbddc" and solution.iterations > 0
        if time_ranks == 1 or WORLD.rank == 0:
            assert [step for step, _, _ in steps] == list(range(1, 8))
            assert_close([u for _, _, u in steps], expected)


def steps_may_have_sizes_of_their_own():
    sizes, u = DT * 1.5 ** np.arange(5), np.zeros(NODES - 2)
    for dt in sizes:
        u = np.linalg.solve((M + dt * K)[1:-1, 1:-1], M[1:-1, 1:-1] @ u + dt)
    assert_close(_solve(dt=sizes, steps=None).u[1:-1], u)
    with raises(stbddc.ArgumentError, "give the number of steps"):
        _solve(steps=None)


def each_rank_may_give_its_own_part_under_any_labels():
    cells = range(CELLS * WORLD.rank // WORLD.size, CELLS * (WORLD.rank + 1) // WORLD.size)
    nodes = np.arange(cells[0], cells[-1] + 2)[::-1]
    mass, stiffness = (assemble(matrix, cells)[np.ix_(nodes, nodes)] for matrix in (MASS, STIFFNESS))
    solution = _solve(mass, stiffness, mass @ X[nodes], labels=10 ** 12 - 7 * nodes, dirichlet_values=2,
                      dirichlet=np.flatnonzero(np.isin(nodes, ENDS)))
    assert_close(solution.u, stepped(8, lambda t: M @ X, lambda t: 2)[-1][nodes])


def ranks_may_solve_different_problems_on_their_own():
    assert_close(_solve(load=WORLD.rank + 1, comm=MPI.COMM_SELF).u, stepped(8, lambda t: WORLD.rank + 1)[-1])


def a_solver_goes_on_and_needs_no_mass_for_the_steady_state():
    with stbddc.create_solver(M, K, _load, dirichlet=ENDS, options=TIGHT) as solver:
        solver.solve(DT, 4)
        solver.solve(DT, 4)
        assert_close(solver.get_state()[2], stepped(8, _load)[-1])
    with stbddc.create_solver(None, K, 1, dirichlet=ENDS, options={"rtol": 1e-12}) as solver:
        solver.solve_steady()
        assert_close(solver.get_state()[2][1:-1], np.linalg.solve(K[1:-1, 1:-1], np.ones(NODES - 2)))


def strided_narrow_and_read_only_arrays_are_converted():
    load = np.arange(2 * NODES, dtype=np.float32)[::2]
    load.flags.writeable = False
    assert_close(_solve(load=load, initial=X.astype(">f8"), dirichlet=np.array(ENDS, np.uint8), steps=np.int16(8)).u,
                 stepped(8, lambda t: load.astype(float), initial=X)[-1])


def a_wrong_argument_on_one_rank_is_named_on_all():
    for settings, words in [
        ({"mass": M[:, 1:]}, "mass has the shape (25, 24)"), ({"mass": M[1:]}, "the owned rows"),
        ({"stiffness": "K"}, "stiffness must hold real numbers"),
        ({"mass": scipy.sparse.csr_matrix(M * 1j)}, "mass must hold real numbers, not complex128"),
        ({"mass": M[1:, 1:]}, "24"), ({"mass": 1.0}, "must be square"),
        ({"load": X[1:]}, "load has the shape (24,), but needs (25,)"), ({"load": X[:, None]}, "(25, 1)"),
        ({"initial": [[1], [2, 3]]}, "initial is no regular array"), ({"initial": X[1:]}, "initial has the shape"),
        ({"dirichlet": [0.0, 24.0]}, "dirichlet must hold integers"), ({"dirichlet": X == 0}, "not bool"),
        ({"dirichlet": [0, 25]}, "there are 25 rows"), ({"dirichlet": [-1]}, "runs from -1"),
        ({"dirichlet_values": [1, 2, 3]}, "needs (2,)"), ({"coordinates": X[None]}, "dimension"),
        ({"dt": "0.1"}, "dt must be a number"), ({"steps": 8.0}, "must be an integer"), ({"dt": -1}, "step size"),
        ({"steps": 2 ** 64}, "does not fit"), ({"output": 3}, "must be a function"),
    ]:
        with raises(stbddc.ArgumentError, words):
            _solve(**{"initial": X, "dirichlet_values": 0, "coordinates": X, **(settings if LAST else {})})
    with raises(stbddc.OptionError, 'did you mean "rtol"'):
        _solve(options={"rtoll": 1} if LAST else {})
    with raises(stbddc.ArgumentError, "mpi4py communicator"):
        _solve(comm=0)
    with raises(stbddc.ArgumentError, "must divide"):
        _solve(time_ranks=WORLD.size + 1)
    with raises(stbddc.Error, "NULL"):
        _solve(comm=MPI.COMM_NULL)


def statuses_become_exceptions():
    with raises(stbddc.NotFiniteError, "NaN"):
        _solve(load=lambda t: np.nan)
    with raises(stbddc.NotConvergedError):
        _solve(options={**TIGHT, "max_iterations": 1})
    with raises(stbddc.CancelledError):
        _solve(monitor=lambda first_step, iteration, residual: LAST)


def an_exception_in_a_callback_comes_out_on_its_rank_and_stops_the_others():
    def fail(*arguments):
        return 1 / 0 if LAST else 0

    for name, elsewhere in [("load", stbddc.CallbackError), ("dirichlet_values", stbddc.CallbackError),
                            ("output", stbddc.CallbackError), ("monitor", stbddc.CancelledError)]:
        with raises(ZeroDivisionError if LAST else elsewhere, *["division by zero"] * (name == "load")):
            _solve(**{name: fail})


def a_callback_that_returns_the_wrong_thing_is_named():
    for result, words in [(None, "not NoneType"), (X[1:], "has the shape (24,), but needs (25,)"), (1j * X, "complex")]:
        with raises(stbddc.ArgumentError, "the callback's result", words):
            _solve(load=lambda t: result)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
