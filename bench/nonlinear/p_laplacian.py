"""The p-Laplacian: the counts of each nonlinear method against the slabs, and their times."""

import argparse
import json
import subprocess
from pathlib import Path

METHODS = ("picard", "anderson", "newton")
SLABS = (1, 3, 10, 40, 150)
SLAB_STEPS = 10
TIMED_STEPS = 160

Result = dict[str, float]


def run(program: Path, steps: int, *options: str) -> Result:
    result: Result = json.loads(subprocess.check_output([program, str(steps), *options], text=True))
    return result


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def count(program: Path, method: str) -> list[Result]:
    """One window, never shortened. Picard's longest is compared with sequential stepping."""
    results = []
    for slabs in SLABS:
        compare = ["compare"] if method == "picard" and slabs == SLABS[-1] else []
        result = run(program, slabs * SLAB_STEPS, "method=stbddc", f"slabs={slabs}", "rtol=1e-3", "rtol_norm=plain",
                     "retries=0", f"nonlinear.method={method}", *compare)
        print_row(method, slabs, *(result.get(key, "") for key in ("nonlinear_iterations", "iterations", "difference",
                                                                   "peak_memory_mb")))
        results.append(result)
    return results


def draw(counts: dict[str, list[Result]], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stbddc", "font.size": 9})
    figure, (outer, inner) = pyplot.subplots(1, 2, figsize=(8, 3), layout="constrained")
    for method, results in counts.items():
        outer.plot(SLABS, [each["nonlinear_iterations"] for each in results], "o-", label=method)
        inner.plot(SLABS, [each["iterations"] / each["nonlinear_iterations"] for each in results], "o-")
    for plot, label in ((outer, "nonlinear iterations"), (inner, "linear iterations for each")):
        plot.set(xlabel=f"slabs of {SLAB_STEPS} steps", ylabel=label, xscale="log", ylim=(0, None))
    outer.legend()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, metadata={"Date": None})


def print_times(program: Path) -> None:
    print_row("options", "nonlinear iterations", "linear iterations", "processor seconds")
    for options in ("nonlinear.method=picard", "nonlinear.method=picard nonlinear.linear_rtol=0.1", "",
                    "nonlinear.method=newton", "method=sequential"):
        result = run(program, TIMED_STEPS, "threads=1", *options.split())
        print_row(options or "defaults", result["nonlinear_iterations"], result["iterations"], result["cpu_s"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/nonlinear/run", description=__doc__)
    parser.add_argument("parts", nargs="*", help="counts, times, or with neither both")
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--figure", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if set(arguments.parts) - {"counts", "times"}:
        parser.error("the parts are counts and times")
    if arguments.parts != ["times"]:
        print_row("method", "slabs", "nonlinear iterations", "linear iterations", "difference from stepping", "MB")
        draw({method: count(arguments.program, method) for method in METHODS}, arguments.figure)
    if arguments.parts != ["counts"]:
        print_times(arguments.program)


if __name__ == "__main__":
    main()
