"""The solver that `create_solver` returns, which knows its problem in Python's terms."""

from contextlib import ExitStack
from ctypes import c_void_p
from dataclasses import dataclass
from typing import Any, Callable, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._api import CONSTANT, IN_TIME_ORDER, MAXIMUM, VARIES_IN_TIME, Context, MonitorFn, Operator, Solver, StepFn
from ._arguments import numeric
from ._call import Call, anywhere, require_signature
from ._errors import ArgumentError
from ._matrices import is_function, read_rows, sparse_matrix
from ._varying import Pattern, Placement
from ._watch import Progress, ProgressFn, Recorder

# Constant values, or a function of time that returns them. One number stands for all.
Data = Union[ArrayLike, Callable[[float], ArrayLike]]

UNCHANGED: Any = object()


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
    times: Optional[NDArray[np.float64]] = None  # of the trajectory
    trajectory: Optional[NDArray[np.float64]] = None  # [time][row], from the initial state on; on time rank 0


@dataclass
class Layout:
    """How the host has given its problem."""

    kind: int  # of its nodal vectors
    is_owned: bool
    first_row: int
    dirichlet_count: int
    start_time: float
    pattern: Optional[Pattern]  # of the matrices that vary

    def vector(self, name: str, values: Any, length: int) -> NDArray[np.float64]:
        given = numeric(name, values, np.float64)
        if given.shape not in ((), (length,)):
            advice = ": one value for each such row that this rank owns" if self.is_owned else ""
            raise ArgumentError(f"{name} has the shape {given.shape}, but needs {(length,)}{advice}")
        return given if given.ndim else np.full(length, given)

    def callback(self, name: str, fn: Callable[[float], ArrayLike], length: int) -> Callable[[Any], ArrayLike]:
        return lambda query: self.vector(f"{name}: the callback's result", fn(query.get_time()), length)


def check_steps(dt: Any, steps: Optional[int], end_time: Optional[float], periodic: bool) -> None:
    if periodic and (steps is None or end_time is not None):
        raise ArgumentError("periodic needs dt and the number of steps in a period, and no end_time")
    if end_time is None and (dt is None or steps is None and np.isscalar(dt)):
        raise ArgumentError("give the number of steps with dt, an array of step sizes as dt, or end_time")
    if end_time is not None and steps is not None:
        raise ArgumentError("give steps or end_time, but not both: with end_time the solver chooses the steps")


def check_functions_of_time(**terms: Any) -> None:
    for name, term in terms.items():
        if isinstance(term, Shapes):
            require_signature("amplitudes", term.amplitudes, ("t",))
        elif is_function(term):
            require_signature(name, term, ("t",))


