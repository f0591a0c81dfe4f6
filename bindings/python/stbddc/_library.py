"""Loads the package's copy of the library, and starts MPI for programs that do not use mpi4py."""

import atexit
import ctypes
import sys
from pathlib import Path
from typing import Any

from ._errors import ArgumentError, MPIError

library = ctypes.CDLL(str(Path(__file__).with_name("libstbddc_python.so")))


@atexit.register
def end_job_after_exception() -> None:
    """The other ranks would wait for this one for ever. The job ends once Python has closed its files."""
    trace = getattr(sys, "last_traceback", None)
    if trace and trace.tb_frame.f_globals.get("__name__") in ("__main__", "runpy") and not hasattr(sys, "ps1"):
        library.stbddc_python_limit_exit()
        ctypes.pythonapi.Py_AtExit(library.stbddc_python_abort)


def report_exception(*exception: Any, report: Any = sys.excepthook) -> None:
    """Moves our exit handler before those of later imports, since petsc4py's waits for all ranks."""
    atexit.unregister(end_job_after_exception)
    atexit.register(end_job_after_exception)
    report(*exception)


sys.excepthook = report_exception


def communicator(comm: Any) -> ctypes.c_int:
    """Fortran's integer for a communicator of mpi4py or petsc4py, or with None for all ranks."""
    if comm is None:
        world = ctypes.c_int()
        if library.stbddc_python_start_mpi(ctypes.byref(world)):
            raise MPIError("MPI has ended, or cannot be started")
        return world
    if hasattr(comm, "tompi4py"):
        return ctypes.c_int(comm.fortran)
    if not (hasattr(comm, "py2f") and hasattr(comm, "Get_rank") and hasattr(comm, "Barrier")):
        raise ArgumentError(f"comm must be an mpi4py communicator or None, not {type(comm).__name__}")
    return ctypes.c_int(comm.py2f())
