"""Solves one unstructured workload as a Python host would, and prints one line of JSON.

Usage: unstructured.py STEM matrices|elements [steps=N] [time_ranks=N] [OPTION=VALUE]...
It is the problem that peer_matrices.c defines, timed from the matrices or elements in memory to the last step.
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

from cases import WORKLOADS, Workload
from simplices import Array

INTEGERS = ("unknowns", "iterations", "subdomains", "window", "slabs", "coarse_unknowns", "levels", "threads", "setups")
REALS = ("setup_s", "solve_s", "partition_s", "assembly_s", "factor_s", "coarse_setup_s", "load_s", "iterate_s",
         "callback_s", "residual", "error_estimate", "peak_memory_mb")
Load = Callable[[float], Array]


def make_load(workload: Workload, steps: int, weights: Array, unit_box: Array) -> Load:
    def gaussian(angle: float) -> Array:
        offsets = unit_box - [[0.5 + 0.25 * np.cos(angle)], [0.5 + 0.25 * np.sin(angle)], [0.5]]
        return np.asarray(weights * np.exp(-50 * np.einsum("xi,xi->i", offsets, offsets)))

    if not workload.is_pulsed:
        return lambda t: gaussian(2 * np.pi * t / (steps * workload.dt))
    shape = gaussian(0)
    return lambda t: shape * (0.1 if round(t / workload.dt) % 37 >= 15 else 1)


def solver_from_elements(case: dict[str, Any], load: Load, options: dict[str, str], time_ranks: int) -> stbddc.Solver:
    cells, size = case["dofs"].shape
    with stbddc.Context.create(None, time_ranks) as context, \
            stbddc.Mesh.create_whole(context, size * np.arange(cells + 1), case["dofs"].ravel()) as mesh:
        mesh.set_dirichlet(case["fixed"])
        mesh.set_coordinates(case["points"])
        with stbddc.Operator.create(mesh) as op:
            op.set_mass(stbddc.CONSTANT, lambda query, elements: case["element_mass"][elements])
            op.set_stiffness(stbddc.CONSTANT, lambda query, elements: case["element_stiffness"][elements])
            op.set_nodal_load(stbddc.VARIES_IN_TIME, stbddc.CONSISTENT, lambda query: load(query.get_time()))
            solver = stbddc.Solver.create(op)
    for key, value in options.items():
        solver.set_option(key, value)
    return solver


def megabytes(key: str) -> float:
    return float(Path("/proc/self/status").read_text().split(key + ":")[1].split()[0]) / 1024


def main(stem: Path, given_as: str, options: dict[str, str]) -> None:
    workload = WORKLOADS[stem.name.split("-")[0]]
    steps, time_ranks = int(options.pop("steps", workload.steps)), int(options.pop("time_ranks", 1))
    with np.load(stem.with_suffix(".npz")) as file:
        case = {key: file[key] for key in file if given_as == "elements" or not key.startswith("element_")}
    pattern = case["columns"], case["offsets"]
    mass, stiffness = (sparse.csr_matrix((case[key], *pattern)) for key in ("mass", "stiffness"))
    load = make_load(workload, steps, mass.diagonal(), case["unit_box"])

    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    held = megabytes("VmRSS")
    MPI.COMM_WORLD.Barrier()
    start = time.perf_counter()
    solver = (solver_from_elements(case, load, options, time_ranks) if given_as == "elements" else
              stbddc.create_solver(mass, stiffness, load, dirichlet=case["fixed"], options=options,
                                   time_ranks=time_ranks))
    with solver:
        solver.solve(workload.dt, steps)
        u = solver.get_state()[2]
        result: dict[str, Any] = {"workload": stem.name, "method": solver.get_text("method")}
        result |= {key: solver.get_integer(key) for key in INTEGERS}
        result |= {key: float(f"{solver.get_real(key):.3g}") for key in REALS}
    MPI.COMM_WORLD.Barrier()
    result |= {"total_s": round(time.perf_counter() - start, 4), "u_max": u.max(), "u_sum": u.sum(),
               "peak_mb": round(MPI.COMM_WORLD.allreduce(megabytes("VmHWM") - held))}
    reference = stem.with_suffix(f".{steps}.reference")
    if reference.exists() and options.get("scheme", "euler") == "euler":
        expected = np.fromfile(reference, ">f8", offset=8)
        result["error"] = np.abs(u[case["peer_order"]] - expected).max() / np.abs(expected).max()
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], dict(word.split("=", 1) for word in sys.argv[3:]))
