"""Simulated weak scaling. `steady` and `space-time` run it with two and three levels, `plot` checks the cost model
against those runs and draws both, and `timeline` draws when the levels work. All figures are simulated."""

import argparse
import json
import tempfile
from pathlib import Path

import plots
import timeline
from cluster import Case, Result, simulate
from model import Model, case_of

CELLS = {"steady": 16, "space-time": 30}


def print_table(runs: list[Result]) -> None:
    print("| levels | fine + coarse ranks | iterations | seconds | efficiency | MB, fine | MB, coarse |")
    print("|---" * 7 + "|")
    for run in runs:
        first = next(other for other in runs if other["levels"] == run["levels"])
        print(f"| {run['levels']} | {run['fine_ranks']} + {run['ranks'] - run['fine_ranks']} | {run['iterations']} | "
              f"{run['total_s']:.3f} | {first['total_s'] / run['total_s']:.0%} | {run['fine_mb']:.1f} | "
              f"{run['coarse_mb']:.1f} |")


def record(path: Path, run: Result) -> list[Result]:
    """Adds a run to the earlier ones with the same subdomains, and returns them all."""
    earlier = json.loads(path.read_text()) if path.exists() else []
    runs = [other for other in earlier if other["cells"] == run["cells"] and case_of(other) != case_of(run)] + [run]
    runs.sort(key=lambda other: (other["levels"], other["side"]))
    path.write_text("[" + ",\n ".join(map(json.dumps, runs)) + "]\n")
    return runs


def run_scaling(arguments: argparse.Namespace) -> None:
    for side in arguments.sides:
        for levels in arguments.levels:
            case = Case(arguments.action, side, arguments.cells or CELLS[arguments.action], levels)
            run = simulate(arguments.program, case, arguments.repeats)
            runs = record(arguments.results / f"{case.problem}.json", run)
    print_table(runs)


def check_model(runs: list[Result]) -> None:
    """Fits it without the largest runs, and predicts those."""
    largest = max(run["side"] for run in runs)
    model = Model.fit([run for run in runs if run["side"] < largest])
    for run in (run for run in runs if run["side"] == largest):
        print(f"{run['levels']} levels on {run['fine_ranks']} ranks: predicted {model.seconds(case_of(run)):.3f} s, "
              f"simulated {run['total_s']:.3f} s")


def run_plot(arguments: argparse.Namespace) -> None:
    paths = {problem: arguments.results / f"{problem}.json" for problem in CELLS}
    problems = {problem: json.loads(path.read_text()) for problem, path in paths.items() if path.exists()}
    if not problems:
        raise SystemExit(f"{arguments.results} has no runs; make them with the actions steady and space-time")
    for problem, runs in problems.items():
        print(f"\n{problem} (simulated)")
        print_table(runs)
        if len({run["side"] for run in runs}) > 2:
            check_model(runs)
        model = Model.fit(runs)
        for side in (16, 32):
            times = (model.seconds(Case(problem, side, runs[0]["cells"], levels)) for levels in (2, 3))
            print("modelled for {} ranks: {:.2f} s with two levels, {:.2f} s with three".format(side ** 3, *times))
    plots.plot_scaling(problems, arguments.results / "scaling.svg")


def run_timeline(arguments: argparse.Namespace) -> None:
    case = Case("steady", min(arguments.sides), arguments.cells or CELLS["steady"], 3)
    with tempfile.TemporaryDirectory() as folder:
        simulate(arguments.program, case, arguments.repeats, Path(folder, "trace"))
        spans = timeline.read_trace(Path(folder, "trace"))
    inner = 1 + case.side + case.side ** 2
    coarse = [span for rank in range(case.subdomains, case.ranks) for span in spans[rank]]
    print(f"coarse ranks compute for {1e3 * timeline.length(coarse):.1f} ms; an inner fine rank computes during "
          f"{timeline.hidden_part(spans[inner], coarse):.0%} of that (simulated)")
    plots.plot_timeline({"level 1": spans[inner], "level 2": spans[case.subdomains], "level 3": spans[case.ranks - 1]},
                        arguments.results / "timeline.svg")


def main() -> None:
    actions = {"steady": run_scaling, "space-time": run_scaling, "plot": run_plot, "timeline": run_timeline}
    parser = argparse.ArgumentParser(prog="scripts/simulate", description=__doc__)
    parser.add_argument("action", choices=actions)
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--sides", type=int, nargs="+", choices=range(3, 17), metavar="N", default=[4, 5, 6, 8],
                        help="the cube roots of the numbers of fine ranks")
    parser.add_argument("--levels", type=int, nargs="+", choices=(2, 3), default=[3, 2])
    parser.add_argument("--cells", type=int, help="along a subdomain, and the steps in a slab")
    parser.add_argument("--repeats", type=int, choices=range(1, 10), metavar="N", default=3,
                        help="each stretch of computation counts with the least time that it took in so many runs")
    parser.add_argument("--results", type=Path, help="the folder for runs and figures; by default in the build folder")
    arguments = parser.parse_args()
    arguments.results = arguments.results or arguments.program.parent
    arguments.results.mkdir(parents=True, exist_ok=True)
    actions[arguments.action](arguments)


if __name__ == "__main__":
    main()
