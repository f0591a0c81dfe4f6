"""A cost model of the weak scaling, fitted to simulated runs.

    time = set-up + iterations * iteration
    set-up    = a + b ranks + c factor(subdomains)       b: the exchanges in which every rank meets every other
    iteration = d + e log2(ranks) + f solve(subdomains)  e: the reductions

`factor` and `solve` are the costs of nested dissection on the coarser levels, each of which has the same root of the
number of subdomains as its elements. None is taken to be hidden, and the iterations stay as in the largest run.
"""

import math
from dataclasses import dataclass

from scipy.optimize import nnls

from cluster import Case, Result


def case_of(run: Result) -> Case:
    return Case(run["problem"], run["side"], run["cells"], run["levels"])


def terms(case: Case) -> tuple[list[float], list[float]]:
    coarser = case.levels - 1
    size = case.subdomains ** (1 / coarser)
    factor, solve = (size ** 1.5, case.slabs * size * math.log2(size)) if case.slabs else (size ** 2, size ** (4 / 3))
    return [1, case.ranks, coarser * factor], [1, math.log2(case.ranks), coarser * solve]


def fit_relative(rows: list[list[float]], times: list[float]) -> list[float]:
    weights, _ = nnls([[term / time for term in row] for row, time in zip(rows, times)], [1.0] * len(times))
    return list(weights)


@dataclass
class Model:
    setup: list[float]
    iteration: list[float]
    iterations: dict[int, int]

    @staticmethod
    def fit(runs: list[Result]) -> "Model":
        """From the runs of one problem, with any numbers of levels."""
        rows = [terms(case_of(run)) for run in runs]
        return Model(fit_relative([row[0] for row in rows], [run["total_s"] - run["solve_s"] for run in runs]),
                     fit_relative([row[1] for row in rows], [run["solve_s"] / run["iterations"] for run in runs]),
                     {run["levels"]: run["iterations"] for run in sorted(runs, key=lambda run: run["side"])})

    def seconds(self, case: Case) -> float:
        setup, iteration = terms(case)
        return (sum(w * term for w, term in zip(self.setup, setup))
                + self.iterations[case.levels] * sum(w * term for w, term in zip(self.iteration, iteration)))
