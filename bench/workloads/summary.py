"""Measures all that doc/performance.md shows, prints its tables, and draws its figure.

Usage: summary.py PROGRAMS FIGURE [peers | sizes | cores | auto]...
"""

import sys
from pathlib import Path

from compare import STEPPING, Contender, compare

VARIANTS = ("sharing=off",)
CLOSE_REPEATS = 8  # where the differences are no larger than the noise of three runs
HAND_SET = {
    "heat2d": ("window=160 slabs=16", "window=80 slabs=16", "window=40 slabs=8", "subdomains=144"),
    "cdr2d": ("window=64 slabs=8", "window=120 slabs=16", "subdomains=144", "bddc.degree=1"),
    "heat3d": ("window=32 slabs=8", "window=32 slabs=16", "subdomains=128", "method=schwarz"),
    "heat2d --cells 16 --steps 3": ("method=sequential", "slabs=3", "slabs=1"),
    "heat2d --cells 16 --steps 3 --ranks 1": ("method=sequential", "slabs=3", "slabs=1"),
}


def run(words: str, *variants: str) -> list[Contender]:
    return compare([*words.split(), "--programs", sys.argv[1], *(f"--also={variant}" for variant in variants)])


def fastest(contenders: list[Contender], group: str) -> Contender:
    return min((each for each in contenders if each.group == group), key=Contender.seconds)


def megabytes(contender: Contender) -> float:
    return float(contender.best["peak_mb"]) if contender.best else 0


def print_row(*cells: object) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def draw(seconds: dict[str, dict[str, float]]) -> None:
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stbddc", "font.size": 9})
    figure, axes = pyplot.subplots(1, len(seconds), figsize=(9, 1.9), sharey=True, layout="constrained")
    labels = list(dict.fromkeys(label for times in seconds.values() for label in times))
    for plot, (workload, times) in zip(axes, seconds.items()):
        places = [-labels.index(label) for label in times]
        bars = plot.barh(places, list(times.values()), color=["C0" if place == 0 else "0.7" for place in places])
        plot.bar_label(bars, fmt="%.2f", padding=2)
        plot.set(title=workload, xlabel="seconds on two cores", xlim=(0, 1.3 * max(times.values())))
    axes[0].set_yticks([-place for place in range(len(labels))], labels)
    figure.savefig(Path(sys.argv[2]), metadata={"Date": None})


def peers() -> None:
    seconds = {}
    for workload in ("heat2d", "cdr2d", "heat3d", "mesh2d", "steady3d"):
        contenders = run(workload, *VARIANTS)
        best = {group: fastest(contenders, group) for group in dict.fromkeys(e.group for e in contenders if e.group)}
        print_row(workload, "seconds", "MB", *(f"over {group}" for group in best))
        for each in contenders:
            ratios = [] if each.group else [each.seconds() / peer.seconds() for peer in best.values()]
            print_row(each.label, each.seconds(), round(megabytes(each)), *ratios)
        if STEPPING in best:
            seconds[workload] = {"stbddc": contenders[0].seconds()} | {g: peer.seconds() for g, peer in best.items()}
    draw(seconds)


def sizes() -> None:
    print_row("size that divides badly", "seconds", f"over {STEPPING}")
    for words in ("heat2d --cells 239 --steps 157", "cdr2d --cells 241 --steps 113", "heat3d --cells 47 --steps 61"):
        contenders = run(f"{words} --stepping-only")
        print_row(words, contenders[0].seconds(), contenders[0].seconds() / fastest(contenders, STEPPING).seconds())
    print_row("ten times as large", "time", "memory")
    for workload, steps, cells in (("heat2d", 1600, 759), ("cdr2d", 1200, 759), ("heat3d", 640, 103)):
        base = run(f"{workload} --no-peers")[0]
        for words in (f"{workload} --steps {steps}", f"{workload} --cells {cells}"):
            large = run(f"{words} --no-peers --repeats {1 if '--steps' in words else 2}")[0]
            print_row(words, large.seconds() / base.seconds(), megabytes(large) / megabytes(base))


def cores() -> None:
    print_row("over one core", "seconds on one", "two ranks", "two threads")
    for workload in ("heat2d", "cdr2d", "heat3d"):
        one, *two = (run(f"{workload} --no-peers {cores}")[0].seconds()
                     for cores in ("--ranks 1", "--ranks 2", "--ranks 1 --threads 2"))
        print_row(workload, one, *(one / each for each in two))


def auto() -> None:
    print_row("method=auto", "over the best set by hand", "which is")
    for words, variants in HAND_SET.items():
        default, chosen, *others = run(f"{words} --no-peers --repeats {CLOSE_REPEATS}", "method=auto", *variants)
        best = min(default, *others, key=Contender.seconds)
        print_row(words, chosen.seconds() / best.seconds(), best.label)


if __name__ == "__main__":
    parts = {"peers": peers, "sizes": sizes, "cores": cores, "auto": auto}
    for name in sys.argv[3:] or parts:
        parts[name]()
