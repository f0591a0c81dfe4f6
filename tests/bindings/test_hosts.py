"""The examples in examples/hosts equal their packages' own time loops. scripts/install-hosts gets the packages."""

import importlib.util
import re
import sys
from functools import partial
from unittest import SkipTest

import tap
from programs import ROOT, launch

HOSTS = {"scikit_fem": "skfem", "fenicsx": "dolfinx"}


def equals_its_time_loop(host, degree, ranks):
    if not importlib.util.find_spec(HOSTS[host]):
        raise SkipTest(f"{HOSTS[host]} is not installed")
    output = launch(ROOT / f"examples/hosts/heat_{host}.py", ranks, str(degree))
    found = re.search(rf"degree {degree}, ([1-9]\d*) iterations, difference from the time loop (\d\.\de-\d\d)", output)
    assert found and float(found[2]) < 1e-8, output


if __name__ == "__main__":
    cases = [("scikit_fem", 1, 1), ("scikit_fem", 2, 2), ("fenicsx", 1, 3), ("fenicsx", 2, 2)]
    sys.exit(tap.run([("{} of degree {} equals its own time loop on {}".format(*case),
                       partial(equals_its_time_loop, *case)) for case in cases]))
