"""Sparse matrices that are functions of time or of the solution, as values on one fixed pattern."""

from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from ._errors import ArgumentError
from ._matrices import Rows, read_rows

StateFn = Callable[[float, NDArray[np.float64]], Any]
Indices = NDArray[np.int64]


def keys_of(rows: Rows) -> Indices:
    """One number for each entry, which ascends with the row and then with the column."""
    keys: Indices = np.repeat(np.arange(rows.row_count, dtype=np.int64) * rows.size, np.diff(rows.offsets))
    return keys + rows.columns.astype(np.int64)


def jacobian_samples(jacobian: StateFn, time: float, state: NDArray[np.float64]) -> list[Rows]:
    """SciPy drops the entries that happen to be zero, as many are in a uniform state. So a rough one is tried too."""
    samples = [read_rows("the Jacobian", jacobian(time, state.copy()))]
    rough = state + 1e-3 * (np.abs(state).max(initial=0) or 1) * np.random.default_rng(0).uniform(0.5, 1, state.shape)
    try:
        with np.errstate(all="ignore"):
            samples.append(read_rows("the Jacobian", jacobian(time, rough)))
    except (ArithmeticError, ValueError):
        pass  # The rough state is outside the function's range.
    return samples


def require_shape(name: str, rows: Rows, model: Rows) -> None:
    if rows.row_count != model.row_count:
        raise ArgumentError(f"{name} has {rows.row_count} rows, but the problem has {model.row_count}")
    if rows.size != model.size:
        raise ArgumentError(f"{name} has {rows.size} columns, but the problem has {model.size}")


def unite(matrices: list[tuple[str, Rows]]) -> Rows:
    """Ones wherever any of the matrices has an entry."""
    model = matrices[0][1]
    for name, matrix in matrices:
        require_shape(name, matrix, model)
    keys = np.unique(np.concatenate([keys_of(matrix) for _, matrix in matrices]))
    rows, columns = np.divmod(keys, max(model.size, 1))
    offsets = np.searchsorted(rows, np.arange(model.row_count + 1))
    return Rows(offsets, columns, np.ones(len(keys)), model.size, model.first)


class Pattern:
    """The entries of a matrix whose rows begin with the row `first`, with the diagonal, and with their mirror images as
    far as those lie in the same rows."""

    def __init__(self, matrix: Rows, first: int) -> None:
        size, count, keys = max(matrix.size, 1), matrix.row_count, keys_of(matrix)
        rows, columns = keys // size, keys % size - first
        mirrors = (columns * size + rows + first)[(columns >= 0) & (columns < count)]
        self.model, self.first = matrix._replace(columns=None, values=None), first
        self.keys = np.unique(np.r_[keys, mirrors, np.arange(count) * (size + 1) + first])
        self.rows, self.columns = self.keys // size + first, self.keys % size


class Placement:
    """Puts one term's matrices on the pattern. It searches only when a matrix is stored unlike the one before.

    A Jacobian `may_drop` entries outside the pattern, since one that is only about right gives the same answer.
    """

    def __init__(self, pattern: Pattern, name: str, may_drop: bool = False) -> None:
        self.pattern, self.name, self.may_drop = pattern, name, may_drop
        self.offsets = self.columns = self.places = self.strays = np.zeros(0, np.int64)
        self.is_in_place = False

    def __call__(self, matrix: Any) -> NDArray[np.float64]:
        rows = read_rows(self.name, matrix)
        offsets, columns, values = rows[:3]
        count = len(self.pattern.keys)
        require_shape(self.name, rows, self.pattern.model)
        if not (np.array_equal(offsets, self.offsets) and np.array_equal(columns, self.columns)):
            keys = keys_of(rows)
            self.places = np.searchsorted(self.pattern.keys, keys)
            self.strays = np.flatnonzero(self.pattern.keys[np.minimum(self.places, count - 1)] != keys)
            self.places[self.strays] = count
            self.is_in_place = np.array_equal(self.places, np.arange(count))
            self.offsets, self.columns = offsets.copy(), columns.copy()
        if not self.may_drop and values[self.strays].any():
            stray = self.strays[np.flatnonzero(values[self.strays])[0]]
            row = self.pattern.first + np.searchsorted(offsets, stray, "right") - 1
            raise ArgumentError(f"{self.name} has an entry at ({row},{columns[stray]}), where no matrix had one at the "
                                "start; store a zero there at first")
        placed: NDArray[np.float64] = values if self.is_in_place else np.bincount(self.places, values, count + 1)
        return placed[:count]
