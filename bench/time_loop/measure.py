"""Runs the benchmarks of doc/stepping.md, doc/periodic.md, doc/adjoint.md and doc/nonlinear.md on two cores.

Usage: measure.py FOLDER [TASK]...   where FOLDER is bench in the build folder
Each time is the least of three runs, or of as many as the variable REPEATS says.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cases import WORKLOADS, prepare
from compare import Contender, Result, run

HERE = Path(__file__).parent
HOST = [sys.executable, str(HERE / "hosts.py")]
REPEATS = int(os.environ.get("REPEATS", 3))

# The fastest that we found. BDF with BoomerAMG, ARKIMEX and Rosenbrock-W took about twice as long, or more.
TS = "-ts_type bdf -ts_dt 0.05 -ts_rtol 0 -snes_type ksponly -ksp_type cg -pc_type bjacobi -sub_pc_type icc"
TS_PEERS = {"BDF4": "-ts_bdf_order 4 -ksp_rtol 2e-2", "BDF5": "-ts_bdf_order 5 -ksp_rtol 1e-2"}
TS_ATOLS, TIME_RTOLS, REFERENCE_RTOL = (1e-3, 1e-4, 2e-6, 3e-8), (1e-2, 1e-3, 1e-4, 1e-5), 1e-7

SNES = "-snes_linesearch_type basic -snes_lag_jacobian_persists -pc_type bjacobi -degree 5"
SNES_PEERS = {"Picard": "-picard -snes_lag_jacobian 3 -ksp_type cg -sub_pc_type icc -ksp_rtol 0.02",
              "Newton": "-snes_lag_jacobian 2 -snes_ksp_ew -snes_ksp_ew_version 3 -snes_ksp_ew_rtol0 0.01"}


def fastest(*command: object, ranks: int = 2, repeats: int = REPEATS) -> Result:
    contender = Contender("", "", ranks, 1, [str(word) for word in command])
    return min((run(contender) for _ in range(repeats)), key=lambda result: result["total_s"])


def error_of(result: Path, reference: Path) -> float:
    expected = np.fromfile(reference)
    return float(np.abs(np.fromfile(result) - expected).max() / np.abs(expected).max())


def write_body(stem: Path) -> Path:
    """The workload's mesh in the form that conduction.h reads."""
    path = stem.with_suffix(".body")
    with np.load(stem.with_suffix(".npz")) as case, open(path, "wb") as file:
        mass = sparse.csr_matrix((case["mass"], case["columns"], case["offsets"]))
        order, weights = reverse_cuthill_mckee(mass, symmetric_mode=True), mass.diagonal()
        weights[case["fixed"]] = 0
        cells = np.argsort(order)[case["dofs"]].astype(np.int64)
        for array in (np.array([len(order), len(cells)], np.int64), case["points"][order], case["unit_box"].T[order],
                      weights[order], cells[np.argsort(cells.min(axis=1), kind="stable")]):
            array.tofile(file)
    return path


def adaptive(folder: Path) -> None:
    """The peer's time at our error is read off its own runs, on logarithmic scales."""
    stem, workload = prepare("sink", folder / "workloads"), WORKLOADS["sink"]
    result, reference = folder / "time_loop/result", folder / "time_loop/sink.reference"
    if not reference.exists():
        fastest(*HOST, "adaptive", stem, reference, f"time.rtol={REFERENCE_RTOL}", repeats=1)

    def measure(label: str, *command: object) -> tuple[float, float]:
        found, error = fastest(*command), error_of(result, reference)
        print(f"{label}: {found['total_s']:.2f} s, {found['steps']} steps, error {error:.1e}", flush=True)
        return np.log(error), np.log(found["total_s"])
    peer = [folder / "time_loop/peer-adaptive", "-case", stem.with_suffix(".petsc"), "-save", result, "-ts_max_time",
            workload.dt * workload.steps, *TS.split()]
    curves = [sorted(measure(f"PETSc {name} to {atol:g}", *peer, *words.split(), "-ts_atol", atol) for atol in TS_ATOLS)
              for name, words in TS_PEERS.items()]
    for rtol in TIME_RTOLS:
        error, seconds = measure(f"time.rtol={rtol:g}", *HOST, "adaptive", stem, result, f"time.rtol={rtol}")
        # Beyond its most accurate run, a peer is charged only that run's time.
        best = min(float(np.interp(error, [x for x, _ in curve], [y for _, y in curve])) for curve in curves)
        print(f"  our time over PETSc's at equal error: {np.exp(seconds - best):.2f}")


def conduction(folder: Path) -> None:
    body = write_body(prepare("block", folder / "workloads"))
    result, theirs = folder / "time_loop/result", folder / "time_loop/peer.result"
    best = np.inf
    for name, words in SNES_PEERS.items():
        found = fastest(folder / "time_loop/peer-conduction", "-case", body, "-save", theirs, *SNES.split(),
                        *words.split())
        print(f"PETSc {name}: {found}", flush=True)
        best = min(best, found["total_s"])
    for given in ("residual", "stiffness"):
        found = fastest(folder / "time_loop/bench-conduction", body, result, given)
        print(f"from the {given}: {found}\n  difference {error_of(result, theirs):.1e}, "
              f"our time over PETSc's: {found['total_s'] / best:.2f}", flush=True)


def periodic(folder: Path) -> None:
    found = fastest(*HOST, "periodic", prepare("sink", folder / "workloads"))
    print(f"periodic: {found}\n  over one period's solve: {found['total_s'] / found['forward_s']:.2f}")


def adjoint(folder: Path) -> None:
    for scheme in ("euler", "dg1"):
        found = fastest(*HOST, "adjoint", prepare("sink", folder / "workloads"), f"scheme={scheme}")
        print(f"adjoint of {scheme}: {found}\n  over the forward solve: {found['total_s'] / found['forward_s']:.2f}")


def reaction(folder: Path) -> None:
    for name, side in (("allen_cahn", 129), ("gray_scott", 101)):
        found = fastest(sys.executable, HERE / "reaction.py", name, side, ranks=1)
        print(f"{name}: {found}\n  over the loop with BiCGStab: {found['total_s'] / found['iterating_loop_s']:.2f}, "
              f"with SuperLU: {found['total_s'] / found['factoring_loop_s']:.2f}")


if __name__ == "__main__":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    tasks = {task.__name__: task for task in (adaptive, conduction, periodic, adjoint, reaction)}
    if not set(sys.argv[2:]) <= set(tasks):
        sys.exit(f"the tasks are {', '.join(tasks)}")
    for chosen in sys.argv[2:] or tasks:
        tasks[chosen](Path(sys.argv[1]))
