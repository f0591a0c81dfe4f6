"""Measures all that doc/performance.md shows, prints its tables, and draws its figure.

Usage: summary.py PROGRAMS FIGURE [meshes | grids | sizes | cores | auto]...
"""

import sys
from pathlib import Path

from cases import WORKLOADS
from compare import STEPPING, Contender, compare

DEFAULTS = "--no-peers --no-bddc"
THREADS = "--ranks 1 --threads 2"


def run(words: str, *variants: str) -> list[Contender]:
    return compare([*words.split(), "--programs", sys.argv[1], *(f"--also={variant}" for variant in variants)])


def fastest(contenders: list[Contender], group: str) -> Contender:
    return min((each for each in contenders if each.group == group), key=Contender.seconds)


def megabytes(contender: Contender) -> float:
    return float(contender.best["peak_mb"]) if contender.best else 0


def print_row(*cells: object) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def draw(ratios: dict[str, float]) -> None:
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stbddc", "font.size": 9})
    figure, plot = pyplot.subplots(figsize=(6, 2.2), layout="constrained")
    plot.bar_label(plot.barh(list(ratios), list(ratios.values())), fmt="%.2f", padding=2)
    plot.axvline(1, color="0.5")
    plot.invert_yaxis()
    plot.set(xlabel="our time over that of PETSc's fastest time loop", xlim=(0, 1.15 * max(1, *ratios.values())))
    figure.savefig(Path(sys.argv[2]), metadata={"Date": None})


def meshes() -> None:
    ratios = {}
    for name, workload in WORKLOADS.items():
        is_long = workload.steps > 500 or workload.contrast != 1
        contenders = run(f"{name} {THREADS} {'--no-bddc --repeats 1' if is_long else '--repeats 2'}")
        peer = fastest(contenders, STEPPING)
        print_row(name, peer.label, peer.seconds(), round(megabytes(peer)))
        for each in (each for each in contenders if not each.group):
            assert each.best
            print_row("", each.label, each.seconds() / peer.seconds(), round(megabytes(each)), each.best["error"],
                      each.best["callback_s"])
            if each.label == "defaults from matrices":
                ratios[name] = each.seconds() / peer.seconds()
    draw(ratios)


def grids() -> None:
    for workload in ("heat2d", "cdr2d", "heat3d", "mesh2d"):
        contenders = run(f"{workload} --stepping-only --repeats 2", "method=auto")
        best = {group: fastest(contenders, group) for group in dict.fromkeys(e.group for e in contenders if e.group)}
        print_row(workload, "seconds", "MB", *(f"over {group}" for group in best))
        for each in contenders:
            ratios = [] if each.group else [each.seconds() / peer.seconds() for peer in best.values()]
            print_row(each.label, each.seconds(), round(megabytes(each)), *ratios)


def sizes() -> None:
    print_row("a finer mesh", "unknowns", "time", "memory")
    for workload in ("block", "plate"):
        refine = 10 ** (1 / WORKLOADS[workload].dimension)
        base, large = (run(f"{workload} {DEFAULTS} {THREADS} --repeats 2 --refine {each}")[0] for each in (1, refine))
        assert base.best and large.best
        print_row(workload, large.best["unknowns"] / base.best["unknowns"], large.seconds() / base.seconds(),
                  megabytes(large) / megabytes(base))


def cores() -> None:
    print_row("over one core", "seconds on one", "two ranks", "two threads")
    for workload in ("block", "sink"):
        layouts = "--ranks 1", "--ranks 2", THREADS
        one, *two = (run(f"{workload} {DEFAULTS} {layout} --repeats 2")[0].seconds() for layout in layouts)
        print_row(workload, one, *(one / each for each in two))


def auto() -> None:
    print_row("method=auto", "scheme", "over the best method", "which is")
    for workload in ("block", "block2", "sink", "plate", "swirl"):
        for scheme in ("euler", "cn", "dg1"):
            chosen, _, *others = run(f"{workload} {DEFAULTS} {THREADS} --repeats 1 --set scheme={scheme}",
                                     "method=multigrid", "method=stbddc", "method=schwarz")
            best = min(others, key=Contender.seconds)
            print_row(workload, scheme, chosen.seconds() / best.seconds(), best.label)


if __name__ == "__main__":
    parts = {"meshes": meshes, "grids": grids, "sizes": sizes, "cores": cores, "auto": auto}
    for name in sys.argv[3:] or parts:
        parts[name]()
