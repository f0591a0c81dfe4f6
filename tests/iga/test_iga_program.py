"""Runs stbddc iga as a user does. Usage: test_iga_program.py MPI_RUN PROGRAM"""

import base64
import json
import math
import resource
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import tap  # noqa: E402

MPI_RUN, PROGRAM = sys.argv[1:3]
SMALL = "--dim 1 --degree 2 --spans 4"


def run(flags, ranks=1, **options):
    command = [MPI_RUN, str(ranks), PROGRAM, "iga", *flags.split()]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


def solve(flags, ranks=1):
    result = run(flags + " --json", ranks)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def the_contract_meets_the_table_with_threads():
    shape = "sin(pi*x)*sin(pi*y)"
    result = solve(f"--dim 2 --degree 2 --spans 32 --source {shape}*(pi*cos(pi*t)+2*pi^2*sin(pi*t)) "
                   f"--exact {shape}*sin(pi*t) --set threads=2")
    assert math.isclose(result["l2_error"], 3.35742e-06, rel_tol=5e-5)
    assert (result["method"], result["coefficients"], result["h_error"]) == ("direct", 39304, None)


def a_moving_boundary_meets_the_table_on_1_2_and_3_ranks():
    u = "sin(pi*x)*sin(pi*t)"
    results = [solve(f"--dim 1 --degree 3 --spans 16 --map x*(1+t)-t/2 --dirichlet {u} --exact {u} "
                     "--source sin(pi*x)*(pi*cos(pi*t)+pi^2*sin(pi*t)) --exact-gradient pi*cos(pi*x)*sin(pi*t) "
                     "--exact-dt pi*sin(pi*x)*cos(pi*t)", ranks) for ranks in (1, 2, 3)]
    for result in results:
        assert math.isclose(result["l2_error"], 7.33193e-6, rel_tol=5e-5)
        assert math.isclose(result["h_error"], 2.97921e-4, rel_tol=5e-5)
        assert math.isclose(result["l2_error"], results[0]["l2_error"], rel_tol=1e-9)
        assert result["iterations"] == results[0]["iterations"]


def a_polynomial_is_exact_on_any_box():
    u = "x^2+y*z+2*t"
    result = solve(f"--dim 3 --degree 2 --spans 2x3x4 --time-spans 5 --size 1x2x3 --end-time 4 --initial {u} "
                   f"--dirichlet {u} --exact {u} --exact-gradient 2*x,z,y --exact-dt 2")
    assert result["unknowns"] == 2 * 3 * 4 * 6 and result["l2_error"] < 1e-12 and result["h_error"] < 1e-11


def read_array(path, name):
    data = base64.b64decode(ElementTree.parse(path).find(f".//DataArray[@Name='{name}']").text)[8:]
    return struct.unpack(f"{len(data) // 8}d", data)


def frames_move_with_the_domain():
    with tempfile.TemporaryDirectory() as folder:
        solve("--dim 2 --degree 2 --spans 3 --map x*(1+t),2*y --initial x+3*y --dirichlet x+3*y+t --source 1 "
              f"--frames 2 --output {folder}/u.pvd", ranks=2)
        frames = ElementTree.parse(f"{folder}/u.pvd").findall(".//DataSet")
        assert [float(frame.get("timestep")) for frame in frames] == [0, 0.5, 1]
        for frame in frames:
            time, path = float(frame.get("timestep")), f"{folder}/{frame.get('file')}"
            points, values = read_array(path, "Points"), read_array(path, "u")
            assert math.isclose(max(points[::3]), 1 + time) and not any(points[2::3]) and len(values) == 49
            assert all(abs(u - x - 3 * y - time) < 1e-7 for u, x, y in zip(values, points[::3], points[1::3]))


def bad_input_exits_with_2_and_the_cause():
    for flags, cause in [
        ("--dim 2", "--degree and --spans are needed"),
        ("--dim 4 --degree 1 --spans 2", "1, 2 or 3"),
        ("--dim 3 --degree 1 --spans 2x2", "as many as --dim"),
        ("--dim 2 --degree 2 --spans 2 --map x", "needs 2 expressions"),
        ("--dim 1 --degree 1 --spans 4 --map x*(1+t)", "degree 1 cannot serve a moving domain"),
        (SMALL + " --map x*(1-2*t)", "the map folds"),
        (SMALL + " --source sqrt(x-0.5)", "the source is not finite at"),
        (SMALL + " --exact 0 --exact-dt 0", "needs all of"),
        (SMALL + " --set slabs=2", "does not apply"),
        (SMALL + " --output /dev/null/u.pvd", "cannot write"),
    ]:
        result = run(flags)
        assert result.returncode == 2 and cause in result.stderr and not result.stdout, (flags, result.stderr)


def a_limit_on_memory_is_respected():
    result = run("--dim 3 --degree 1 --spans 80",
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9)))
    assert result.returncode == 2 and "will not fit" in result.stderr, result.stderr


def stopping_short_exits_with_1():
    result = run(SMALL + " --map x*(1+t) --source 1 --set max_iterations=1 --json")
    assert result.returncode == 1 and "not converged" in result.stderr
    assert json.loads(result.stdout)["converged"] is False


def help_and_summary_are_for_people():
    assert "--map" in run("--help").stdout
    assert "L2 error  1.00000e+00" in run(SMALL + " --exact 1").stdout


sys.exit(tap.run([(test.__name__, test) for test in [
    the_contract_meets_the_table_with_threads,
    a_moving_boundary_meets_the_table_on_1_2_and_3_ranks,
    a_polynomial_is_exact_on_any_box,
    frames_move_with_the_domain,
    bad_input_exits_with_2_and_the_cause,
    a_limit_on_memory_is_respected,
    stopping_short_exits_with_1,
    help_and_summary_are_for_people,
]]))
