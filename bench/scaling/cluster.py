"""Runs bench-scaling on a modelled cluster, with SimGrid. The cores compute as fast as this machine's."""

import json
import math
import os
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

Result = dict[str, Any]

# Each rank has a node of its own, and each pair a link: with shared links, SimGrid is too slow for 512 ranks with 26
# neighbours each. In their place, a message costs its sender and its receiver 0.5 us and its bytes at 100 Gb/s.
PLATFORM = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <zone id="cluster" routing="Full">{hosts}{links}{routes}</zone>
</platform>
"""

# SimGrid's own collectives are linear in the ranks, unlike those of any real MPI.
SETTINGS = {"smpi/os": "0:5e-7:8e-11", "smpi/ois": "0:5e-7:8e-11", "smpi/or": "0:5e-7:8e-11",
            "smpi/host-speed": "1Gf", "smpi/privatization": "no", "smpi/allreduce": "redbcast",
            "smpi/reduce": "binomial", "smpi/alltoall": "bruck",
            "smpi/allgather": "bruck", "smpi/bcast": "binomial_tree",
            "smpi/barrier": "ompi_recursivedoubling", "contexts/stack-size": "1024",
            # stopwatch.c times the computation, and reading the clock must not let another rank run.
            "smpi/simulate-computation": "no", "smpi/wtime": "0",
            # SimGrid 3.32 searches an ever longer list for each buffered send, so here every send waits for its match.
            "smpi/send-is-detached-thresh": "0"}

# All ranks share one heap, and glibc's malloc lets one of them tidy up after all the others.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "LD_PRELOAD": "libjemalloc.so.2"}


@dataclass(frozen=True)
class Case:
    """`side` subdomains along each axis of a cube, or of a square and of time: side^3 fine ranks either way."""

    problem: str
    side: int
    cells: int
    levels: int

    @property
    def slabs(self) -> int:
        return 0 if self.problem == "steady" else self.side

    @property
    def subdomains(self) -> int:
        return self.side ** (2 if self.slabs else 3)

    @property
    def coarse_ranks(self) -> int:
        """In space: one for the last level, and about one for each subdomain of the level between."""
        return 1 + (self.levels > 2) * round(math.sqrt(self.subdomains))

    @property
    def ranks(self) -> int:
        return (self.subdomains + self.coarse_ranks) * max(self.slabs, 1)


def describe_cluster(nodes: int) -> str:
    pairs = [(i, j) for i in range(nodes) for j in range(i)]
    return PLATFORM.format(
        hosts="".join(f'<host id="node{i}" speed="1Gf"/>\n' for i in range(nodes)),
        links="".join(f'<link id="{i}-{j}" bandwidth="100Gbps" latency="1us"/>\n' for i, j in pairs),
        routes="".join(f'<route src="node{i}" dst="node{j}"><link_ctn id="{i}-{j}"/></route>\n' for i, j in pairs))


def simulate(program: Path, case: Case, repeats: int, trace: Path | None = None) -> Result:
    """The last run, in which each stretch of computation takes the least time that it took in any."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cluster.xml").write_text(describe_cluster(case.ranks))
        Path(folder, "hosts").write_text("".join(f"node{i}\n" for i in range(case.ranks)))
        numbers = (2 if case.slabs else 3, case.side, case.slabs, case.cells, case.coarse_ranks)
        command = ["smpirun", "-np", str(case.ranks), "-platform", "cluster.xml", "-hostfile", "hosts",
                   *(["-trace", "-trace-file", str(trace), "--cfg=tracing/precision:9"] if trace else []),
                   *(f"--cfg={key}:{value}" for key, value in SETTINGS.items()),
                   str(program.resolve()), *map(str, numbers), f"bddc.levels={case.levels}"]
        for _ in range(repeats):
            run = subprocess.run(command, cwd=folder, capture_output=True, text=True,
                                 env={**os.environ, **ENVIRONMENT})
            lines = [line for line in run.stdout.splitlines() if line.startswith("{")]
            if run.returncode or not lines:
                sys.exit(f"the simulation of {case} failed:\n{run.stderr[-2000:]}")
    return {**asdict(case), "fine_ranks": case.side ** 3, "ranks": case.ranks, **json.loads(lines[-1])}
