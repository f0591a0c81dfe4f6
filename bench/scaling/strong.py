"""Strong scaling: the heat equation on a fixed grid, by each method, on more and more ranks."""

import math
from itertools import product

from cluster import LATENCIES, Case, Cluster

CELLS = {"square": (128, 128), "cube": (24, 24, 24)}
STEPS, DT = 256, 1e-3
METHODS = {"sequential": "stepping with BDDC", "stbddc": "space-time BDDC", "multigrid": "multigrid"}
RANKS = tuple(2 ** power for power in range(11))

# On few ranks, the window methods get subdomains of about the size that they would choose. Stepping has one on each
# rank, so on one rank it is a direct solver.
FEWEST_SUBDOMAINS = {"square": 16, "cube": 32}


def cut(dimension: int, subdomains: int) -> tuple[int, ...]:
    """A power of two, as nearly equal along the axes as it can be."""
    halvings = subdomains.bit_length() - 1
    return tuple(2 ** ((halvings + axis) // dimension) for axis in range(dimension))


def make_case(problem: str, method: str, ranks: int, time_ranks: int) -> Case:
    """The guess from earlier windows is off, since it would make the cost of a step depend on the source."""
    cells, space_ranks, is_stepping = CELLS[problem], ranks // time_ranks, method == "sequential"
    subdomains = space_ranks if is_stepping else max(space_ranks, FEWEST_SUBDOMAINS[problem])
    return Case(f"{problem}-{method}-{space_ranks}x{time_ranks}", cells, cut(len(cells), subdomains), space_ranks,
                time_ranks, STEPS, STEPS * DT, (f"method={method}", "guess=state"),
                sample=0 if not is_stepping else 8 if ranks <= 64 else 2)


def all_splits(problem: str, method: str, ranks: int) -> list[Case]:
    most = 1 if method == "sequential" else ranks
    return [make_case(problem, method, ranks, 2 ** power) for power in range(most.bit_length())]


def best_split(cluster: Cluster, problem: str, method: str, ranks: int, network: str, filtered: bool) -> Case:
    return min(all_splits(problem, method, ranks), key=lambda case: cluster.seconds(case, network, filtered))


def best_seconds(cluster: Cluster, problem: str, method: str, ranks: int, network: str, filtered: bool) -> float:
    return cluster.seconds(best_split(cluster, problem, method, ranks, network, filtered), network, filtered)


def usual_time_ranks(ranks: int) -> list[int]:
    """The three powers of two around the best split of these problems."""
    middle = max(1, int(math.sqrt(ranks) / 2))
    return [middle // 2, middle, 2 * middle]


def run(cluster: Cluster, problem: str, method: str, ranks: int, time_ranks: list[int], is_quick: bool) -> None:
    """Every run also teaches the filter. So each split is run once on either network, the second time filtered, and
    only the best gets the other two runs."""
    for case in all_splits(problem, method, ranks):
        if case.time_ranks in time_ranks or method == "sequential":
            cluster.require(case, "slow", False)
            cluster.require(case, "fast", True)
    best = best_split(cluster, problem, method, ranks, "fast", True)
    if not is_quick and cluster.runs(best):
        cluster.require(best, "fast", False)
        cluster.require(best, "slow", True)


def describe(cluster: Cluster, problem: str, method: str, ranks: int, network: str) -> str:
    seconds, raw = (best_seconds(cluster, problem, method, ranks, network, on) for on in (True, False))
    best = best_split(cluster, problem, method, ranks, network, math.isfinite(seconds))
    words = [f"{seconds:.3g}"] * math.isfinite(seconds) + [f"({raw:.3g})"] * math.isfinite(raw)
    return " ".join(words + [f"on {best.space_ranks} x {best.time_ranks}"] * (best.time_ranks > 1))


def print_table(cluster: Cluster, problem: str, network: str) -> None:
    print(f"\n{problem}, {network} network ({1e6 * LATENCIES[network]:g} us): simulated seconds (unfiltered)")
    print("| ranks | " + " | ".join(METHODS.values()) + " |\n" + "|---" * (1 + len(METHODS)) + "|")
    for ranks in RANKS:
        entries = [describe(cluster, problem, method, ranks, network) for method in METHODS]
        if any(entries):
            print(f"| {ranks} | " + " | ".join(entries) + " |")


def print_splits(cluster: Cluster, problem: str) -> None:
    """The measurements behind stbddc_suggest_time_ranks."""
    print(f"\n{problem}, fast network: simulated seconds for each number of time ranks")
    for method, ranks in product(METHODS, RANKS):
        times = {case.time_ranks: cluster.seconds(case) for case in all_splits(problem, method, ranks)}
        known = [f"{count}: {seconds:.3g}" for count, seconds in times.items() if math.isfinite(seconds)]
        if len(known) > 1:
            print(f"{METHODS[method]} on {ranks} ranks; {', '.join(known)}")
