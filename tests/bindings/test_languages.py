"""The first example and the tutorial give the same numbers in C, Fortran and Python."""

import math
import os
import re
import sys
from functools import partial

import tap
from programs import LINK, ROOT, SCRATCH, fortran_compiler, launch, run

SUFFIXES = {"c": ".c", "fortran": ".f90", "python": ".py"}


def peak(suffix, ranks):
    return float(re.match(r"peak (\S+),", launch(ROOT / f"examples/01_heat_1d{suffix}", ranks))[1])


def the_first_example_agrees(suffix, ranks):
    eigenvalue = 6 * 200 ** 2 * (1 - math.cos(math.pi / 200)) / (2 + math.cos(math.pi / 200))
    found = peak(suffix, ranks)
    assert abs(found - (1 + 1e-3 * eigenvalue) ** -64) < 1e-9, found
    assert abs(found - peak(".c", ranks)) < 1e-14, found


def a_fortran_host_may_have_wide_default_integers():
    fortran_compiler()
    folder, example = SCRATCH / "wide", ROOT / "examples/01_heat_1d.f90"
    folder.mkdir()
    run(os.environ["MPIFORT"], "-fdefault-integer-8", ROOT / "bindings/fortran/stbddc.f90", example, *LINK,
        folder=folder)
    assert run(folder / "a.out") == launch(example, 1)


def the_inverse_problem_finds_its_conductivities():
    found = launch(ROOT / "examples/09_inverse.py", 1).split()[1:5]
    assert all(abs(float(k) - true) < 1e-3 for k, true in zip(found, (1, 0.3, 2, 0.6), strict=True)), found


def tutorial_program_prints(source, expected):
    ranks = 2 if "stbddc" in source.read_text() else 1
    output = launch(source, ranks)
    assert "".join(output.split()) == expected * ranks, output


def tutorial_tests():
    pages = (ROOT / "doc/tutorial.md").read_text() + (ROOT / "README.md").read_text()
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", pages, re.DOTALL | re.MULTILINE)
    (_, expected), *programs = blocks
    assert {language for language, _ in programs} == set(SUFFIXES)
    for number, (language, text) in enumerate(programs, 1):
        source = SCRATCH / f"tutorial_{number}{SUFFIXES[language]}"
        source.write_text(text)
        check = partial(tutorial_program_prints, source, expected.strip())
        yield f"program {number} of the manual prints its result", check


if __name__ == "__main__":
    examples = [(f"01_heat_1d{suffix} equals C and the closed form on {ranks}",
                 partial(the_first_example_agrees, suffix, ranks)) for suffix in (".f90", ".py") for ranks in (1, 2)]
    examples.append(("09_inverse.py finds its conductivities", the_inverse_problem_finds_its_conductivities))
    examples.append(("01_heat_1d.f90 works with -fdefault-integer-8", a_fortran_host_may_have_wide_default_integers))
    sys.exit(tap.run(examples + list(tutorial_tests())))
