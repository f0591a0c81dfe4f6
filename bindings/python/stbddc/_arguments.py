"""Turns Python's values into C's and back. Nothing is converted at a loss, and every shape is checked."""

import ctypes
import numbers
import os
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import NDArray

from ._errors import ArgumentError

Text = Union[str, int, float, "os.PathLike[str]"]
Shape = tuple[int, ...]


def number(name: str, value: Any, c_type: Any) -> Any:
    is_real = c_type is ctypes.c_double
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if not isinstance(value, numbers.Real if is_real else numbers.Integral):
        raise ArgumentError(f"{name} must be {'a number' if is_real else 'an integer'}, not {type(value).__name__}")
    converted = c_type(value)
    if not is_real and converted.value != value:
        raise ArgumentError(f"{name} is {value}, which does not fit in {8 * ctypes.sizeof(c_type)} bits")
    return converted


def encode(name: str, value: Any) -> bytes:
    if isinstance(value, (bool, np.bool_)):
        value = "on" if value else "off"
    if not isinstance(value, (str, os.PathLike, numbers.Real)):
        raise ArgumentError(f"{name} must be text, a path or a number, not {type(value).__name__}")
    encoded = os.fsencode(value if isinstance(value, os.PathLike) else str(value))
    if b"\0" in encoded:
        raise ArgumentError(f"{name} holds a zero byte")
    return encoded


def text_buffer() -> "ctypes.Array[ctypes.c_char]":
    return ctypes.create_string_buffer(1024)


def without_petsc(value: Any) -> Any:
    """A copy of the owned entries of a petsc4py Vec, or of each in a list. PETSc may lend them only for reading."""
    if isinstance(value, (list, tuple)) and value and hasattr(value[0], "getArray"):
        return [without_petsc(vector) for vector in value]
    return value.getArray(readonly=True).copy() if hasattr(value, "getArray") else value


def numeric(name: str, value: Any, dtype: Any) -> NDArray[Any]:
    """`value` in its own shape, as a contiguous array of `dtype`."""
    is_real = dtype is np.float64
    try:
        given = np.asarray(without_petsc(value))
    except ValueError as problem:
        raise ArgumentError(f"{name} is no regular array: {problem}") from None
    # An empty list has the type float.
    if given.size and given.dtype.kind not in ("iuf" if is_real else "iu"):
        found = type(value).__name__ if given.dtype == object and not given.ndim else given.dtype
        raise ArgumentError(f"{name} must hold {'real numbers' if is_real else 'integers'}, not {found}")
    if given.size and not is_real and not np.can_cast(given.dtype, dtype):
        if int(given.min()) < np.iinfo(dtype).min or int(given.max()) > np.iinfo(dtype).max:
            raise ArgumentError(f"{name} holds an integer that does not fit in {np.dtype(dtype)}")
    return np.require(given, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def flattened(name: str, values: NDArray[Any]) -> NDArray[Any]:
    """Takes a batch of element vectors or matrices as [element][row] or [element][row][column]."""
    if values.ndim > 3 or values.ndim == 3 and values.shape[1] != values.shape[2]:
        raise ArgumentError(f"{name} has the shape {values.shape}, but needs the elements along its first axis, "
                            "and a vector or a square matrix for each")
    return values.reshape(-1)


def array(name: str, value: Any, dtype: Any, axes: Optional[int]) -> NDArray[Any]:
    """An array with this many axes, or with None a batch, made flat."""
    values = numeric(name, value, dtype)
    if axes is None:
        return flattened(name, values)
    if values.ndim != axes:
        raise ArgumentError(f"{name} has the shape {values.shape}, but needs {axes} {'axis' if axes == 1 else 'axes'}")
    return values


def extent(values: Any, axis: int) -> int:
    return 0 if values is None else int(values.shape[axis])


def expect(name: str, values: Any, shape: Shape) -> None:
    # A negative axis stems from another argument, which the library will refuse.
    if values is not None and values.shape != shape and min(shape) >= 0:
        raise ArgumentError(f"{name} has the shape {values.shape}, but needs {shape}")


# ---- The arrays of callbacks, which are copied, since C's do not outlive the call ----

def read(address: Optional[int], dtype: Any, shape: Shape) -> NDArray[Any]:
    values = np.empty(shape, dtype)
    if address:
        ctypes.memmove(values.ctypes.data, address, values.nbytes)
    return values


def write(address: int, shape: Shape, result: Any) -> None:
    """A single number stands for all."""
    values = numeric("the callback's result", result, np.float64)
    if not values.ndim:
        values = np.full(shape, values)
    expect("the callback's result", values, shape)
    ctypes.memmove(address, values.ctypes.data, values.nbytes)


def only(status: int, result: Any) -> int:
    """The one result of a callback that means something. A callback may return any other by accident."""
    return status if isinstance(result, int) and result == status else 0


def write_batch(address: int, count: int, length: int, result: Any) -> None:
    values = numeric("the callback's result", result, np.float64)
    if values.size != length or values.ndim > 1 and len(values) != count:
        raise ArgumentError(f"the callback's result has the shape {values.shape}, but {count} elements need {length} "
                            "values, with the elements along the first axis")
    write(address, (length,), flattened("the callback's result", values))


# ---- The functions that bindings/generator/shapes.py uses in axes ----

def span(offsets: Any) -> int:
    return max(int(offsets[-1]) - int(offsets[0]), 0) if len(offsets) else 0


def total(counts: Any) -> int:
    return sum(max(int(count), 0) for count in counts)


def shape_dimension(shape: int) -> int:
    """Of a line, a triangle, a quadrilateral, a tetrahedron and a hexahedron."""
    return {1: 1, 2: 2, 3: 2, 4: 3, 5: 3}.get(number("shape", shape, ctypes.c_int).value, -1)


def map_dimension(spline_map: Any) -> int:
    return int(spline_map.get_dimension())


def iga_dimension(iga: Any) -> int:
    return int(iga.get_integer("dimension"))


def basis_length(degree: int, derivatives: int) -> int:
    sizes = [number(name, value, ctypes.c_int).value + 1 for name, value in [("degree", degree),
                                                                             ("derivatives", derivatives)]]
    return int(sizes[0] * sizes[1]) if min(sizes) > 0 else 0
