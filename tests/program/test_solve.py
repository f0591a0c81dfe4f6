"""The equation, the groups and the results of "stbddc solve", against closed forms."""

import json
import math
import os
import pty
import subprocess

from program import MESHES, close, command, main, run, solve

TIGHT = "--set rtol=1e-12 "
PLATE = f"{TIGHT} --mesh '{MESHES}/plate_41.msh' "


def a_sine_decays_at_the_rate_of_its_discrete_eigenvalue():
    n, dt, steps = 12, 0.01, 10
    eigenvalue = 2 * 6 * n**2 * (1 - math.cos(math.pi / n)) / (2 + math.cos(math.pi / n))
    height, row = (1 + dt * eigenvalue)**-steps, 1 / math.tan(math.pi / 2 / n)
    for ranks, split in enumerate(("", "--subdomains 5", "--subdomains 3x3", "--subdomains 3x2 --time-ranks 2"), 1):
        result = solve(f"{TIGHT} --box {n}x{n} --dt {dt} --steps {steps} --initial sin(pi*x)*sin(pi*y) --slabs 4 "
                       f"--set method=stbddc {split}", ranks=ranks)
        assert (result["method"], result["unknowns"], result["steps"]) == ("stbddc", (n - 1)**2, steps)
        assert result["iterations"] > 0 and min(result[key] for key in ("setup_s", "solve_s", "peak_mb")) > 0
        close(result["u_max"], height)
        close(result["u_sum"], height * row**2)
        close(result["u_integral"], height * row**2 / n**2)


def boundary_values_that_move_are_exact_in_parallel():
    u = "1+x+2*y+3*t"
    result = solve(f"{TIGHT} --box 9x7 --size 2x1 --simplices --dt 0.1 --steps 7 --subdomains 5 --slabs 3 --nu 1+x*y "
                   f"--source 3-y-2*x --initial {u} --dirichlet {u} --exact {u}", ranks=3)
    close(result["l2_error"], 0)
    close(result["u_max"], 7.1)


def a_conductivity_that_varies_in_time_is_exact_in_parallel():
    u = "1+x+2*y+3*t"
    result = solve(f"{TIGHT} --box 8x8 --subdomains 3x2 --slabs 2 --dt 0.1 --steps 6 --nu 1+t*x --source 3-t "
                   f"--initial {u} --dirichlet {u} --exact {u} --set method=stbddc", ranks=3)
    close(result["l2_error"], 0)


def logical_operators_take_any_number_but_zero_as_true_at_every_size():
    for n in (10, 40):
        flags = f"{TIGHT} --box {n}x{n} --dt 0.1 --steps 4"
        expected = solve(flags, "--source", "x")["u_max"]
        for source in ("x*(t && t<1)", "x*(t || 0)", "x*(0.5&&0.5)*(0||0.25)", "x+(t&&0)+(0||0*t)"):
            close(solve(flags, "--source", source)["u_max"], expected)


def a_steady_line_is_exact_at_its_nodes():
    close(solve(TIGHT + "--box 10 --size 2 --subdomains 3 --steady --source 1")["u_max"], 0.5)
    close(solve(TIGHT + "--box 2 --order 2 --steady --source 2 --exact x*(1-x)")["l2_error"], 0)


def supg_removes_the_wiggles_of_a_boundary_layer():
    layer = TIGHT + "--box 10 --steady --nu 1e-9 --sigma 1e-9 --beta 1 --dirichlet xmin=0 --dirichlet xmax=1 "
    close(solve(layer + "--supg")["u_sum"], 1, 1e-6)
    assert solve(layer + "--nu 1e-2")["u_min"] < -0.1


def two_materials_conduct_in_series():
    for flags in ("--nu hard=4", "--nu 4 --nu soft=1", "--nu all=1 --nu 2=4", "--nu 'x<=1 ? 1 : 4'"):
        result = solve(f"{PLATE} --steady {flags} --dirichlet left=1 --neumann 'x=2 <&> = 2' "
                       "--exact 'soft = 1+2*x' --exact hard=2.5+x/2")
        close(result["l2_error"], 0)


def a_robin_side_exchanges_with_its_surroundings():
    result = solve(TIGHT + "--box 3x3x3 --steady --dirichlet zmin=0 --robin zmax=3,8 --exact 6*z")
    close(result["l2_error"], 0)


def with_fluxes_alone_the_heat_adds_up():
    result = solve(PLATE + "--dt 0.5 --steps 2 --capacity 2 --neumann 3=t --neumann seam=5 --source hard=7 --initial 1")
    assert result["unknowns"] == result["nodes"]
    close(2 * result["u_integral"], 2 * 2 + 4 * 0.5 * (0.5 + 1) + 5 + 7)


def dirichlet_data_without_a_group_leave_out_the_flux_sides():
    result = solve(TIGHT + "--box 4x4 --steady --dirichlet x --neumann xmax=1 --exact x")
    assert result["unknowns"] == 4 * 3
    close(result["l2_error"], 0)


def dirichlet_data_take_points_sides_and_cells_and_a_number_means_the_side():
    for group, fixed in (("corner", 1), ("1", 3), ("seam", 3), ("hard", 9)):
        result = solve(f"{PLATE} --steady --dirichlet {group}=2")
        assert result["unknowns"] == 15 - fixed
        close(result["u_integral"], 4)


def a_solve_that_does_not_converge_says_so_and_fails():
    done = run("--box 32x32 --subdomains 4x4 --steady --source 1 --set method=stbddc --set max_iterations=1 --json")
    assert done.returncode == 1 and json.loads(done.stdout)["converged"] is False
    assert done.stderr.startswith("stbddc: ") and "converge" in done.stderr


def the_summary_is_short_and_has_the_answer():
    done = run("--box 10 --size 2 --steady --source 1")
    assert done.returncode == 0 and not done.stderr
    assert "from 0 to 0.5," in done.stdout and len(done.stdout.splitlines()) < 10


def a_terminal_shows_the_progress_of_a_long_run():
    screen, terminal = pty.openpty()
    endless = command("--box 16x16 --subdomains 2x2 --dt 1e-3 --steps 1000000000 --source sin(99*t)")
    with subprocess.Popen(endless, stderr=terminal) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"residual" not in shown:
                shown += os.read(screen, 1000)
        finally:
            process.kill()
    assert b"of 1000000000 steps done" in shown


def a_slow_flow_costs_few_iterations_on_quadratic_tetrahedra():
    flags = "--box 7x7x7 --simplices --order 2 --subdomains 17 --dt 0.05 --steps 16 --slabs 4 --source 1"
    still, flowing = (solve(f"{flags} --set method=stbddc {flow}") for flow in ("", "--beta 1-2*y,2*x-1,0.3"))
    assert flowing["iterations"] <= still["iterations"] + 3


main(globals())
