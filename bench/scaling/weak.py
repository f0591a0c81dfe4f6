"""Weak scaling: `side` subdomains along each axis of a cube, or of a square and of time, so side^3 fine ranks."""

import math
from dataclasses import dataclass

from cluster import Case, Cluster, Result

CELLS = {"steady": 16, "space-time": 28}  # along a subdomain, and the steps in a slab
SUBDOMAIN_SIZE = SLAB_LENGTH = 0.3
SIDES = range(3, 17)


@dataclass(frozen=True)
class Weak:
    problem: str
    side: int
    levels: int

    @property
    def slabs(self) -> int:
        return 0 if self.problem == "steady" else self.side

    @property
    def subdomains(self) -> int:
        return self.side ** (2 if self.slabs else 3)

    @property
    def case(self) -> Case:
        """One coarse rank in space has the last level, and one each subdomain of the level between."""
        axes, cells, time_ranks = 2 if self.slabs else 3, CELLS[self.problem], max(self.slabs, 1)
        groups = round(self.side / round(math.sqrt(self.side))) ** axes
        return Case(f"{self.problem}-{self.levels}-levels-{self.side ** 3}", (self.side * cells,) * axes,
                    (self.side,) * axes, self.subdomains, time_ranks, self.slabs * cells, self.slabs * SLAB_LENGTH,
                    ("method=stbddc", f"slabs={time_ranks}", f"bddc.levels={self.levels}"),
                    size=self.side * SUBDOMAIN_SIZE, flow=bool(self.slabs),
                    coarse_ranks=1 + (self.levels > 2) * groups)


Series = dict[Weak, Result]


def find_series(cluster: Cluster, problem: str, levels: int, repeats: int) -> Series:
    """More runs let the filter find shorter times, so only those that are as far along compare."""
    return {weak: run for weak in (Weak(problem, side, levels) for side in SIDES) for run in cluster.runs(weak.case)
            if run["nth"] == repeats and run["network"] == "fast"}


def print_table(cluster: Cluster, series: Series) -> None:
    print("| fine + coarse ranks | iterations | seconds | efficiency | unfiltered | MB, fine | MB, coarse |")
    print("|---" * 7 + "|")
    first, first_run = next(iter(series.items()))
    for weak, run in series.items():
        raw = cluster.seconds(weak.case, filtered=False)
        print(f"| {weak.side ** 3} + {weak.case.ranks - weak.side ** 3} | {run['iterations']} | {run['total_s']:.3f} | "
              f"{first_run['total_s'] / run['total_s']:.0%} | "
              f"{raw:.3f} s, {cluster.seconds(first.case, filtered=False) / raw:.0%} | {run['fine_mb']:.1f} | "
              f"{run['coarse_mb']:.1f} |")
