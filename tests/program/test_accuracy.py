"""With default options, a run that reports convergence is right, however its problem is scaled."""

import json

from program import close, main, run, solve

METHODS = ("auto", "stbddc", "sequential", "schwarz", "multigrid")
WARM_ROD = "--box 80x80 --dt 0.01 --steps 40 --nu 'x<0.43?1e8:1' --source 0.1"


def _stepped(flags):
    """By a direct solve of each step."""
    return solve(flags + " --subdomains 1 --set method=sequential --set rtol=1e-12")


def copper_beside_foam_reaches_the_temperature_of_a_time_loop():
    result = solve("--box 60x60 --size 0.1x0.1 --nu 'x<0.03?400:0.03' --capacity 'x<0.03?3.4e6:4e4' --initial 300 "
                   "--dirichlet xmin=350 --dt 50 --steps 40", ranks=2)
    assert abs(result["u_min"] - 319.871) < 1e-4 * 50


def a_penalty_boundary_holds_its_value_and_the_rest_still_moves():
    for method in METHODS:
        result = solve(f"--box 4 --source 1 --dt 0.1 --steps 10 --robin xmin=1e16,1 --set method={method}")
        assert abs(result["u_min"] - 1) < 1e-4 and abs(result["u_max"] - 1.306) < 6e-4, method
        assert result["residual"] <= 1e-6


def an_offset_does_not_change_a_small_rise():
    rise = _stepped(WARM_ROD)["u_max"]
    close(rise, 0.00346, 5e-6)
    for ranks in (1, 2):
        close(solve(WARM_ROD + " --initial 293 --dirichlet 293", ranks=ranks)["u_max"] - 293, rise, 1e-4 * rise)


def an_insulated_cube_keeps_its_heat_over_long_steps():
    result = solve("--box 20x20x20 --dt 1e5 --steps 40 --neumann 0 --initial 'x^2' --source 'cos(pi*y)'")
    close(result["u_integral"], 1 / 3 + 1 / (6 * 20**2), 1e-4)


def a_nonlinear_problem_with_a_penalty_equals_one_with_a_declared_boundary():
    flags = "--box 30x30 --steady --nu '1+u^2' --dirichlet xmax=0 --source 1 "
    expected = _stepped(flags + "--dirichlet xmin=1")
    close(solve(flags + "--robin xmin=1e8,1")["u_integral"], expected["u_integral"], 1e-4)


def a_run_at_its_steady_state_reports_success_and_stops_iterating():
    flags = "--box 40x40 --source 1 --dt 1 --subdomains 9 --set method=stbddc --set window=8 --steps "
    short, long = solve(flags + "24"), solve(flags + "400")
    assert long["iterations"] == short["iterations"]
    assert long["residual"] <= 1e-6 and long["error_estimate"] <= 1e-4
    at_rest = solve(flags + "24 --source 0 --initial 293 --dirichlet 293")
    assert at_rest["iterations"] == 0 and at_rest["residual"] <= 1e-6


def the_figures_of_a_run_that_was_cut_short_show_it():
    done = run("--box 40x40 --source 1 --dt 0.01 --steps 8 --subdomains 9 --set method=schwarz --set max_iterations=1")
    assert done.returncode == 1 and "iteration_limit" in done.stderr and "estimated error" in done.stderr, done.stderr


def an_absolute_tolerance_saves_iterations_and_is_met():
    flags = "--box 40x40 --source 1 --dt 0.01 --steps 8"
    strict, loose = (solve(f"{flags} --subdomains 9 --set method=schwarz --set atol={atol}") for atol in (0, 1e-3))
    assert loose["iterations"] < strict["iterations"]
    close(loose["u_max"], _stepped(flags)["u_max"], 1e-3)


def a_change_that_is_lost_in_rounding_is_reported_unless_atol_accepts_it():
    flags = "--box 20x20 --dt 0.01 --steps 8 --source 1 --initial 1e12 --dirichlet 1e12 --json"
    done = run(flags)
    assert done.returncode == 1 and "rounding" in done.stderr, done.stderr
    assert json.loads(run(flags + " --set atol=0.1").stdout)["converged"]


main(globals())
