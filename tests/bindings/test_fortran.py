"""Compiles test_fortran.f90 here, so that the build needs no Fortran compiler, and passes on its TAP lines."""

import sys
from pathlib import Path
from unittest import SkipTest

from programs import launch

if __name__ == "__main__":
    try:
        sys.stdout.write(launch(Path(__file__).with_suffix(".f90"), 2))
    except SkipTest as reason:
        print(f"1..0 # SKIP {reason}")
