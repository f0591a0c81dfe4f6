"""Compares owned rows with whole matrices as the input, for the tables in doc/internals/inputs.md.

Usage: owned_rows.py iterations|cost STEM     as bench/inputs/run starts it, on one rank first

The problem is the tetrahedral workload `block`, in its mesh generator's numbering and numbered along the x axis. Each
cell of a table has the figure for whole matrices, and then that for owned rows in equal blocks.
"""

import ctypes
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator

import numpy as np
import stbddc
from mpi4py import MPI
from scipy import sparse

from cases import WORKLOADS
from unstructured import make_load, megabytes

WORLD = MPI.COMM_WORLD
BLOCK = WORKLOADS["block"]
METHODS = ("auto", "stbddc", "sequential", "schwarz", "multigrid", "direct")
HEADINGS = {"iterations": METHODS, "cost": ("iterations", "seconds", "ratio", "ratio of CPU time", "MB on a rank")}
PAIRS = 3


@dataclass(frozen=True)
class Problem:
    mass: Any
    stiffness: Any
    fixed: Any  # the global numbers of the prescribed rows
    unit_box: Any
    rows: slice
    is_owned: bool


@dataclass(frozen=True)
class Run:
    u: Any
    iterations: int
    seconds: float
    cpu_seconds: float  # summed over the ranks
    megabytes: float  # the growth of the resident memory, on the rank where it is largest


def read_problems(stem: Path) -> Iterator[tuple[str, Problem, Problem]]:
    """For each numbering, the whole problem and this rank's rows of it."""
    case = np.load(stem.with_suffix(".npz"))
    given = [sparse.csr_matrix((case[name], case["columns"], case["offsets"])) for name in ("mass", "stiffness")]
    size = given[0].shape[0]
    own = slice(size * WORLD.rank // WORLD.size, size * (WORLD.rank + 1) // WORLD.size)
    for name, order in (("the generator's", np.arange(size)), ("along x", np.argsort(case["points"][:, 0]))):
        mass, stiffness = (matrix[order][:, order].sorted_indices() for matrix in given)
        is_fixed, unit_box = np.isin(order, case["fixed"]), case["unit_box"][:, order]
        whole, owned = (Problem(mass[rows], stiffness[rows], rows.start + np.flatnonzero(is_fixed[rows]),
                                unit_box[:, rows], rows, rows is own) for rows in (slice(0, size), own))
        yield name, whole, owned


def create_operator(context: stbddc.Context, problem: Problem) -> stbddc.Operator:
    """This uses the handles, because on one rank create_solver cannot tell owned rows from whole matrices."""
    def hand_over(a: Any) -> stbddc.Matrix:
        if problem.is_owned:
            return stbddc.Matrix.create_rows(context, a.shape[1], problem.rows.start, a.indptr, a.indices, a.data)
        return stbddc.Matrix.create_csr(context, a.indptr, a.indices, a.data)
    create_mesh = stbddc.Mesh.create_from_rows if problem.is_owned else stbddc.Mesh.create_whole_from_matrices
    with hand_over(problem.mass) as mass, hand_over(problem.stiffness) as stiffness, \
            create_mesh(context, mass, stiffness) as mesh:
        mesh.set_dirichlet(problem.fixed)
        op = stbddc.Operator.create(mesh)
        op.set_mass_matrix(mass)
        op.set_stiffness_matrix(stiffness)
    return op


def run(problem: Problem, method: str, steps: int) -> Run:
    """Measures from the matrices in memory to the last step."""
    load = make_load(BLOCK, BLOCK.steps, problem.mass.diagonal(problem.rows.start), problem.unit_box)
    ctypes.CDLL(None).malloc_trim(0)  # Otherwise this run would reuse the pages of the last.
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    held = megabytes("VmRSS")
    WORLD.Barrier()
    start, cpu_start = time.perf_counter(), time.process_time()
    with stbddc.Context.create() as context, create_operator(context, problem) as op, \
            stbddc.Solver.create(op) as solver:
        op.set_nodal_load(stbddc.VARIES_IN_TIME, stbddc.CONSISTENT, lambda query: load(query.get_time()))
        solver.set_option("method", method)
        solver.solve(BLOCK.dt, steps)
        WORLD.Barrier()
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        return Run(solver.get_state()[2], solver.get_integer("iterations"), seconds, WORLD.allreduce(cpu_seconds),
                   WORLD.allreduce(megabytes("VmHWM") - held, max))


def run_pair(whole: Problem, owned: Problem, method: str, steps: int) -> tuple[Run, Run]:
    a, b = (run(problem, method, steps) for problem in (whole, owned))
    if abs(a.u[owned.rows] - b.u).max() > 1e-5 * abs(a.u).max():
        sys.exit(f"the two inputs give different solutions with method={method}")
    return a, b


def count_iterations(whole: Problem, owned: Problem) -> list[str]:
    pairs = (run_pair(whole, owned, method, 16) for method in METHODS)
    return [f"{a.iterations} / {b.iterations}" for a, b in pairs]


def measure_cost(whole: Problem, owned: Problem) -> list[str]:
    """The inputs take turns, and each keeps its best figures."""
    pairs = [run_pair(whole, owned, "auto", BLOCK.steps) for _ in range(PAIRS)]
    iterations, seconds, cpu, memory = ([min(getattr(each, key) for each in runs) for runs in zip(*pairs)]
                                        for key in ("iterations", "seconds", "cpu_seconds", "megabytes"))
    return ["{} / {}".format(*iterations), "{:.2f} / {:.2f}".format(*seconds), f"{seconds[1] / seconds[0]:.2f}",
            f"{cpu[1] / cpu[0]:.2f}", "{:.0f} / {:.0f}".format(*memory)]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(table: str, stem: Path) -> None:
    if WORLD.size == 1:
        print_row("ranks", "numbering", *HEADINGS[table])
        print_row(*["---"] * (2 + len(HEADINGS[table])))
    for numbering, whole, owned in read_problems(stem):
        cells = (measure_cost if table == "cost" else count_iterations)(whole, owned)
        if WORLD.rank == 0:
            print_row(WORLD.size, numbering, *cells)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
