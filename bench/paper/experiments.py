"""The experiments of S. Badia and M. Olm, Space-Time Balancing Domain Decomposition, SIAM J. Sci. Comput. 39, 2017.

Results are kept beside the program until it is rebuilt, so an interrupted run goes on where it stopped.
"""

import argparse
import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

PRESETS = ("paper", "robust")
VISCOSITIES = (1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6)
# The paper's Table 1. Row r has (3r x 3r) x r subdomains.
PUBLISHED = (
    (18, 11, 7, 5, 5, 5), (28, 16, 11, 11, 11, 11), (35, 17, 11, 12, 12, 13), (37, 17, 12, 13, 14, 15),
    (38, 17, 13, 14, 15, 17), (39, 17, 13, 15, 15, 18), (40, 17, 14, 16, 16, 19), (41, 18, 14, 17, 17, 21),
    (41, 18, 15, 18, 18, 22), (42, 18, 16, 19, 19, 24),
)
SLAB_COUNTS = (2, 8, 32, 128, 512, 2000)

# For each curve, its label and its points.
Curves = dict[str, list[tuple[int, int]]]


class Runner:
    def __init__(self, program: Path) -> None:
        self.program = program
        self.store = program.with_suffix(".json")
        is_current = self.store.exists() and self.store.stat().st_mtime > program.stat().st_mtime
        self.results: dict[str, dict[str, Any]] = json.loads(self.store.read_text()) if is_current else {}

    def run(self, *arguments: object) -> dict[str, Any]:
        words = [str(argument) for argument in arguments]
        key = " ".join(words)
        if key not in self.results:
            self.results[key] = json.loads(subprocess.check_output([self.program, *words], text=True))
            self.store.write_text(json.dumps(self.results, indent=0))
        return self.results[key]

    def window(self, problem: tuple[object, ...], slabs: int, preset: str) -> dict[str, Any]:
        return self.run(*problem, "method=stbddc", f"slabs={slabs}", f"bddc.preset={preset}")

    def count(self, problem: tuple[object, ...], slabs: int, preset: str) -> int:
        return int(self.window(problem, slabs, preset)["iterations"])


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*cells: object) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_curves(title: str, curves: Curves) -> Curves:
    print_head(title, *(x for x, _ in next(iter(curves.values()))))
    for label, points in curves.items():
        print_row(label, *(y for _, y in points))
    return curves


def problem_of_row(r: int, nu: float) -> tuple[object, ...]:
    return 90 * r, round(0.9 * r, 1), 3 * r, nu, 1, 0.01, 30 * r, "one"


def table_1(runner: Runner, rows: int) -> Curves:
    print_head("published / paper / robust", *(f"nu = {nu:g}" for nu in VISCOSITIES))
    sums, misses, peak = [0, 0, 0], 0, 0.0
    for r, published in enumerate(PUBLISHED[:rows], 1):
        cells = []
        for nu, theirs in zip(VISCOSITIES, published):
            results = [runner.window(problem_of_row(r, nu), r, preset) for preset in PRESETS]
            counts = [theirs, *(result["iterations"] for result in results)]
            sums = [a + b for a, b in zip(sums, counts)]
            misses += abs(counts[1] - theirs) > max(2, 0.1 * theirs)
            peak = max(peak, *(result["peak_mb"] for result in results))
            cells.append(" / ".join(map(str, counts)))
        print_row(f"({3 * r} x {3 * r}) x {r}", *cells)
    print(f"\nSums: {sums[0]} / {sums[1]} / {sums[2]}. Off by over 2 and 10%: {misses}. Most memory: {peak} MB.")
    return {}


def three_levels(runner: Runner, rows: int) -> Curves:
    print_head("two / three levels", *(f"nu = {nu:g}" for nu in VISCOSITIES))
    worst = 0.0
    for r in range(4, rows + 1):
        cells = []
        for nu in VISCOSITIES:
            two, three = (runner.run(*problem_of_row(r, nu), "method=stbddc", f"slabs={r}", f"bddc.levels={levels}")
                          for levels in (2, 3))
            worst = max(worst, abs(three["u_sum"] / two["u_sum"] - 1))
            cells.append(f"{two['iterations']} / {three['iterations']}")
        print_row(f"({3 * r} x {3 * r}) x {r}", *cells)
    print(f"\nThe sums of the solutions differ by at most {worst:.1g}, relatively.")
    return {}


