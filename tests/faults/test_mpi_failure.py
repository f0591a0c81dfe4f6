"""A failed MPI call ends the job, also where the host has asked MPI to return its errors."""

import re
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(TESTS / "support"))
import tap  # noqa: E402


def _run(call, method):
    options = f"subdomains=4 slabs=2 method={method}"
    return subprocess.run([TESTS / "support/mpi-run", "2", sys.argv[1], str(call), options],
                          capture_output=True, text=True, timeout=60)


def a_failed_call_never_leads_to_an_answer():
    for method in ("stbddc", "schwarz"):
        calls, difference = _run(0, method).stdout.split()
        assert float(difference) < 1e-5
        for call in range(1, int(calls), int(calls) // 3):
            done = _run(call, method)
            assert done.returncode != 0 and not re.search(r"^\d+ \S+$", done.stdout, re.MULTILINE), (call, done.stdout)


def the_library_checks_the_result_of_every_call():
    cannot_communicate = "MPI_(Initialized|Finalized|Comm_f2c|Comm_fromint|Comm_set_errhandler|Comm_call_errhandler)"
    for source in (TESTS.parent / "lib").rglob("*.c"):
        for statement in source.read_text().split(";"):
            if re.search(r"\bMPI_[A-Z][a-z0-9_]*\(", re.sub(cannot_communicate, "", statement)):
                assert "comm_check(" in statement or "MPI_SUCCESS" in statement, f"{source}: {statement}"


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals())))
