"""The package in a process of its own: without mpi4py, under Ctrl-C, and at exit."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import tap
from programs import ROOT, SCRATCH, launch

START = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
import stbddc
from rod import *
"""
# Like petsc4py, this has a collective exit handler.
WAITS_AT_EXIT = """
import atexit
from mpi4py import MPI
atexit.register(MPI.COMM_WORLD.Dup().Barrier)
"""


def _program(text):
    path = SCRATCH / "program.py"
    path.write_text(START + text)
    return path


def _interrupt(load):
    program = _program(f"""
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
solver = stbddc.create_solver(M, K, {load}, dirichlet=ENDS, options={{**TIGHT, "window": 4}})
try:
    print("solving", flush=True)
    solver.solve(1e-9, 10 ** 12)
except KeyboardInterrupt:
    print("interrupted", signal.getsignal(signal.SIGINT) is signal.default_int_handler, solver.get_state()[0] % 4)
""")
    child = subprocess.Popen([sys.executable, program], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with child:
        try:
            assert child.stdout.readline() == "solving\n"
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60) == ("interrupted True 0\n", "")
        finally:
            child.kill()


def numpy_alone_suffices_on_two_ranks():
    assert launch(_program("""
sys.modules["mpi4py"] = None
assert_close(stbddc.solve(M, K, 1, dt=DT, steps=8, dirichlet=ENDS, options=TIGHT).u, stepped(8, lambda t: 1)[-1])
assert "scipy" not in sys.modules
print(stbddc.Context.create().get_grid()[1], end="")
"""), 2) == "22"


def a_rank_that_fails_between_solves_ends_the_job():
    for start, failure in (("", "{}['lost']"), ("", "sys.exit('lost')"), ("from mpi4py import MPI", "{}['lost']"),
                           (WAITS_AT_EXIT, "{}['lost']")):
        program = _program(f"""{start}
solver = stbddc.create_solver(M, K, 1)
if solver.context.get_grid()[0]:
    {failure}
solver.solve(DT, 1)
""")
        done = subprocess.run([ROOT / "tests/support/mpi-run", "2", sys.executable, program], capture_output=True,
                              text=True, timeout=60)
        assert done.returncode and "lost" in done.stderr, done


def handles_outlive_mpi():
    assert launch(_program("""
from mpi4py import MPI
first, second = (stbddc.create_solver(M, K, 1, comm=MPI.COMM_WORLD) for _ in range(2))
MPI.Finalize()
del first
with raises(stbddc.MPIError, "MPI_Finalize"):
    second.solve(DT, 1)
with raises(stbddc.MPIError, "MPI has ended"):
    stbddc.Context.create()
print("done")
"""), 1) == "done\n"


def ctrl_c_stops_a_solve_without_callbacks():
    _interrupt("1")


def ctrl_c_stops_a_callback_that_never_returns():
    _interrupt("lambda t: time.sleep(1000)")


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals())))
