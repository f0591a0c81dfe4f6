"""The figures of doc/internals/multilevel.md."""

import math
from pathlib import Path

import matplotlib

from cluster import Case, Result
from model import Model
from timeline import Spans, merge

matplotlib.use("svg")
matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stbddc", "font.size": 9})
from matplotlib import pyplot  # noqa: E402

COLOURS = {2: "#c0504d", 3: "#2a6fb0"}
MODELLED_SIDES = range(4, 33, 2)


def plot_scaling(problems: dict[str, list[Result]], path: Path) -> None:
    figure, axes = pyplot.subplots(2, len(problems), figsize=(4 * len(problems), 5), squeeze=False, layout="tight")
    for (problem, runs), (time, memory) in zip(problems.items(), axes.T):
        model = Model.fit(runs)
        for levels, colour in COLOURS.items():
            own = [run for run in runs if run["levels"] == levels]
            ranks = [run["fine_ranks"] for run in own]
            time.plot(ranks, [run["total_s"] for run in own], "o", color=colour, label=f"{levels} levels")
            time.plot([side ** 3 for side in MODELLED_SIDES],
                      [model.seconds(Case(problem, side, runs[0]["cells"], levels)) for side in MODELLED_SIDES],
                      ":", color=colour, label="cost model")
            memory.plot(ranks, [run["fine_mb"] for run in own], "o-", color=colour, label=f"{levels} levels, fine")
            memory.plot(ranks, [run["coarse_mb"] for run in own], "x--", color=colour, label="coarse")
        time.set(title=f"{problem} (simulated)", ylabel="seconds", xscale="log", ylim=(0, 4 * runs[0]["total_s"]))
        memory.set(xlabel="fine ranks", ylabel="most MB on a rank", ylim=(0, None))
        time.legend()
        memory.legend()
    figure.savefig(path, metadata={"Date": None})


def plot_timeline(rows: dict[str, Spans], path: Path) -> None:
    """All of it, and below that its end, where the iterations are."""
    figure, axes = pyplot.subplots(2, 1, figsize=(8, 3.4), layout="tight")
    end = max(span[1] for spans in rows.values() for span in spans)
    for plot, start in zip(axes, (0, 0.92 * end)):
        for row, spans in enumerate(rows.values()):
            shown = merge([span for span in spans if span[1] > start], (end - start) / 2000)
            times = [1e3 * time for span in shown for time in (*span, math.nan)]
            plot.plot(times, [row] * len(times), color=COLOURS[2 if row else 3], linewidth=16, solid_capstyle="butt")
        plot.set(yticks=range(len(rows)), yticklabels=list(rows),
                 xlim=(1e3 * start, 1e3 * end), ylim=(-0.6, len(rows) - 0.4))
    axes[0].set_title("When ranks compute (simulated)")
    axes[1].set_xlabel("milliseconds")
    figure.savefig(path, metadata={"Date": None})
