"""Schwarz and multigrid on other people's meshes, against the independent results in ../shared/meshes/heat.tsv.

Usage: test_meshes.py PROGRAM [--all]
Each mesh runs with both methods, one of them on one rank and the other on 2 x 2; with --all both run on both.
"""

import csv
import sys
from pathlib import Path
from unittest import SkipTest

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "program"))
from program import TESTS, main, solve  # noqa: E402

FOLDER = TESTS.parents[1] / "shared/meshes"


def _check(method, turn):
    if not FOLDER.is_dir():
        raise SkipTest("there is no ../shared/meshes")
    with open(FOLDER / "heat.tsv") as table:
        for number, row in enumerate(csv.DictReader(table, delimiter="\t")):
            for side in (1, 2) if "--all" in sys.argv else (1 + (number + turn) % 2,):
                result = solve(f"--mesh '{FOLDER / row['file']}' --order 1 --dt {row['dt']} --steps 20 --source 1 "
                               f"--time-ranks {side} --set method={method}", ranks=side * side)
                error = max(abs(result[ours] / float(row[theirs]) - 1)
                            for ours, theirs in (("u_max", "max_u"), ("u_integral", "integral_u")))
                print(f"# {method}, {row['file']} on {side * side}: {result['iterations']} iterations, {error:.1e}")
                assert result["method"] == method and error <= 1e-6


def schwarz_meets_every_row_to_1e_6():
    _check("schwarz", 0)


def multigrid_meets_every_row_to_1e_6():
    _check("multigrid", 1)


main(globals())
