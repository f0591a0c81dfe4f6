"""Runs every method on each kind of problem, on one core, and prints a table in Markdown.

Usage: choice.py BENCH-WORKLOAD
A cell has the processor's seconds, which other work on the machine changes less than the clock's, and the peak MB.
"""

import json
import os
import subprocess
import sys

METHODS = ("stbddc", "schwarz", "multigrid")
PROBLEMS = ("heat2d", "mesh2d", "cdr2d", "heat2d scheme=dg1 steps=32", "heat2d growth=100 steps=32", "heat3d",
            "heat3d sharing=off", "heat3d sharing=off steps=8", "heat3d sharing=off scheme=dg1 cells=32 steps=16",
            "steady3d sharing=off")
ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def measure(command: list[str]) -> tuple[str, float]:
    """The table's cell, and the solution's sum."""
    before = os.times()
    done = subprocess.run(command, env=os.environ | ONE_CORE, stdout=subprocess.PIPE, check=True)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    result = json.loads(done.stdout)
    return f"{seconds:.1f} s, {result['peak_mb']:.0f} MB", result["u_sum"]


def main() -> None:
    print("| problem |", " | ".join(METHODS), "|")
    print("|---" * (1 + len(METHODS)) + "|")
    for problem in PROBLEMS:
        cells, sums = zip(*(measure([sys.argv[1], *problem.split(), f"method={method}"]) for method in METHODS))
        if max(sums) - min(sums) > 1e-5 * abs(sums[0]):
            sys.exit(f"{problem}: the methods disagree: {sums}")
        print(f"| {problem} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
