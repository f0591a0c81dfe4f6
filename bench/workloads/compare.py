"""Times a workload with stbddc and with PETSc, one after the other on the same two cores, and prints the ratios."""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cases import WORKLOADS, prepare

Result = dict[str, Any]

# u_max and u_sum at the standard sizes, on which PETSc and SciPy agree.
REFERENCE = {
    "heat2d": (2.285224142e-3, 21.95433828),
    "cdr2d": (7.389188085e-2, 437.6003579),
    "heat3d": (8.039895468e-4, 2.527457772),
    "steady3d": (5.623375631e-2, 5284.145009),
}
TOLERANCE = 1e-5
PROMISED_ERROR = 1e-4  # of every DOF on an unstructured mesh, as doc/accuracy.md states it

STEPPING, BDDC, ALL_AT_ONCE = "PETSc's fastest stepping", "stepping with PCBDDC", "PETSc all at once"
PROJECTED = "-ksp_guess_type fischer -ksp_guess_fischer_model 1,20"

# For each workload: the group, the ranks and the arguments of the peer's contenders.
HEAT_2D = [(STEPPING, 2, f"amg {PROJECTED}"), (STEPPING, 1, "direct"), (STEPPING, 1, "native"),
           (ALL_AT_ONCE, 2, "st-amg")]
PEERS = {
    "heat2d": [*HEAT_2D, (BDDC, 2, "bddc")],
    "mesh2d": HEAT_2D,
    "cdr2d": [(STEPPING, 2, "jacobi"), (STEPPING, 2, "jacobi -extrapolate"), (STEPPING, 2, "ilu -extrapolate"),
              (BDDC, 2, "bddc"), (ALL_AT_ONCE, 2, "st-ras")],
    "heat3d": [(STEPPING, 2, f"jacobi {PROJECTED}"), (STEPPING, 2, f"ilu {PROJECTED}"), (BDDC, 2, "bddc"),
               (ALL_AT_ONCE, 2, "st-ras")],
    "steady3d": [("PCBDDC", 2, "bddc"), ("BoomerAMG", 2, "amg"), ("Jacobi", 2, "jacobi")],
}

ICC = (2, f"-pc_type bjacobi -sub_pc_type icc {PROJECTED}")
CHOLMOD = (1, "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type cholmod")
CHOLESKY = (1, "-ksp_type preonly -pc_type cholesky -pc_factor_mat_ordering_type nd")
BOOMERAMG = (2, f"-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
                f"-pc_hypre_boomeramg_P_max 4 {PROJECTED}")
BICGSTAB = (2, "-ksp_type bcgs -pc_type bjacobi")
UNSTRUCTURED_PEERS = {
    "block": {"CG, ICC": ICC},
    "block2": {"CG, ICC": ICC},
    "sink": {"CHOLMOD": CHOLMOD, "CG, ICC": ICC, "CG, BoomerAMG": BOOMERAMG},
    "plate": {"CHOLMOD": CHOLMOD, "its own Cholesky": CHOLESKY, "CG, BoomerAMG": BOOMERAMG},
    "swirl": {"BiCGStab, ILU": BICGSTAB, "BiCGStab, ILU, projected": (2, f"{BICGSTAB[1]} {PROJECTED}"),
              "its own LU": (1, "-ksp_type preonly -pc_type lu")},
    "pulse": {"CG, BoomerAMG": BOOMERAMG},  # ICC takes several times as long
    "elbow": {"CG, ICC": ICC, "CHOLMOD": CHOLMOD, "CG, BoomerAMG": BOOMERAMG},
}

# These run beside the peers too.
OTHER_METHODS = ("schwarz", "multigrid")

# A run that takes this many times as long as ours is timed once: its noise cannot change the picture.
FAR_SLOWER = 8


@dataclass
class Contender:
    group: str
    label: str
    ranks: int
    threads: int
    command: list[str]
    best: Result | None = None

    def seconds(self) -> float:
        return float(self.best["total_s"]) if self.best else float("inf")


