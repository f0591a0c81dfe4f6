"""The generated files follow the headers, and the checks that say so can fail."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import SkipTest

import stbddc
import tap
from programs import LIBRARY, ROOT, run


def _generate(root, *options):
    done = subprocess.run([sys.executable, "-m", "generator", root, LIBRARY, *options], capture_output=True, text=True,
                          env={**os.environ, "PYTHONPATH": ROOT / "bindings"})
    return done.returncode, done.stderr


@contextmanager
def _copy_with_change(old, new):
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for part in ("include", "bindings", "doc/reference", "lib/base/options", "scripts", "pkgconfig"):
            shutil.copytree(ROOT / part, root / part)
        shutil.copy(ROOT / "meson.build", root)
        assert _generate(root) == (0, "")
        header = (root / "include/stbddc.h").read_text()
        assert old in header
        (root / "include/stbddc.h").write_text(header.replace(old, new))
        yield root


def _abi_passes(old, new):
    if not shutil.which("abidiff"):
        raise SkipTest("abidiff is not installed")
    with _copy_with_change(old, new) as root:
        done = subprocess.run([root / "scripts/abi"], capture_output=True, text=True)
    assert done.returncode == 0 or "the public interface changed" in done.stderr, done.stderr
    return done.returncode == 0


SOLVE = "STBDDC_API stbddc_status stbddc_solver_solve_steady(stbddc_solver *solver);"
ADDED = SOLVE + "\nSTBDDC_API stbddc_status stbddc_solver_set_spin(stbddc_solver *solver, {});"


def the_bindings_and_the_reference_follow_the_headers():
    status, message = _generate(ROOT, "--check")
    assert status == 0, message


def both_bindings_call_every_function_that_the_library_exports():
    exported = set(re.findall(r" T (\w+)", run("nm", "-D", LIBRARY)))
    # Communicators cross as Fortran's integers, and Python keeps its callbacks' data alive by itself.
    exported -= {name[:-2] for name in exported if name.endswith("_f")}
    assert len(exported) > 50
    assert exported == set(re.findall(r"name='(\w+)'", (ROOT / "bindings/fortran/stbddc.f90").read_text()))
    in_python = set(re.findall(r'"(stbddc_\w+)"', (ROOT / "bindings/python/stbddc/_api.py").read_text()))
    assert exported - in_python == {"stbddc_operator_set_release"}


def every_status_has_its_own_exception():
    statuses = {value for name, value in vars(stbddc).items() if re.match("ERROR_|NOT_CONVERGED|CANCELLED", name)}
    assert sorted(kind.status for kind in stbddc.Error.__subclasses__()) == sorted(statuses)
    assert all(getattr(stbddc, kind.__name__) is kind for kind in stbddc.Error.__subclasses__())


def a_new_function_puts_both_bindings_and_the_reference_behind():
    with _copy_with_change(SOLVE, ADDED.format("double spin")) as root:
        status, message = _generate(root, "--check")
        assert status == 1 and all(name in message for name in ("stbddc.f90", "_api.py", "stbddc.md")), message
        assert _generate(root) == _generate(root, "--check") == (0, "")
        assert "def set_spin(self, spin: float)" in (root / "bindings/python/stbddc/_api.py").read_text()


def an_array_of_unknown_shape_is_refused():
    for parameters in ("const double *spin", "int64_t length, const double *axis, double *spin"):
        with _copy_with_change(SOLVE, ADDED.format(parameters)) as root:
            status, message = _generate(root)
            assert status == 1 and "add the shape of" in message, message


def a_changed_signature_callback_or_constant_breaks_the_abi():
    assert not _abi_passes("stbddc_solver_solve(stbddc_solver *solver, double dt, int64_t",
                           "stbddc_solver_solve(stbddc_solver *solver, double dt, int")
    assert not _abi_passes("int64_t iteration, double residual);", "int64_t iteration, float residual);")
    assert not _abi_passes("STBDDC_ADDITIVE = 1", "STBDDC_ADDITIVE = 2")
    assert not _abi_passes(SOLVE, "")


def an_added_function_keeps_the_abi():
    assert _abi_passes(SOLVE, ADDED.format("double spin"))


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals())))
