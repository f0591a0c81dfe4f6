"""What a run can keep and show on its way: the steps, and its progress."""

import sys
from time import monotonic
from typing import Any, Callable, Optional, Union

import numpy as np
from numpy.typing import NDArray

from ._api import Solver
from ._arguments import numeric
from ._errors import ArgumentError

ProgressFn = Callable[[int, float], object]

SECONDS_BETWEEN_LINES = 1.0


class Recorder:
    """Keeps the state that a run begins with, and each step, in all rows or in those chosen."""

    def __init__(self, rows: Any, solver: Solver) -> None:
        _, time, u = solver.get_state()
        self.rows: Union[slice, NDArray[np.int64]] = slice(None)
        if rows is not True:
            self.rows = row_numbers("trajectory", rows, len(u))
        self.times, self.values = [time], [u[self.rows]]

    def keep(self, time: float, u: NDArray[np.float64]) -> None:
        self.times.append(time)
        self.values.append(u[self.rows].copy())


def row_numbers(name: str, given: Any, length: int, advice: str = "") -> NDArray[np.int64]:
    rows = numeric(name, given, np.int64)
    if rows.size and not 0 <= rows.min() <= rows.max() < length:
        raise ArgumentError(f"{name} runs from {rows.min()} to {rows.max()}, but there are {length} rows{advice}")
    return rows


class Progress:
    """Tells a function of each window that a run has finished, or else writes a line now and then."""

    def __init__(self, solver: Solver, steps: Optional[int], end_time: Optional[float],
                 fn: Optional[ProgressFn]) -> None:
        self.solver, self.steps, self.end_time, self.fn = solver, steps, end_time, fn
        self.first_step, self.start_time, _ = solver.get_state()
        self.told = self.first_step
        self.started = self.written = monotonic()

    def watch(self, first_step: int, iteration: int, residual: float) -> None:
        if self.fn is not None and first_step - 1 > self.told:
            self.tell(self.fn)
        elif self.fn is None and monotonic() - self.written >= SECONDS_BETWEEN_LINES:
            self.write(f"; iteration {iteration}, residual {residual:.1e}", "\r" if sys.stderr.isatty() else "\n")

    def finish(self) -> None:
        if self.fn is None:
            self.write("", "\n")
        else:
            self.tell(self.fn)

    def tell(self, fn: ProgressFn) -> None:
        step, time, _ = self.solver.get_state()
        if step > self.told:
            self.told = step
            fn(step, time)

    def write(self, detail: str, end: str) -> None:
        step, time, _ = self.solver.get_state()
        done, whole = ((step - self.first_step, self.steps or 0) if self.end_time is None
                       else (time - self.start_time, self.end_time - self.start_time))
        self.written = monotonic()
        line = (f"stbddc: {done / whole if whole else 1:4.0%}, step {step}, t = {time:.6g}, "
                f"{self.written - self.started:.1f} s{detail}")
        print(line.ljust(100 if sys.stderr.isatty() else 0), end=end, file=sys.stderr, flush=True)
