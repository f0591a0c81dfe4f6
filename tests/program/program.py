"""Runs the stbddc program, whose path is the first argument of the test, inside a temporary folder."""

import array
import base64
import csv
import json
import os
import resource
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

TESTS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(TESTS / "support"))
import tap  # noqa: E402

PROGRAM = Path(sys.argv[1]).resolve()
MESHES = TESTS / "fem/meshes"
GIGABYTE = {resource.RLIMIT_AS: 10**9}


def command(flags, *words, ranks=1):
    """`flags` is split as a shell would; `words` are taken as they are."""
    launcher = [TESTS / "support/mpi-run", str(ranks)] if ranks > 1 else []
    return [*launcher, PROGRAM, "solve", *shlex.split(flags), *words]


def run(flags, *words, ranks=1, limits=None, variables=None, **options):
    def set_limits():
        for kind, size in (limits or {}).items():
            resource.setrlimit(kind, (size, size))

    # The BLAS maps buffers for each core, which on a large machine would exceed a limit by themselves.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **(variables or {})}
    return subprocess.run(command(flags, *words, ranks=ranks), capture_output=True, text=True, errors="replace",
                          timeout=100, preexec_fn=set_limits, env=environment, **options)


def solve(flags, *words, **options):
    done = run(flags + " --json", *words, **options)
    assert done.returncode == 0 and not done.stderr, f"{done.args}: status {done.returncode}\n{done.stderr}"
    result = json.loads(done.stdout)
    assert result["converged"] is True
    return result


def refused(cause, flags, *words, status=2, **options):
    """The run must print nothing but one message with the cause."""
    done = run(flags, *words, **options)
    messages = [line for line in done.stderr.splitlines() if line.startswith("stbddc: ")]
    assert done.returncode == status and not done.stdout, f"{done.args}: status {done.returncode}\n{done.stderr}"
    assert len(messages) == 1 and cause in messages[0], f"{done.args}: no {cause!r} in\n{done.stderr}"


def gmsh_file(nodes, *elements):
    """Version 2. An element is its type, its physical group and its nodes."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)),
             *(f"{tag} {x} {y} {z}" for tag, (x, y, z) in enumerate(nodes, 1)), "$EndNodes", "$Elements",
             str(len(elements)),
             *(" ".join(map(str, (tag, kind, 1, *rest))) for tag, (kind, *rest) in enumerate(elements, 1)),
             "$EndElements"]
    return "\n".join(lines).encode()


def vtu_arrays(path):
    arrays = {}
    for element in ElementTree.parse(path).iter("DataArray"):
        data = base64.b64decode(element.text, validate=True)
        assert array.array("Q", data[:8])[0] == len(data) - 8
        code = {"Float64": "d", "Int64": "q", "Int32": "i", "UInt8": "B"}[element.get("type")]
        arrays[element.get("Name")] = array.array(code, data[8:])
    return arrays


def history(path):
    """The columns of a CSV file, by their names."""
    with open(path, newline="", encoding="utf-8-sig") as file:
        names, *rows = (row for row in csv.reader(file) if row)
    return {name: [float(cell) for cell in cells] for name, *cells in zip(names, *rows, strict=True)}


def close(value, expected, tolerance=1e-8):
    assert abs(value - expected) <= tolerance * max(abs(expected), 1), f"{value} is not {expected}"


def main(namespace):
    """Runs the functions that a module defines, except those that begin with an underscore."""
    tests = [(name, test) for name, test in namespace.items()
             if getattr(test, "__module__", "") == "__main__" and callable(test) and not name.startswith("_")]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        sys.exit(tap.run(tests))
