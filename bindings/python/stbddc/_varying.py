"""Sparse matrices that are functions of time or of the solution, as values on one fixed pattern."""

from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._api import VARIES_IN_TIME, Operator
from ._arguments import numeric
from ._errors import ArgumentError

StateFn = Callable[[float, NDArray[np.float64]], Any]
Indices = NDArray[np.int64]


def is_function(matrix: Any) -> bool:
    return callable(matrix) and not hasattr(matrix, "getValuesCSR")


def compressed(name: str, matrix: Any) -> tuple[Any, Any, Any]:
    """The offsets, columns and values of a square SciPy sparse matrix or dense array."""
    if not hasattr(matrix, "tocsr"):
        matrix = numeric(name, matrix, np.float64)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ArgumentError(f"{name} has the shape {matrix.shape}, but must be square")
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return np.searchsorted(rows, np.arange(len(matrix) + 1)), columns, matrix[rows, columns]
    csr = matrix.tocsr()
    return csr.indptr, csr.indices[:csr.nnz], numeric(name, csr.data[:csr.nnz], np.float64)


def keys_of(offsets: Any, columns: Any) -> Indices:
    """One number for each entry, which ascends with the row and then with the column."""
    size = len(offsets) - 1
    keys: Indices = np.repeat(np.arange(size, dtype=np.int64) * size, np.diff(offsets)) + columns
    return keys


def jacobian_samples(jacobian: StateFn, time: float, state: NDArray[np.float64]) -> list[Any]:
    """SciPy drops the entries that happen to be zero, as many are in a uniform state. So a rough one is tried too."""
    samples = [jacobian(time, state.copy())]
    rough = state + 1e-3 * (np.abs(state).max(initial=0) or 1) * np.random.default_rng(0).uniform(0.5, 1, state.shape)
    try:
        with np.errstate(all="ignore"):
            samples.append(jacobian(time, rough))
    except (ArithmeticError, ValueError):
        pass  # The rough state is outside the function's range.
    return samples


class Pattern:
    """The entries that any of a problem's matrices has at its start, with their mirror images and the diagonal."""

    def __init__(self, matrices: list[tuple[str, Any]]) -> None:
        parts = [(name, *compressed(name, matrix)) for name, matrix in matrices]
        self.size = len(parts[0][1]) - 1
        for name, offsets, _, _ in parts:
            self.require_size(name, offsets)
        keys = np.unique(np.concatenate([keys_of(offsets, columns) for _, offsets, columns, _ in parts]))
        size = max(self.size, 1)
        self.keys = np.unique(np.r_[keys, keys % size * size + keys // size, np.arange(self.size) * (size + 1)])
        self.rows, self.columns = np.divmod(self.keys, size)

    @staticmethod
    def of(mass: Any, stiffness: Any, jacobian: Optional[StateFn], time: float,
           initial: Optional[ArrayLike]) -> Optional["Pattern"]:
        """None if no matrix varies."""
        if not (is_function(mass) or is_function(stiffness) or jacobian):
            return None
        matrices = [(name, matrix(time) if is_function(matrix) else matrix)
                    for name, matrix in (("mass", mass), ("stiffness", stiffness)) if matrix is not None]
        if not matrices:
            raise ArgumentError("a problem needs a mass or a stiffness matrix")
        if jacobian is not None:
            size = len(compressed(*matrices[0])[0]) - 1
            state = numeric("initial", 0 if initial is None else initial, np.float64)
            if state.shape not in ((), (size,)):
                raise ArgumentError(f"initial has the shape {state.shape}, but needs {(size,)}")
            samples = jacobian_samples(jacobian, time, state + np.zeros(size))
            matrices += [("the Jacobian", sample) for sample in samples]
        return Pattern(matrices)

    def require_size(self, name: str, offsets: Any) -> None:
        if len(offsets) - 1 != self.size:
            raise ArgumentError(f"{name} has {len(offsets) - 1} rows, but the problem has {self.size}")

    def set_terms(self, op: Operator, mass: Any, stiffness: Any, jacobian: Optional[StateFn]) -> None:
        """Collective. Sets those that vary."""
        if is_function(mass):
            m = Placement(self, "mass")
            op.set_mass_entries(VARIES_IN_TIME, self.rows, self.columns, lambda query: m(mass(query.get_time())))
        if is_function(stiffness):
            k = Placement(self, "stiffness")
            op.set_stiffness_entries(VARIES_IN_TIME, self.rows, self.columns,
                                     lambda query: k(stiffness(query.get_time())))
        if jacobian is not None:
            j, function = Placement(self, "the Jacobian", may_drop=True), jacobian
            op.set_jacobian_entries(self.rows, self.columns,
                                    lambda query: j(function(query.get_time(), query.get_nodal_solution())))


class Placement:
    """Puts one term's matrices on the pattern. It searches only when a matrix is stored unlike the one before.

    A Jacobian `may_drop` entries outside the pattern, since one that is only about right gives the same answer.
    """

    def __init__(self, pattern: Pattern, name: str, may_drop: bool = False) -> None:
        self.pattern, self.name, self.may_drop = pattern, name, may_drop
        self.offsets = self.columns = self.places = self.strays = np.zeros(0, np.int64)
        self.is_in_place = False

    def __call__(self, matrix: Any) -> NDArray[np.float64]:
        offsets, columns, values = compressed(self.name, matrix)
        count = len(self.pattern.keys)
        if not (np.array_equal(offsets, self.offsets) and np.array_equal(columns, self.columns)):
            self.pattern.require_size(self.name, offsets)
            keys = keys_of(offsets, columns)
            self.places = np.searchsorted(self.pattern.keys, keys)
            self.strays = np.flatnonzero(self.pattern.keys[np.minimum(self.places, count - 1)] != keys)
            self.places[self.strays] = count
            self.is_in_place = np.array_equal(self.places, np.arange(count))
            self.offsets, self.columns = offsets.copy(), columns.copy()
        if not self.may_drop and values[self.strays].any():
            stray = self.strays[np.flatnonzero(values[self.strays])[0]]
            raise ArgumentError(f"{self.name} has an entry at ({np.searchsorted(offsets, stray, 'right') - 1},"
                                f"{columns[stray]}), where no matrix had one at the start; store a zero there at first")
        placed: NDArray[np.float64] = values if self.is_in_place else np.bincount(self.places, values, count + 1)
        return placed[:count]
