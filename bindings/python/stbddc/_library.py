"""Loads the package's copy of the library, and starts MPI for programs that do not use mpi4py."""

import atexit
import ctypes
from pathlib import Path
from typing import Any

from ._errors import ArgumentError, MPIError

library = ctypes.CDLL(str(Path(__file__).with_name("libstbddc_python.so")))


def communicator(comm: Any) -> ctypes.c_int:
    """Fortran's integer for an mpi4py communicator, or with None for all ranks."""
    if comm is None:
        world, started = ctypes.c_int(), ctypes.c_int()
        if library.stbddc_python_start_mpi(ctypes.byref(world), ctypes.byref(started)):
            raise MPIError("MPI has ended, or cannot be started")
        if started:
            atexit.register(library.stbddc_python_end_mpi)
        return world
    if not (hasattr(comm, "py2f") and hasattr(comm, "Get_rank") and hasattr(comm, "Barrier")):
        raise ArgumentError(f"comm must be an mpi4py communicator or None, not {type(comm).__name__}")
    return ctypes.c_int(comm.py2f())
