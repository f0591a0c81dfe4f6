"""The examples in examples/hosts equal their packages' own time loops. scripts/install-hosts gets the packages."""

import importlib.util
import re
import sys
from functools import partial
from pathlib import Path
from unittest import SkipTest

import tap
from programs import ROOT, launch

HOSTS = ROOT / "examples/hosts"


def _need(module):
    if not importlib.util.find_spec(module):
        raise SkipTest(f"{module} is not installed")


def equals_its_time_loop(name, ranks, *arguments):
    if name.endswith(".py"):
        _need("dolfinx" if "fenicsx" in name else "skfem")
    output = launch(HOSTS / name, ranks, *arguments)
    found = re.search(r"difference from the time loop (\d\.\de-\d\d)", output)
    assert found and float(found[1]) < 1e-8 and not re.search(r"\b0 iterations", output), output
    return output


def petscs_command_line_sets_the_options():
    output = equals_its_time_loop("heat_petsc.c", 4, "-groups", "2", "-stbddc_method", "schwarz", "-stbddc_log",
                                  "-stbddc_schwarz.overlap", "2", "-stbddc_rtol", "1e-11")
    assert "stbddc: schwarz:" in output, output
    try:
        launch(HOSTS / "heat_petsc.c", 1, "-stbddc_rtoll", "1e-11")
    except AssertionError as failure:
        assert 'did you mean "rtol"' in str(failure), failure
    else:
        raise AssertionError("a mistyped option has passed")


def the_petsc_header_takes_every_term():
    launch(Path(__file__).with_name("petsc_terms.c"), 2)


def petsc4py_objects_are_taken_as_owned_rows():
    _need("petsc4py")
    launch(Path(__file__).with_name("petsc4py_objects.py"), 2)


if __name__ == "__main__":
    cases = [("heat_scikit_fem.py", 1, "1"), ("heat_scikit_fem.py", 2, "2"), ("heat_fenicsx.py", 1, "1"),
             ("heat_fenicsx.py", 3, "2"), ("nonlinear_fenicsx.py", 1), ("nonlinear_fenicsx.py", 3),
             ("heat_petsc.c", 1, "-stbddc_rtol", "1e-11"), ("heat_petsc.c", 3, "-stbddc_rtol", "1e-11")]
    tests = [("{} equals its own time loop on {}".format(*case), partial(equals_its_time_loop, *case))
             for case in cases]
    sys.exit(tap.run(tests + [fact for fact in tap.facts(globals()) if fact[1] is not equals_its_time_loop]))
