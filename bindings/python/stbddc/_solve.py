"""From sparse matrices to a solver, or to the solution, in one call."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Callable, Mapping, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._api import (ADDITIVE, CONSISTENT, IN_TIME_ORDER, VARIES_IN_TIME, WITH_FEEDBACK, Context, Matrix, Mesh,
                   MonitorFn, Operator, Solver, StepFn)
from ._arguments import Text, numeric
from ._call import Call, opened
from ._errors import ArgumentError
from ._varying import Pattern, StateFn, is_function

# Constant values, or a function of time that returns them. One number stands for all.
Data = Union[ArrayLike, Callable[[float], ArrayLike]]


@dataclass(frozen=True)
class Shapes:
    """A load that is a sum of fixed vectors, as shapes[shape][row], each times its entry of amplitudes(t)."""

    shapes: ArrayLike
    amplitudes: Callable[[float], ArrayLike]


@dataclass(frozen=True)
class Solution:
    """The state after the last step, and how it was reached."""

    u: NDArray[np.float64]
    time: float
    method: str
    iterations: int
    residual: float
    setup_s: float
    solve_s: float
    error_estimate: float = 0.0
    steps: int = 0
    event: Optional[int] = None  # the event function that ended the run


def sparse_matrix(context: Context, matrix: Any, name: str = "the matrix") -> Matrix:
    """Collective. The library's copy of a square SciPy sparse matrix or array, or of a dense array."""
    with Call(name, opened("context", context, Context), collective=True):
        if not hasattr(matrix, "tocsr"):
            matrix = numeric(name, matrix, np.float64)
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ArgumentError(f"{name} has the shape {matrix.shape}, but must be square")
        if isinstance(matrix, np.ndarray):
            rows, columns = np.nonzero(matrix)
            offsets, values = np.searchsorted(rows, np.arange(len(matrix) + 1)), matrix[rows, columns]
        else:
            csr = matrix.tocsr()
            offsets, columns = csr.indptr, csr.indices[:csr.nnz]
            values = numeric(name, csr.data[:csr.nnz], np.float64)
    return Matrix.create_csr(context, offsets, columns, values)


def spread(context: Context, name: str, values: Any, length: int) -> NDArray[np.float64]:
    with Call(name, context, collective=True):
        given = numeric(name, values, np.float64)
        if given.shape not in ((), (length,)):
            raise ArgumentError(f"{name} has the shape {given.shape}, but needs {(length,)}")
        return given if given.ndim else np.full(length, given)