def time_only(runner: Runner, _: int) -> Curves:
    lengths = {"8/15": 8 / 15, "1/60": 1 / 60, "1/300": 1 / 300}
    return print_curves("time only: slabs", {
        f"length {name}, {preset}": [(n, runner.count((30, 1, 1, 1, 0, length / 10, 10 * n, "one"), n, preset))
                                     for n in SLAB_COUNTS]
        for name, length in lengths.items() for preset in PRESETS})


def time_only_with_convection(runner: Runner, _: int) -> Curves:
    return print_curves("time only with convection: slabs", {
        f"beta = {beta}, {preset}": [(n, runner.count((30, 1, 1, 1e-3, beta, 0.01, 10 * n, "one"), n, preset))
                                     for n in SLAB_COUNTS]
        for beta in (10, 1) for preset in PRESETS})


def weak_scaling(runner: Runner, rows: int) -> Curves:
    return print_curves("weak scaling: subdomains", {
        preset: [(9 * r**3, runner.count((90 * r, 1, 3 * r, 1, 0, 3 / (90 * r)**2, 30 * r, "sine"), r, preset))
                 for r in (1, 2, 3, 4, 6, 8) if r <= rows]
        for preset in PRESETS})


def against_sequential(runner: Runner, _: int) -> Curves:
    """An iteration takes two solves for each step of a slab, and so do the first and last sweep together."""
    iterations: Curves = {"sequential": [], "paper": [], "robust": []}
    solves: Curves = {label: [] for label in iterations}
    for n in (1, 2, 5, 10, 25, 50, 150):
        problem = (120, 1, 4, 1, 0, 1e-3, 10 * n, "sine")
        stepped = int(runner.run(*problem, "method=sequential", "bddc.preset=paper")["iterations"])
        iterations["sequential"].append((n, stepped))
        solves["sequential"].append((n, 2 * (stepped + 10 * n)))
        for preset in PRESETS:
            iterations[preset].append((n, runner.count(problem, n, preset)))
            solves[preset].append((n, 20 * (iterations[preset][-1][1] + 1)))
    print_curves("iterations in all: slabs", iterations)
    return print_curves("local solves in a row: slabs", solves)


# For each experiment: what runs it, and the labels of its plot.
EXPERIMENTS: dict[str, tuple[Callable[[Runner, int], Curves], str, str]] = {
    "time-only": (time_only, "slabs", "iterations"),
    "convection": (time_only_with_convection, "slabs", "iterations"),
    "weak-scaling": (weak_scaling, "subdomains in space-time", "iterations"),
    "sequential": (against_sequential, "slabs", "local solves in a row"),
    "table-1": (table_1, "", ""),
    "three-levels": (three_levels, "", ""),
}


def draw(results: dict[str, Curves], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stbddc", "font.size": 9})
    figure, axes = pyplot.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
    for plot, (name, curves) in zip(axes.flat, results.items()):
        groups = list(dict.fromkeys(label.removesuffix("paper").removesuffix("robust") for label in curves))
        for label, points in curves.items():
            colour = groups.index(label.removesuffix("paper").removesuffix("robust"))
            plot.plot(*zip(*points), "o--" if label.endswith("robust") else "o-", color=f"C{colour}", ms=3, label=label)
        plot.set(title=name, xlabel=EXPERIMENTS[name][1], ylabel=EXPERIMENTS[name][2], xscale="log")
        if name == "sequential":
            plot.set_yscale("log")
        else:
            plot.set_ylim(bottom=0)
        plot.legend(fontsize=7, handlelength=4.5)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/paper/run", description=__doc__)
    parser.add_argument("experiments", nargs="*", metavar="EXPERIMENT", help=f"of {', '.join(EXPERIMENTS)} (all)")
    parser.add_argument("--rows", type=int, default=10, help="of Table 1 and the weak scaling; row 10 needs 14 GB")
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--figure", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.experiments) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {unknown.pop()}")

    runner = Runner(arguments.program)
    results = {name: EXPERIMENTS[name][0](runner, arguments.rows) for name in arguments.experiments or EXPERIMENTS}
    plotted = {name: curves for name, curves in results.items() if curves}
    if len(plotted) == 4:
        draw(plotted, arguments.figure)


if __name__ == "__main__":
    main()
