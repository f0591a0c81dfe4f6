"""Compiles and starts programs against the library in the build folder."""

import functools
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import SkipTest

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = Path(os.environ["STBDDC_LIBRARY"])
LINK = [f"-L{LIBRARY.parent}", f"-Wl,-rpath,{LIBRARY.parent}", "-lstbddc", "-lm"]
FORTRAN_FLAGS = ["-std=f2018", "-Wall", "-Wno-unused-dummy-argument", "-Werror", "-fcheck=bounds,pointer", "-g"]
_scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(_scratch.name)


def run(*command, folder=SCRATCH):
    done = subprocess.run(command, capture_output=True, text=True, timeout=150, cwd=folder)
    assert done.returncode == 0, f"{done.args}: status {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout


@functools.cache
def fortran_compiler():
    if not os.environ["MPIFORT"]:
        raise SkipTest("no Fortran compiler")
    run(os.environ["MPIFORT"], *FORTRAN_FLAGS, "-c", ROOT / "bindings/fortran/stbddc.f90")
    return [os.environ["MPIFORT"], *FORTRAN_FLAGS, "stbddc.o"]


def petsc_flags():
    found = subprocess.run(["pkg-config", "--cflags", "--libs", "PETSc >= 3.18"], capture_output=True, text=True)
    if found.returncode:
        raise SkipTest("PETSc is not installed")
    return [f"-I{ROOT / 'bindings/petsc'}", "-Wno-unused-parameter", *shlex.split(found.stdout)]


@functools.cache
def command_for(source):
    if source.suffix == ".py":
        return [sys.executable, source]
    program = SCRATCH / source.name.replace(".", "_")
    compiler = fortran_compiler() if source.suffix == ".f90" else [
        os.environ["MPICC"], "-std=c11", "-Wall", "-Wextra", "-Werror", f"-I{ROOT / 'include'}"]
    run(*compiler, source, *LINK, *(petsc_flags() if "petsc" in source.name else []), "-o", program)
    return [program]


def launch(source, ranks, *arguments):
    """The output of a program in C, Fortran or Python."""
    return run(ROOT / "tests/support/mpi-run", str(ranks), *command_for(source), *arguments)
