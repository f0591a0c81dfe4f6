"""Reads the matrices of SciPy, NumPy and petsc4py, whole or as the rows that a rank owns."""

from typing import Any, NamedTuple

import numpy as np

from ._api import NEXT_ROW, Context, Matrix
from ._arguments import numeric
from ._call import Call, anywhere, opened
from ._errors import ArgumentError


class Rows(NamedTuple):
    """A matrix in CSR form."""

    offsets: Any
    columns: Any
    values: Any
    size: int  # its columns
    first: int = NEXT_ROW  # the global number of its first row, where the matrix knows it

    @property
    def row_count(self) -> int:
        return len(self.offsets) - 1


def is_petsc(matrix: Any) -> bool:
    return hasattr(matrix, "getValuesCSR")


def is_function(matrix: Any) -> bool:
    return callable(matrix) and not is_petsc(matrix)


def read_petsc(name: str, matrix: Any) -> Rows:
    if not matrix.assembled:
        raise ArgumentError(f"{name} is a PETSc matrix that has not been assembled; call its assemble() first")
    rows, size = matrix.getSize()
    if rows != size:
        raise ArgumentError(f"{name} has the shape {(rows, size)}, but must be square")
    # Other types store only a triangle, or cannot give rows.
    is_plain = matrix.getType() in ("seqaij", "mpiaij")
    plain = matrix if is_plain else matrix.convert("aij", type(matrix)())
    offsets, columns, values = plain.getValuesCSR()
    if not is_plain:
        plain.destroy()
    return Rows(offsets, columns, numeric(name, values, np.float64), size, matrix.getOwnershipRange()[0])


def read_rows(name: str, matrix: Any) -> Rows:
    if is_petsc(matrix):
        return read_petsc(name, matrix)
    if type(matrix).__module__.startswith("dolfinx"):
        raise ArgumentError(f"{name} is a {type(matrix).__name__}; give that of dolfinx.fem.petsc.assemble_matrix")
    if not hasattr(matrix, "tocsr"):
        matrix = numeric(name, matrix, np.float64)
    if len(matrix.shape) != 2 or matrix.shape[0] > matrix.shape[1]:
        raise ArgumentError(f"{name} has the shape {matrix.shape}, but must be square, or some rows of a square matrix")
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return Rows(np.searchsorted(rows, np.arange(len(matrix) + 1)), columns, matrix[rows, columns], matrix.shape[1])
    csr = matrix.tocsr()
    return Rows(csr.indptr, csr.indices[:csr.nnz], numeric(name, csr.data[:csr.nnz], np.float64), matrix.shape[1])


def are_owned_rows(context: Context, matrices: list[Rows]) -> bool:
    """Collective. One rank may own all rows, so that only the others can tell."""
    return anywhere(context, any(rows.row_count < rows.size for rows in matrices))


def hand_over(context: Context, rows: Rows, is_owned: bool) -> Matrix:
    if is_owned:
        return Matrix.create_rows(context, rows.size, rows.first, rows.offsets, rows.columns, rows.values)
    return Matrix.create_csr(context, rows.offsets, rows.columns, rows.values)


def sparse_matrix(context: Context, matrix: Any, name: str = "the matrix", owned: bool = False) -> Matrix:
    """Collective. The library's copy of a SciPy sparse matrix or array, a dense array or a petsc4py Mat.

    It has owned rows if some rank gives fewer rows than columns, or if `owned` says so.
    """
    with Call(name, opened("context", context, Context), collective=True):
        rows = read_rows(name, matrix)
    return hand_over(context, rows, are_owned_rows(context, [rows]) or owned)
