"""Scaling on a simulated cluster. `strong` runs a fixed problem on more and more ranks, and `steady` and `space-time`
one that grows with them. Runs are kept, and never repeated: to make one again, delete its lines from runs.jsonl and its
folder. `plot` prints and draws what has been run. `timeline` draws when BDDC's levels work, and `calibrate` checks the
formula for reductions. All figures are simulated."""

import argparse
import tempfile
from itertools import product
from pathlib import Path

import plots
import strong
import timeline
import weak
from cluster import LATENCIES, Cluster
from model import Model


def run_strong(cluster: Cluster, arguments: argparse.Namespace) -> None:
    for ranks, problem, method in product(arguments.ranks, arguments.problems, arguments.methods):
        strong.run(cluster, problem, method, ranks, arguments.time_ranks or strong.usual_time_ranks(ranks),
                   arguments.quick)
    for problem, network in product(arguments.problems, LATENCIES):
        strong.print_table(cluster, problem, network)


def run_weak(cluster: Cluster, arguments: argparse.Namespace) -> None:
    for levels in arguments.levels:
        for side in arguments.sides:
            cluster.require(weak.Weak(arguments.action, side, levels).case, "fast", True, arguments.repeats)
        weak.print_table(cluster, weak.find_series(cluster, arguments.action, levels, arguments.repeats))


def run_plot(cluster: Cluster, arguments: argparse.Namespace) -> None:
    if not cluster.log.exists():
        raise SystemExit(f"{cluster.folder} has no runs; make them with the actions strong, steady and space-time")
    for problem, network in product(strong.CELLS, LATENCIES):
        strong.print_table(cluster, problem, network)
    for problem in strong.CELLS:
        strong.print_splits(cluster, problem)
    plots.plot_strong(cluster, cluster.folder / "strong.svg")
    for problem, levels in product(weak.CELLS, (2, 3)):
        series = weak.find_series(cluster, problem, levels, arguments.repeats)
        if series:
            print(f"\n{problem} on {levels} levels (simulated)")
            weak.print_table(cluster, series)
        if len(series) > 3:
            largest = list(series)[-1]
            print(f"fitted without it, the model gives the largest run "
                  f"{Model.fit_without_largest(series).seconds(largest):.3f} s")
            plots.plot_weak(series, cluster.folder / f"weak-{problem}-{levels}.svg")


def run_timeline(cluster: Cluster, arguments: argparse.Namespace) -> None:
    cube = weak.Weak("steady", min(arguments.sides), 3)
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(arguments.repeats):
            Cluster(cluster.program, Path(folder)).simulate(cube.case, "fast", True, True, Path(folder, "trace"))
        spans = timeline.read_trace(Path(folder, "trace"))
    inner, ranks = 1 + cube.side + cube.side ** 2, cube.case.ranks
    coarse = [span for rank in range(cube.subdomains, ranks) for span in spans[rank]]
    print(f"coarse ranks compute for {1e3 * timeline.length(coarse):.1f} ms; an inner fine rank computes during "
          f"{timeline.hidden_part(spans[inner], coarse):.0%} of that (simulated)")
    plots.plot_timeline({"level 1": spans[inner], "level 2": spans[cube.subdomains], "level 3": spans[ranks - 1]},
                        cluster.folder / "timeline.svg")


def run_calibration(cluster: Cluster, arguments: argparse.Namespace) -> None:
    """Stepping on the slow network spends the most on reductions. The first runs only teach the filter."""
    case = strong.make_case("square", "sequential", 64, 1)
    with tempfile.TemporaryDirectory() as folder:
        trial = Cluster(cluster.program, Path(folder))
        times = [trial.simulate(case, "slow", True, each)["total_s"] for each in [False] * arguments.repeats + [True]]
    print(f"{case.name}: {times[-2]:.3f} s with the formula, and {times[-1]:.3f} s message by message (simulated)")


def main() -> None:
    actions = {"strong": run_strong, "steady": run_weak, "space-time": run_weak, "plot": run_plot,
               "timeline": run_timeline, "calibrate": run_calibration}
    parser = argparse.ArgumentParser(prog="scripts/simulate", description=__doc__)
    parser.add_argument("action", choices=actions)
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--results", type=Path, help="the folder for runs and figures; by default in the build folder")
    parser.add_argument("--repeats", type=int, choices=range(2, 10), metavar="N", default=2,
                        help="except in strong scaling: the runs in which each stretch of computation is timed")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="an option of the solver, for strong and weak scaling; such runs are kept apart")
    fixed, growing = parser.add_argument_group("strong scaling"), parser.add_argument_group("weak scaling")
    fixed.add_argument("--problems", nargs="+", choices=strong.CELLS, default=strong.CELLS)
    fixed.add_argument("--methods", nargs="+", choices=strong.METHODS, default=strong.METHODS)
    fixed.add_argument("--ranks", type=int, nargs="+", choices=strong.RANKS, default=strong.RANKS[::2])
    fixed.add_argument("--time-ranks", type=int, nargs="+", metavar="N", help="the splits to try, as powers of two")
    fixed.add_argument("--quick", action="store_true", help="only the slow network unfiltered, and the fast filtered")
    growing.add_argument("--sides", type=int, nargs="+", choices=weak.SIDES, metavar="N", default=[4, 6, 8, 12],
                         help="the cube roots of the numbers of fine ranks; 12 takes 9 GB in space-time")
    growing.add_argument("--levels", type=int, nargs="+", choices=(2, 3), default=[2])
    arguments = parser.parse_args()
    cluster = Cluster(arguments.program, arguments.results or arguments.program.parent / "results", arguments.set)
    actions[arguments.action](cluster, arguments)


if __name__ == "__main__":
    main()
