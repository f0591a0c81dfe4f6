"""Runs bench-scaling on a modelled cluster, with SimGrid. The cores compute as fast as this machine's."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Result = dict[str, Any]

# The seconds between any two nodes. SimGrid's model of MPI doubles them for short messages.
LATENCIES = {"fast": 1e-6, "slow": 1e-5}
SEND_SECONDS = 5e-7

# Each rank has a node of its own, and messages do not compete for its link.
PLATFORM = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-{last}" speed="1Gf" bw="100Gbps" lat="{half_latency}s"
           sharing_policy="FATPIPE"/>
</platform>
"""

SETTINGS = {"smpi/ois": f"0:{SEND_SECONDS}:8e-11", "smpi/host-speed": "1Gf", "smpi/privatization": "no",
            "network/crosstraffic": "0", "contexts/stack-size": "1024",
            # SimGrid's own collectives are linear in the ranks, unlike those of any real MPI.
            "smpi/allreduce": "rdb", "smpi/bcast": "binomial_tree", "smpi/barrier": "ompi_recursivedoubling",
            # stopwatch.c times the computation, and reading the clock must not let another rank run.
            "smpi/simulate-computation": "no", "smpi/wtime": "0",
            # SimGrid 3.32 searches an ever longer list for each buffered send, so here every send waits for its match.
            "smpi/send-is-detached-thresh": "0"}

# All ranks share one heap, and glibc's malloc lets one of them tidy up after all the others.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "LD_PRELOAD": "libjemalloc.so.2"}


@dataclass(frozen=True)
class Case:
    """The arguments of bench-scaling, under a name that identifies them."""

    name: str
    cells: tuple[int, ...]
    blocks: tuple[int, ...]
    space_ranks: int
    time_ranks: int
    steps: int
    end: float
    options: tuple[str, ...]
    size: float = 1
    flow: bool = False
    coarse_ranks: int = 0
    sample: int = 0

    @property
    def ranks(self) -> int:
        return (self.space_ranks + self.coarse_ranks) * self.time_ranks

    @property
    def arguments(self) -> list[str]:
        numbers = (self.size, self.steps, self.end, int(self.flow), self.time_ranks, self.coarse_ranks, self.sample)
        return ["x".join(map(str, self.cells)), "x".join(map(str, self.blocks)), *map(str, numbers), *self.options]


class Cluster:
    """Keeps every run as a line of `runs.jsonl`, and the least times of each case's stretches in a folder beside it.
    Every run also gets the solver's `options`. Runs with other options do not compare, so they get their own folder."""

    def __init__(self, program: Path, folder: Path, options: Sequence[str] = ()):
        self.program, self.options, self.folder = program.resolve(), options, folder.joinpath(*options)
        self.log = self.folder / "runs.jsonl"
        self.folder.mkdir(parents=True, exist_ok=True)

    def runs(self, case: Case) -> list[Result]:
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        return [run for run in map(json.loads, lines) if run["case"] == case.name]

    def latest(self, case: Case, network: str = "fast", filtered: bool = True) -> Result | None:
        return next((run for run in self.runs(case)[::-1] if (run["network"], run["filtered"]) == (network, filtered)),
                    None)

    def seconds(self, case: Case, network: str = "fast", filtered: bool = True) -> float:
        """Infinite if that has not been run."""
        run = self.latest(case, network, filtered)
        return run["total_s"] if run else math.inf

    def require(self, case: Case, network: str, filtered: bool, nth: int = 1) -> None:
        """Makes sure of such a run that is at least the case's nth, so that the filter has so many to choose from."""
        while (self.latest(case, network, filtered) or {"nth": 0})["nth"] < nth:
            count = len(self.runs(case))
            run = {"case": case.name, "network": network, "filtered": filtered and count > 0, "nth": count + 1}
            line = json.dumps({**run, **self.simulate(case, network, filtered)})
            print(line, file=sys.stderr)
            with self.log.open("a") as log:
                print(line, file=log)

    def simulate(self, case: Case, network: str, filtered: bool, each_message: bool = False,
                 trace: Path | None = None) -> Result:
        """With `each_message`, reductions too are simulated message by message; see reductions.c."""
        folder = self.folder / "stretches" / case.name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "cluster.xml").write_text(PLATFORM.format(last=case.ranks - 1, half_latency=LATENCIES[network] / 2))
        (folder / "hosts").write_text("".join(f"node{i}\n" for i in range(case.ranks)))
        command = ["smpirun", "-np", str(case.ranks), "-platform", "cluster.xml", "-hostfile", "hosts",
                   *(["-trace", "-trace-file", str(trace), "--cfg=tracing/precision:9"] if trace else []),
                   *(f"--cfg={key}:{value}" for key, value in SETTINGS.items()), str(self.program), *case.arguments,
                   *self.options]
        environment = {**os.environ, **ENVIRONMENT}
        if not filtered:
            environment["STOPWATCH_UNFILTERED"] = "1"
        if not each_message:
            environment["ROUND_SECONDS"] = str(2 * LATENCIES[network] + SEND_SECONDS)
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=environment)
        lines = [line for line in run.stdout.splitlines() if line.startswith("{")]
        if run.returncode or not lines:
            sys.exit(f"the simulation of {case.name} failed:\n{run.stderr[-2000:]}")
        result: Result = json.loads(lines[-1])
        return result
