"""A cost model of the weak scaling, fitted to simulated runs.

    time = set-up + iterations * iteration
    set-up    = a + b log2(ranks) + c factor(subdomains)    b: the reductions, and the rounds that find a route
    iteration = d + e log2(ranks) + f solve(subdomains)     e: the reductions

`factor` and `solve` are the costs of nested dissection on the coarser levels, each of which has the same root of the
number of subdomains as its elements. None is taken to be hidden, and the iterations stay as in the largest run.
"""

import math
from dataclasses import dataclass

from scipy.optimize import nnls

from weak import Series, Weak


def terms(weak: Weak) -> tuple[list[float], list[float]]:
    coarser, depth = weak.levels - 1, math.log2(weak.case.ranks)
    size = weak.subdomains ** (1 / coarser)
    factor, solve = (size ** 1.5, weak.slabs * size * math.log2(size)) if weak.slabs else (size ** 2, size ** (4 / 3))
    return [1, depth, coarser * factor], [1, depth, coarser * solve]


def fit_relative(rows: list[list[float]], times: list[float]) -> list[float]:
    weights, _ = nnls([[term / time for term in row] for row, time in zip(rows, times)], [1.0] * len(times))
    return list(weights)


@dataclass
class Model:
    setup: list[float]
    iteration: list[float]
    iterations: int

    @staticmethod
    def fit_without_largest(series: Series) -> "Model":
        rows, runs = [terms(weak) for weak in series][:-1], list(series.values())[:-1]
        return Model(fit_relative([row[0] for row in rows], [run["total_s"] - run["solve_s"] for run in runs]),
                     fit_relative([row[1] for row in rows], [run["solve_s"] / run["iterations"] for run in runs]),
                     runs[-1]["iterations"])

    def seconds(self, weak: Weak) -> float:
        setup, iteration = terms(weak)
        return (sum(w * term for w, term in zip(self.setup, setup))
                + self.iterations * sum(w * term for w, term in zip(self.iteration, iteration)))