def run(contender: Contender) -> Result:
    environment = os.environ | {
        "OMP_NUM_THREADS": str(contender.threads), "OPENBLAS_NUM_THREADS": "1",
        "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_hwloc_base_binding_policy": "none",
        "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    }
    command = ["mpiexec", "-n", str(contender.ranks), *contender.command]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    result: Result = json.loads(done.stdout.splitlines()[-1])
    return result


def grid_contenders(arguments: argparse.Namespace) -> list[Contender]:
    sizes = {key: value for key in ("cells", "steps") if (value := getattr(arguments, key))}
    ours = [str(arguments.programs / "bench-workload"), arguments.workload, *(f"{k}={v}" for k, v in sizes.items()),
            "method=stbddc", *arguments.set]
    ranks, threads = arguments.ranks or 2, arguments.threads
    contenders = [Contender("", " ".join(["stbddc", *arguments.set]), ranks, threads, ours)]
    contenders += [Contender("", f"stbddc {also}", ranks, threads, ours + also.split()) for also in arguments.also]
    if arguments.no_peers:
        return contenders
    if not arguments.stepping_only:
        contenders += [Contender("", method, ranks, threads, [*ours, f"method={method}"]) for method in OTHER_METHODS]
    peer = [str(arguments.programs / "peer-petsc"), "-workload", arguments.workload]
    peer += [word for key, value in sizes.items() for word in (f"-{key}", str(value))]
    peer += [] if arguments.workload == "steady3d" else ["-moving"]
    for group, count, method in PEERS[arguments.workload]:
        if group == STEPPING or not arguments.stepping_only:
            label = "PETSc " + method.replace(PROJECTED, "with a projected guess")
            contenders.append(Contender(group, label, count, 1, [*peer, "-method", *method.split()]))
    return contenders


def unstructured_contenders(arguments: argparse.Namespace) -> list[Contender]:
    """BDDC comes first, as on the grids. Unless the ranks are given, we run both on two threads and on two ranks."""
    workload = WORKLOADS[arguments.workload]
    stem = prepare(arguments.workload, arguments.programs, arguments.refine)
    steps = arguments.steps or workload.steps
    variants = {} if arguments.no_bddc else {"BDDC from elements": "elements method=stbddc"}
    if arguments.no_bddc or not arguments.no_peers:
        variants |= {"defaults from matrices": "matrices", "defaults from elements": "elements"}
    variants |= {also: f"matrices {also}" for also in arguments.also}
    host = [sys.executable, str(Path(__file__).parent / "unstructured.py"), str(stem)]
    layouts = [(arguments.ranks, arguments.threads)] if arguments.ranks else [(1, 2), (2, 1)]
    contenders = [Contender("", label, ranks, threads, [*host, *words.split(), f"steps={steps}", *arguments.set])
                  for label, words in variants.items() for ranks, threads in layouts]
    if arguments.no_peers:
        return contenders
    peer = [str(arguments.programs / "peer-matrices"), "-case", str(stem.with_suffix(".petsc")),
            "-dt", str(workload.dt), "-steps", str(steps), *(["-pulse"] if workload.is_pulsed else [])]
    peers = [Contender(STEPPING, f"PETSc {label}", ranks, 1, peer + words.split())
             for label, (ranks, words) in UNSTRUCTURED_PEERS[arguments.workload].items()]
    reference = stem.with_suffix(f".{steps}.reference")
    if not reference.exists():
        run(replace(peers[0], command=[*peers[0].command, "-ksp_rtol", "1e-10", "-save", str(reference)]))
    return contenders + peers


def check_answer(label: str, result: Result, expected: tuple[float, float]) -> None:
    if "error" in result:
        if not result["error"] <= PROMISED_ERROR:
            sys.exit(f"{label}: the error is {result['error']}")
        return
    for key, value in zip(("u_max", "u_sum"), expected):
        if not abs(result[key] - value) <= TOLERANCE * abs(value):
            sys.exit(f"{label}: {key} is {result[key]}, not {value}")


def measure(contenders: list[Contender], repeats: int, expected: tuple[float, float] | None) -> None:
    """Keeps each one's fastest run. Without reference values, all must agree with the first.

    Each one's runs follow each other: a virtual machine can take longer to hand out idle memory than the solve takes.
    """
    for contender in contenders:
        for turn in range(repeats):
            if turn and contender.seconds() > FAR_SLOWER * contenders[0].seconds():
                break
            result = run(contender)
            expected = expected or (result["u_max"], result["u_sum"])
            if contender.group:
                # The peer's tolerance is for each step or window, and its error may add up to more.
                result["error"] = abs(result["u_sum"] / expected[1] - 1)
                if not result["error"] < 100 * TOLERANCE:
                    sys.exit(f"{contender.label}: u_sum is {result['u_sum']}, not {expected[1]}")
            else:
                check_answer(contender.label, result, expected)
            if result["total_s"] < contender.seconds():
                contender.best = result


def report(contenders: list[Contender]) -> Result:
    print(f"{'':48}{'ranks':>6}{'seconds':>9}{'iterations':>12}{'MB':>7}")
    for each in contenders:
        assert each.best
        iterations, megabytes = each.best["iterations"], each.best["peak_mb"]
        print(f"{each.label:48}{each.ranks:6}{each.seconds():9.3f}{iterations:12}{megabytes:7.0f}")
    ratios = {}
    for group in dict.fromkeys(each.group for each in contenders if each.group):
        fastest = min(each.seconds() for each in contenders if each.group == group)
        ratios[group] = round(contenders[0].seconds() / fastest, 3)
        variants = [each for each in contenders[1:] if not each.group]
        others = "".join(f", {each.seconds() / fastest:.3f} ({each.label}, {each.ranks})" for each in variants)
        print(f"our time over {group}: {ratios[group]:.3f}{others}")
    assert contenders[0].best
    return contenders[0].best | ({"ratios": ratios} if ratios else {})


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("workload", choices=[*WORKLOADS, *PEERS])
    parser.add_argument("--no-peers", action="store_true", help="run stbddc alone")
    parser.add_argument("--stepping-only", action="store_true", help="leave out the slow peers, and our other methods")
    parser.add_argument("--no-bddc", action="store_true", help="on an unstructured mesh, leave out method=stbddc")
    parser.add_argument("--cells", type=int, help="of a grid, in each direction")
    parser.add_argument("--refine", type=float, default=1, help="divides an unstructured mesh's cell size")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="an option for stbddc")
    parser.add_argument("--also", action="append", default=[], metavar="'KEY=VALUE ...'",
                        help="time stbddc with these further options too")
    parser.add_argument("--ranks", type=int, help="of stbddc (2; on an unstructured mesh two threads run too)")
    parser.add_argument("--threads", type=int, default=1, help="on each of them (1)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, of which the fastest counts (3)")
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    return parser.parse_args(words)


def compare(words: list[str]) -> list[Contender]:
    arguments = parse(words)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    contenders = (unstructured_contenders if arguments.workload in WORKLOADS else grid_contenders)(arguments)
    is_standard = not arguments.cells and not arguments.steps
    measure(contenders, max(1, arguments.repeats), REFERENCE.get(arguments.workload) if is_standard else None)
    return contenders


if __name__ == "__main__":
    print(json.dumps(report(compare(sys.argv[1:]))))
