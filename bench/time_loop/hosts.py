"""Our side of the benchmarks that run from Python. Each prints one line of JSON.

Usage: hosts.py adaptive STEM RESULT [OPTION=VALUE]...
       hosts.py periodic|adjoint STEM [OPTION=VALUE]...
"""

import json
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
import stbddc
from mpi4py import MPI
from scipy import sparse

from cases import WORKLOADS
from unstructured import make_load


def seconds_of(work: Callable[[], Any]) -> float:
    MPI.COMM_WORLD.Barrier()
    start = time.perf_counter()
    work()
    MPI.COMM_WORLD.Barrier()
    return round(time.perf_counter() - start, 4)


class Host:
    def __init__(self, stem: Path, words: list[str]) -> None:
        self.workload = WORKLOADS[stem.name.split("-")[0]]
        self.options = dict(word.split("=", 1) for word in words)
        with np.load(stem.with_suffix(".npz")) as file:
            self.case = {key: file[key] for key in file if not key.startswith("element_")}
        self.mass, self.stiffness = (sparse.csr_matrix((self.case[key], self.case["columns"], self.case["offsets"]))
                                     for key in ("mass", "stiffness"))
        self.load = make_load(self.workload, self.workload.steps, self.mass.diagonal(), self.case["unit_box"])

    def solve(self, **settings: Any) -> tuple[float, stbddc.Solution]:
        found = []
        seconds = seconds_of(lambda: found.append(stbddc.solve(
            self.mass, self.stiffness, self.load, dirichlet=self.case["fixed"], options=self.options, **settings)))
        return seconds, found[0]


def adaptive(host: Host, result: Path) -> dict[str, Any]:
    seconds, solution = host.solve(end_time=host.workload.dt * host.workload.steps)
    if MPI.COMM_WORLD.rank == 0:
        solution.u[host.case["peer_order"]].tofile(result)
    return {"total_s": seconds, "steps": solution.steps, "iterations": solution.iterations}


def periodic(host: Host) -> dict[str, Any]:
    """A period from the periodic state must come back to it. What one from zero lacks shows how slowly it settles."""
    period = {"dt": host.workload.dt, "steps": host.workload.steps}
    one_s, one = host.solve(**period)
    total_s, state = host.solve(periodic=True, **period)
    again = host.solve(initial=state.u, **period)[1]
    decay = 1 - one.u.sum() / state.u.sum()
    return {"total_s": total_s, "forward_s": one_s, "iterations": state.iterations, "decay": round(decay, 4),
            "error": np.abs(again.u - state.u).max() / np.abs(state.u).max()}


def adjoint(host: Host) -> dict[str, Any]:
    """Both ways hand over every step, and are timed without the set-up. The source is the load of the same step."""
    sums = np.zeros(2)
    dt, steps = host.workload.dt, host.workload.steps

    def add(way: int, t: float, vector: Any) -> None:
        sums[way] += vector @ host.load(t)
    with stbddc.create_solver(host.mass, host.stiffness, host.load, dirichlet=host.case["fixed"], options=host.options,
                              output=lambda step, t, u: add(0, t, u), feedback=False) as solver:
        solver.setup(dt, steps)
        forward_s = seconds_of(lambda: solver.solve(dt, steps))
        total_s = seconds_of(lambda: solver.solve_adjoint(stbddc.CONSISTENT, lambda query: host.load(query.get_time()),
                                                          lambda step, t, by_load: add(1, t, by_load)))
        return {"total_s": total_s, "forward_s": forward_s, "iterations": solver.get_integer("iterations"),
                "setups": solver.get_integer("setups"), "error": abs(sums[1] / sums[0] - 1)}


def main(task: str, stem: str, *words: str) -> None:
    if task == "adaptive":
        result = adaptive(Host(Path(stem), list(words[1:])), Path(words[0]))
    else:
        result = {"periodic": periodic, "adjoint": adjoint}[task](Host(Path(stem), list(words)))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