class ProblemSolver(Solver):
    """A Solver that keeps its `context` and `operator`. `update` changes its problem, and `run` solves it."""

    context: Context
    operator: Operator
    _layout: Layout
    _output: tuple[int, Optional[StepFn]] = (IN_TIME_ORDER, None)
    _monitor: Optional[MonitorFn] = None

    @classmethod
    def _create(cls, context: Context, operator: Operator, layout: Layout) -> "ProblemSolver":
        plain = Solver.create(operator)
        solver = cls._blank(plain._family)
        vars(solver).update(vars(plain), context=context, operator=operator, _layout=layout)
        plain._pointer = c_void_p()
        return solver

    def close(self) -> None:
        super().close()
        for name in ("operator", "context"):
            if hasattr(self, name):
                getattr(self, name).close()

    def __del__(self) -> None:
        super().close()  # The host may still hold the operator.

    def set_output(self, delivery: int, fn: Optional[StepFn]) -> None:
        super().set_output(delivery, fn)
        self._output = delivery, fn

    def set_monitor(self, fn: Optional[MonitorFn]) -> None:
        super().set_monitor(fn)
        self._monitor = fn

    def update(self, *, mass: Any = UNCHANGED, stiffness: Any = UNCHANGED, load: Any = UNCHANGED,
               dirichlet_values: Any = UNCHANGED, initial: Any = UNCHANGED, start_time: Optional[float] = None) -> None:
        """Collective. Replaces the terms that are given, as create_solver takes them. Loads and Dirichlet values cost
        no set-up, and matrices keep the partition. With `initial` the solver starts again, at `start_time` or else at
        its first one. Without, it goes on from its state."""
        with Call("update", self, collective=True):
            check_functions_of_time(mass=mass, stiffness=stiffness, load=load, dirichlet_values=dirichlet_values)
            if start_time is not None and initial is UNCHANGED:
                raise ArgumentError("start_time needs initial, the state at that time")
        if initial is not UNCHANGED:
            state = None if initial is None else self._spread("initial", initial, self.get_length())
            self.set_state(0, self._layout.start_time if start_time is None else start_time, state)
        for name, matrix in (("mass", mass), ("stiffness", stiffness)):
            if matrix is not UNCHANGED:
                self._set_matrix(name, matrix)
        if load is not UNCHANGED:
            self._set_load(self._match_ranks(load))
        if dirichlet_values is not UNCHANGED:
            self._set_dirichlet(self._match_ranks(dirichlet_values))

    def _spread(self, name: str, values: Any, length: int) -> NDArray[np.float64]:
        with Call(name, self, collective=True):
            return self._layout.vector(name, values, length)

    def _match_ranks(self, data: Any) -> Any:
        """Of owned rows, a rank with nothing to add may give None or a constant, where the others give more."""
        if not self._layout.is_owned:
            return data
        is_set, varies = self.context.reduce(MAXIMUM, [float(data is not None), float(callable(data))])
        values = 0.0 if data is None and is_set else data
        return (lambda t: values) if varies and not callable(data) else values

    def _set_matrix(self, name: str, matrix: Any) -> None:
        layout = self._layout
        if matrix is None:
            getattr(self.operator, f"set_{name}")(CONSTANT, None)
        elif is_function(matrix):
            with Call(name, self, collective=True):
                pattern = layout.pattern or Pattern(read_rows(name, matrix(self.get_state()[1])), layout.first_row)
            place = Placement(pattern, name)
            getattr(self.operator, f"set_{name}_entries")(VARIES_IN_TIME, pattern.rows, pattern.columns,
                                                          lambda query: place(matrix(query.get_time())))
        else:
            with sparse_matrix(self.context, matrix, name, layout.is_owned) as copy:
                getattr(self.operator, f"set_{name}_matrix")(copy)

    def _set_load(self, load: Any) -> None:
        op, kind, length = self.operator, self._layout.kind, self.get_length()
        if isinstance(load, Shapes):
            op.set_load_shapes(kind, load.shapes, lambda query: load.amplitudes(query.get_time()))
            op.set_nodal_load(CONSTANT, kind, None)
            return
        if load is None:
            op.set_nodal_load(CONSTANT, kind, None)
        elif callable(load):
            op.set_nodal_load(VARIES_IN_TIME, kind, self._layout.callback("load", load, length))
        else:
            op.set_nodal_load_array(kind, self._spread("load", load, length))
        op.set_load_shapes(kind, np.zeros((0, length)), None)

    def _set_dirichlet(self, values: Any) -> None:
        count = self._layout.dirichlet_count
        if values is None:
            self.operator.set_dirichlet(CONSTANT, None)
        elif callable(values):
            self.operator.set_dirichlet(VARIES_IN_TIME, self._layout.callback("dirichlet_values", values, count))
        else:
            self.operator.set_dirichlet_array(self._spread("dirichlet_values", values, count))

    def run(self, dt: Any = None, steps: Optional[int] = None, *, end_time: Optional[float] = None,
            periodic: bool = False, trajectory: Any = None, progress: Union[bool, ProgressFn] = False) -> Solution:
        """Collective. Goes on from the solver's state, with the arguments of stbddc.solve."""
        space_rank, _, time_rank, _ = self.context.get_grid()
        with Call("run", self, collective=True):
            check_steps(dt, steps, end_time, periodic)
            recorder = None if trajectory is None or trajectory is False else Recorder(trajectory, self)
            fn = progress if callable(progress) else None
            if fn:
                require_signature("progress", fn, ("step", "time"))
            is_shown = fn or progress and space_rank == time_rank == 0
            meter = Progress(self, np.size(dt) if steps is None else steps, end_time, fn) if is_shown else None
        with ExitStack() as stack:
            self._add_output(stack, recorder)
            self._add_monitor(stack, meter)
            if end_time is not None:
                self.solve_until(end_time, 0.0 if dt is None else dt)
            elif steps is None:
                self.solve_graded(dt)
            else:
                (self.solve_periodic if periodic else self.solve)(dt, steps)
        if meter:
            meter.finish()
        if recorder and periodic:
            recorder.values[0] = recorder.values[-1]  # The initial state was only a guess.
        return self._solution(None if time_rank else recorder)

    def _add_output(self, stack: ExitStack, recorder: Optional[Recorder]) -> None:
        delivery, output = self._output

        def keep(step: int, time: float, u: NDArray[np.float64]) -> object:
            if recorder:
                recorder.keep(time, u)
            return output(step, time, u) if output else None
        if anywhere(self.context, bool(recorder)):
            stack.callback(self.set_output, delivery, output)
            # Only the host's own output can change its data.
            has_output = anywhere(self.context, bool(output))
            self.set_output(max(delivery, IN_TIME_ORDER) if has_output else IN_TIME_ORDER, keep)

    def _add_monitor(self, stack: ExitStack, meter: Optional[Progress]) -> None:
        monitor = self._monitor

        def watch(first_step: int, iteration: int, residual: float) -> object:
            if meter:
                meter.watch(first_step, iteration, residual)
            return monitor(first_step, iteration, residual) if monitor else None
        if meter:
            stack.callback(self.set_monitor, monitor)
            self.set_monitor(watch)

    def _solution(self, recorder: Optional[Recorder]) -> Solution:
        _, time, u = self.get_state()
        return Solution(u, time, self.get_text("method"), self.get_integer("iterations"), self.get_real("residual"),
                        self.get_real("setup_s"), self.get_real("solve_s"), self.get_real("error_estimate"),
                        self.get_integer("steps"),
                        self.get_integer("event") if self.get_text("stop_reason") == "event" else None,
                        np.array(recorder.times) if recorder else None, np.array(recorder.values) if recorder else None)