def create_solver(
    mass: Any, stiffness: Any, load: Union[Data, Shapes, None] = None, initial: Optional[ArrayLike] = None, *,
    dirichlet: ArrayLike = (), dirichlet_values: Optional[Data] = None, coordinates: Optional[ArrayLike] = None,
    labels: Optional[ArrayLike] = None, start_time: float = 0.0, options: Optional[Mapping[str, Text]] = None,
    output: Optional[StepFn] = None, monitor: Optional[MonitorFn] = None, comm: Any = None, time_ranks: int = 1,
    components: Optional[ArrayLike] = None, times: ArrayLike = (), residual: Optional[StateFn] = None,
    jacobian: Optional[StateFn] = None, event: Optional[StateFn] = None, feedback: bool = True,
) -> Solver:
    """Collective. A solver for M u' + K u + r(t, u) = f, in its initial state.

    mass, stiffness   M and K, sparse or dense, before any boundary condition is applied. Either may be None,
                      or a function of time that returns matrices on one pattern.
    load              f: a vector, a function of time that returns one, Shapes, or None for zero
    initial           u at `start_time`, or None for zero
    dirichlet         the numbers of the rows whose values are prescribed
    dirichlet_values  those values, in the same order: constant, a function of time, or None for zero
    coordinates       the position of each row, as [row][axis]; optional, but it gives better subdomains
    labels            None if every rank passes the whole problem. Otherwise each rank passes the matrices and the
                      load summed over its own elements only, and this is a global number for each of its rows.
    options           such as {"method": "stbddc", "rtol": 1e-8}
    output            output(step, time, u) receives each step in time order, on time rank 0; it may return STOP
    monitor           monitor(first_step, iteration, residual) may return True to cancel
    comm              an mpi4py communicator, or None for all ranks
    time_ranks        the number of groups of ranks, each of which takes a part of the steps
    components        for a system, the field that each row belongs to, from 0; each field then gets its own tolerance
    times             that error-controlled steps must end on: where the solution is wanted, or the data jump
    residual          residual(t, u) returns the nonlinear term r, as a vector like the load
    jacobian          jacobian(t, u) returns the derivative of K u + r - f as a sparse matrix, for Newton's method
    event             event(t, u) returns one number or several; a solve ends where one changes its sign
    feedback          False promises that no function depends on what `output` has seen, and saves asking them twice
    """
    with ExitStack() as stack:
        context = stack.enter_context(Context.create(comm, time_ranks))
        m, k = (None if matrix is None or is_function(matrix)
                else stack.enter_context(sparse_matrix(context, matrix, name))
                for name, matrix in (("mass", mass), ("stiffness", stiffness)))
        coupled = [m, k]
        with Call("create_solver", context, collective=True):
            for name, function in (("residual", residual), ("jacobian", jacobian), ("event", event)):
                if function is not None and not callable(function):
                    raise ArgumentError(f"{name} must be a function of (t, u) or None, not {type(function).__name__}")
            pattern = Pattern.of(mass, stiffness, jacobian, start_time, initial)
        if pattern is not None:
            ones = np.ones(len(pattern.rows))
            joint = Matrix.create_coo(context, pattern.size, pattern.rows, pattern.columns, ones)
            coupled = [stack.enter_context(joint), None]
        mesh = stack.enter_context(Mesh.create_whole_from_matrices(context, *coupled) if labels is None
                                   else Mesh.create_from_matrices(context, labels, *coupled))
        length = mesh.get_length()
        with Call("create_solver", context, collective=True):
            rows = numeric("dirichlet", dirichlet, np.int64)
            if rows.size and not 0 <= rows.min() <= rows.max() < length:
                raise ArgumentError(f"dirichlet runs from {rows.min()} to {rows.max()}, but there are {length} rows")
            points = None if coordinates is None else numeric("coordinates", coordinates, np.float64)
            fields = None if components is None else numeric("components", components, np.int64)
        mesh.set_dirichlet(mesh.get_numbering()[rows])
        if points is not None:
            mesh.set_coordinates(points[:, np.newaxis] if points.ndim == 1 else points)
        if fields is not None:
            mesh.set_components(int(fields.max(initial=0)) + 1, fields)

        op = stack.enter_context(Operator.create(mesh))
        if m is not None:
            op.set_mass_matrix(m)
        if k is not None:
            op.set_stiffness_matrix(k)
        kind = CONSISTENT if labels is None else ADDITIVE
        if pattern is not None:
            pattern.set_terms(op, mass, stiffness, jacobian)
        if residual is not None:
            r = residual
            op.set_nodal_residual(kind, lambda query: r(query.get_time(), query.get_nodal_solution()))
        if isinstance(load, Shapes):
            amplitudes = load.amplitudes
            op.set_load_shapes(kind, load.shapes, lambda query: amplitudes(query.get_time()))
        elif callable(load):
            f = load
            op.set_nodal_load(VARIES_IN_TIME, kind, lambda query: f(query.get_time()))
        elif load is not None:
            op.set_nodal_load_array(kind, spread(context, "load", load, length))
        if callable(dirichlet_values):
            g = dirichlet_values
            op.set_dirichlet(VARIES_IN_TIME, lambda query: g(query.get_time()))
        elif dirichlet_values is not None:
            op.set_dirichlet_array(spread(context, "dirichlet_values", dirichlet_values, rows.size))

        solver = Solver.create(op)
        with Call("create_solver", context, collective=True):
            for key, value in dict(options or {}).items():
                solver.set_option(key, value)
        solver.set_output(WITH_FEEDBACK if feedback else IN_TIME_ORDER, output)
        solver.set_monitor(monitor)
        solver.set_times(times)
        solver.set_state(0, start_time, None if initial is None else spread(context, "initial", initial, length))
        if event is not None:
            state = solver.get_state()[2]
            with Call("create_solver", context, collective=True):
                count = np.size(event(start_time, state))
            solver.set_event(count, event)
    return solver


def solve(mass: Any, stiffness: Any, load: Union[Data, Shapes, None] = None, initial: Optional[ArrayLike] = None, *,
          dt: Any = None, steps: Optional[int] = None, **settings: Any) -> Solution:
    """Collective. Solves M u' + K u = f in one of these ways:

    dt, steps   so many steps of that size
    dt          one step for each entry of an array
    end_time    steps whose size follows their error, by the options time.rtol and time.atol; dt, if given, is the first
    periodic    True, with dt and steps, for the state that repeats after those steps; `initial` is only a guess

    The other arguments are create_solver's.
    """
    end_time, periodic = settings.pop("end_time", None), settings.pop("periodic", False)
    if periodic and (steps is None or end_time is not None):
        raise ArgumentError("periodic needs dt and the number of steps in a period, and no end_time")
    if end_time is None and (dt is None or steps is None and np.isscalar(dt)):
        raise ArgumentError("give the number of steps with dt, an array of step sizes as dt, or end_time")
    if end_time is not None and steps is not None:
        raise ArgumentError("give steps or end_time, but not both: with end_time the solver chooses the steps")
    if end_time is None and np.size(settings.get("times", ())):
        raise ArgumentError("times needs end_time, since only error-controlled steps can be made to end on them")
    with create_solver(mass, stiffness, load, initial, **settings) as solver:
        if end_time is not None:
            solver.solve_until(end_time, 0.0 if dt is None else dt)
        elif steps is None:
            solver.solve_graded(dt)
        elif periodic:
            solver.solve_periodic(dt, steps)
        else:
            solver.solve(dt, steps)
        _, time, u = solver.get_state()
        return Solution(u, time, solver.get_text("method"), solver.get_integer("iterations"),
                        solver.get_real("residual"), solver.get_real("setup_s"), solver.get_real("solve_s"),
                        solver.get_real("error_estimate"), solver.get_integer("steps"),
                        solver.get_integer("event") if solver.get_text("stop_reason") == "event" else None)
