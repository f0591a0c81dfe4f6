"""What the solver does by itself: its levels, its starting guess, and its fall back to a stronger method."""

import sys
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
import stbddc
import tap
from hard_problems import HARD, Cells
from mpi4py import MPI
from scipy.sparse.linalg import splu

WORLD = MPI.COMM_WORLD
CELLS = Cells(30, 30)
PLATE = CELLS.heat(source=np.exp(-40 * ((CELLS.centre - 0.6)**2).sum(0))).assembled()
DT, STEPS = 0.002, 320


def _pulsed(t):
    return PLATE.load * (1 if round(t / DT) % 37 < 15 else 0.1)


def _noise(t):
    return np.random.default_rng(round(t / DT)).normal(size=len(PLATE.load))


def _run(load, options, calls=1):
    """Returns the last step, and the iterations of each call. Four ranks are two in space by two in time."""
    with stbddc.create_solver(PLATE.mass, PLATE.stiffness, load, dirichlet=PLATE.fixed, comm=WORLD,
                              time_ranks=2 if WORLD.size == 4 else 1, options={"window": 16} | options) as solver:
        iterations = []
        for _ in range(calls):
            solver.solve(DT, STEPS // calls)
            iterations.append(solver.get_integer("iterations"))
        return solver.get_state()[2], iterations


def _check_against_time_loop(load, u):
    free = np.setdiff1d(np.arange(len(u)), PLATE.fixed)
    mass, stiffness = (matrix[free][:, free] for matrix in (PLATE.mass, PLATE.stiffness))
    factor, expected = splu((mass + DT * stiffness).tocsc()), np.zeros(len(free))
    for step in range(1, STEPS + 1):
        expected = factor.solve(mass @ expected + DT * load(step * DT)[free])
    assert abs(u[free] - expected).max() <= 1e-4 * abs(expected).max()


def the_guess_saves_most_iterations_of_every_method_for_a_load_of_one_shape():
    for options in ({"method": "multigrid"}, {"method": "stbddc", "subdomains": 8}, {"method": "schwarz"}):
        u, (guessed,) = _run(_pulsed, options)
        _check_against_time_loop(_pulsed, u)
        _, (plain,) = _run(_pulsed, options | {"guess": "state"})
        assert guessed <= 0.4 * plain, (options, guessed, plain)


def the_guess_serves_other_schemes():
    for scheme in ("cn", "dg1"):
        u, (guessed,) = _run(_pulsed, {"method": "multigrid", "scheme": scheme})
        expected, (plain,) = _run(_pulsed, {"method": "multigrid", "scheme": scheme, "guess": "state"})
        assert abs(u - expected).max() <= 1e-4 * abs(expected).max()
        assert guessed <= 0.5 * plain, (scheme, guessed, plain)


def the_guess_is_kept_between_calls():
    u, iterations = _run(_pulsed, {"method": "multigrid"}, calls=STEPS // 16)
    _check_against_time_loop(_pulsed, u)
    assert max(iterations[-8:]) <= iterations[0] / 3, iterations


def the_monitor_can_cancel_a_window_that_the_guess_solves():
    with stbddc.create_solver(PLATE.mass, PLATE.stiffness, _pulsed, dirichlet=PLATE.fixed, comm=WORLD,
                              options={"method": "multigrid"}) as solver:
        solver.set_monitor(lambda step, iteration, residual: iteration == 0 and WORLD.rank == 0)
        try:
            solver.solve(DT, 4 * STEPS)
        except stbddc.CancelledError:
            assert 0 < solver.get_state()[0] < 4 * STEPS
        else:
            assert False, "it was not cancelled"


def the_guess_does_no_harm_where_the_past_tells_nothing():
    u, (guessed,) = _run(_noise, {"method": "multigrid"})
    _check_against_time_loop(_noise, u)
    assert guessed <= 1.05 * _run(_noise, {"method": "multigrid", "guess": "state"})[1][0]


def stretched_cells_and_jumps_cost_few_more_iterations():
    stretched, squares = Cells(40, np.linspace(0, 0.02, 41)), Cells(40, 40)
    layers = squares.diffusion(np.where(np.sin(25 * squares.centre[1]) > 0, 1e3, 1))
    for method in ("multigrid", "schwarz"):
        counts = []
        for problem in (squares.heat(source=1), stretched.heat(source=1), squares.heat(layers, source=1)):
            steps, solver = problem.solve({"method": method, "subdomains": WORLD.size})
            assert problem.error(steps) <= 1e-4
            counts.append(solver.get_integer("max_iterations"))
        assert max(counts) <= 3 * counts[0], (method, counts)


def a_wave_falls_back_to_one_factor_and_each_step_is_delivered_once():
    problem = replace(HARD["wave in first order form"](), dt=0.1)
    steps, solver = problem.solve({"subdomains": 16})
    assert len(steps) == problem.steps and problem.error(steps) <= 1e-4
    assert solver.get_text("method") == "direct" and solver.get_integer("fallbacks") >= 1


def a_fast_flow_that_goes_round_gets_one_factor_without_a_try_of_bddc():
    problem = replace(HARD["recirculation"](100), steps=8)
    steps, solver = problem.solve({})
    assert problem.error(steps) <= 1e-4
    assert solver.get_text("method") == "direct" and solver.get_integer("fallbacks") == 1


def a_host_that_asks_for_single_steps_gets_one_factor_until_it_asks_for_more():
    problem = Cells(100, 100).heat(source=1).assembled()
    with stbddc.create_solver(problem.mass, problem.stiffness, problem.load, dirichlet=problem.fixed,
                              comm=MPI.COMM_SELF) as solver:
        for steps, method in ((1, "sequential"), (2, "sequential"), (32, "multigrid"), (1, "multigrid")):
            solver.solve(DT, steps)
            assert solver.get_text("method") == method, steps


def the_direct_method_solves_stokes_on_any_ranks():
    problem = HARD["stokes"]()
    steps, solver = problem.solve({"method": "direct"})
    assert problem.error(steps) <= 1e-8 and solver.get_integer("fallbacks") == 0


def a_named_method_is_never_replaced_and_its_message_says_what_would_help():
    try:
        replace(HARD["wave in first order form"](), dt=0.1).solve({"method": "multigrid"})
    except stbddc.NotConvergedError as error:
        assert "method=auto" in str(error), error
    else:
        assert False, "it has converged"


def a_singular_problem_is_still_refused():
    problem = replace(PLATE, mass=sp.csr_matrix(PLATE.mass.shape), stiffness=PLATE.stiffness.tolil())
    problem.stiffness[500, :] = problem.stiffness[:, 500] = 0
    try:
        problem.solve({"subdomains": 8})
    except stbddc.SingularError as error:
        assert "singular" in str(error), error
    else:
        assert False, "it was solved"


sys.exit(tap.run(tap.facts(globals()), WORLD))
