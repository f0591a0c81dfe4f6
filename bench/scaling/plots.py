"""The figures of doc/scaling.md and doc/internals/multilevel.md."""

import math
from dataclasses import replace
from pathlib import Path

import matplotlib

import strong
from cluster import LATENCIES, Cluster
from model import Model
from timeline import Spans, merge
from weak import Series

matplotlib.use("svg")
matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stbddc", "font.size": 9})
from matplotlib import pyplot  # noqa: E402

RED, BLUE, GREEN = "#c0504d", "#2a6fb0", "#3c8d50"


def plot_strong(cluster: Cluster, path: Path) -> None:
    figure, axes = pyplot.subplots(len(LATENCIES), len(strong.CELLS), figsize=(8, 6), sharex=True, sharey=True,
                                   layout="tight")
    for row, (network, latency) in zip(axes, LATENCIES.items()):
        for plot, (problem, cells) in zip(row, strong.CELLS.items()):
            for (method, label), colour in zip(strong.METHODS.items(), (RED, BLUE, GREEN)):
                for filtered, style in (True, "o-"), (False, "x:"):
                    times = {ranks: strong.best_seconds(cluster, problem, method, ranks, network, filtered)
                             for ranks in strong.RANKS}
                    known = {ranks: time for ranks, time in times.items() if math.isfinite(time)}
                    plot.plot(list(known), list(known.values()), style, color=colour, markersize=4,
                              label=label if filtered else "unfiltered" if colour == GREEN else None)
            plot.set(title=f"{' x '.join(map(str, cells))} cells, latency {1e6 * latency:g} µs (simulated)",
                     xscale="log", yscale="log")
            plot.set_xticks(strong.RANKS[::2], map(str, strong.RANKS[::2]))
            plot.tick_params(axis="x", which="minor", bottom=False)
            plot.grid(alpha=0.3)
        row[0].set_ylabel(f"seconds for {strong.STEPS} steps")
    for plot in axes[-1]:
        plot.set_xlabel("simulated ranks")
    axes[0][0].legend()
    figure.savefig(path, metadata={"Date": None})


def plot_weak(series: Series, path: Path) -> None:
    figure, (time, memory) = pyplot.subplots(1, 2, figsize=(8, 2.8), layout="tight")
    ranks, runs, first = [weak.side ** 3 for weak in series], list(series.values()), next(iter(series))
    model, sides = Model.fit_without_largest(series), range(first.side, 17)
    time.plot(ranks, [run["total_s"] for run in runs], "o", color=BLUE, label="simulated")
    time.plot([side ** 3 for side in sides], [model.seconds(replace(first, side=side)) for side in sides], ":",
              color=BLUE, label="cost model, fitted without the largest run")
    memory.plot(ranks, [run["fine_mb"] for run in runs], "o-", color=BLUE, label="fine ranks")
    memory.plot(ranks, [run["coarse_mb"] for run in runs], "x--", color=RED, label="coarse ranks")
    for plot, label in (time, "seconds"), (memory, "most MB on a rank"):
        plot.set(title=f"{first.problem}, {first.levels} levels (simulated)", xlabel="fine ranks", ylabel=label,
                 xscale="log", ylim=(0, 1.1 * plot.get_ylim()[1]))
        plot.legend()
    figure.savefig(path, metadata={"Date": None})


def plot_timeline(rows: dict[str, Spans], path: Path) -> None:
    """All of it, and below that its end, where the iterations are."""
    figure, axes = pyplot.subplots(2, 1, figsize=(8, 3.4), layout="tight")
    end = max(span[1] for spans in rows.values() for span in spans)
    for plot, start in zip(axes, (0, 0.92 * end)):
        for row, spans in enumerate(rows.values()):
            shown = merge([span for span in spans if span[1] > start], (end - start) / 2000)
            times = [1e3 * time for span in shown for time in (*span, math.nan)]
            plot.plot(times, [row] * len(times), color=RED if row else BLUE, linewidth=16, solid_capstyle="butt")
        plot.set(yticks=range(len(rows)), yticklabels=list(rows),
                 xlim=(1e3 * start, 1e3 * end), ylim=(-0.6, len(rows) - 0.4))
    axes[0].set_title("When ranks compute (simulated)")
    axes[1].set_xlabel("milliseconds")
    figure.savefig(path, metadata={"Date": None})
