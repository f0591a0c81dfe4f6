"""BDDC keeps its iteration counts low on hard coefficients, on ragged cuts and from assembled matrices."""

import itertools
import math
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import tap
from hard_problems import HARD, Cells, Problem, as_system, assemble
from mpi4py import MPI
from scipy.spatial import Delaunay

TOLERANCE = 1e-4


def _solve(problem, **options):
    """Checks the answer, and returns the most iterations of a window and the size of the coarse problem."""
    options = {key.replace("bddc_", "bddc."): value for key, value in options.items()}
    steps, solver = problem.solve({"method": "stbddc", "subdomains": 8} | options)
    assert problem.error(steps) <= TOLERANCE, f"{options}: the error is {problem.error(steps)}"
    return solver.get_integer("max_iterations"), solver.get_integer("coarse_unknowns")


def _specks(contrast, *cells):
    mesh = Cells(*cells)
    is_speck = np.random.default_rng(1).random(len(mesh.corners)) < 0.12
    return mesh.heat(mesh.diffusion(np.where(is_speck, contrast, 1)), source=1, fixed=mesh.boundary, steps=8)


def _simplices(cells, dimension, conductivity=None, flow=None):
    """The heat equation on the Delaunay mesh of a perturbed lattice."""
    x = np.array(list(itertools.product(np.linspace(0, 1, cells + 1), repeat=dimension)))
    is_inside = ((x > 0) & (x < 1)).all(1)
    x[is_inside] += np.random.default_rng(2).uniform(-0.3, 0.3, x[is_inside].shape) / cells
    corners, size = Delaunay(x).simplices.astype(np.int64), dimension + 1
    frames = np.concatenate([np.ones((*corners.shape, 1)), x[corners]], 2)
    volumes = abs(np.linalg.det(frames)) / math.factorial(dimension)
    corners, frames, volumes = (each[volumes > 1e-12] for each in (corners, frames, volumes))
    gradients = np.linalg.inv(frames)[:, 1:]
    mass = np.multiply.outer(volumes, (1 + np.eye(size)) / (size * (size + 1)))
    conductivity = np.eye(dimension) if conductivity is None else conductivity
    stiffness = np.einsum("e,exi,xy,eyj->eij", volumes, gradients, conductivity, gradients)
    if flow is not None:
        stiffness += np.einsum("e,x,exj->ej", volumes / size, flow, gradients)[:, None]
    return Problem(mass, stiffness, assemble(corners, mass).sum(1).A1, fixed=np.flatnonzero(~is_inside), steps=8,
                   elements=corners, coordinates=x)


def _tetrahedra(cells):
    return _simplices(cells, 3)


def _takes_at_most_40_iterations(make):
    iterations, _ = _solve(replace(make(), steps=8))
    assert iterations <= 40, iterations


def a_flow_that_goes_round_within_the_window_takes_few_iterations():
    iterations, _ = _solve(replace(HARD["recirculation"](), dt=1), subdomains=16)
    assert iterations <= 40, iterations


def exact_subdomains_get_no_further_level():
    _, solver = replace(HARD["recirculation"](100), steps=16).solve({"method": "stbddc", "subdomains": 100})
    assert solver.get_integer("coarse_unknowns") > 2000 and solver.get_integer("levels") == 2


def a_flow_does_not_draw_the_cut_into_strips():
    flow, cells = np.array([0.8, 0.6]), 80
    streamline_diffusion = np.outer(flow, flow) / (2 * cells)
    problem = replace(_simplices(cells, 2, 1e-4 * np.eye(2) + streamline_diffusion, flow), dt=0.1, coordinates=None)
    by_elements, assembled = (np.array(_solve(each, subdomains=16)) for each in (problem, problem.assembled()))
    assert (assembled <= 1.1 * by_elements).all(), (by_elements, assembled)


def the_count_does_not_depend_on_the_contrast():
    counts = [_solve(_specks(contrast, 12, 12, 12))[0] for contrast in (1e2, 1e4, 1e8)]
    assert max(counts) <= 1.3 * min(counts), counts


def a_lower_threshold_buys_iterations_with_constraints():
    problem = _specks(1e5, 12, 12, 12)
    never, usual, low = _solve(problem, bddc_adaptive="never"), _solve(problem), _solve(problem, bddc_threshold=1.2)
    assert low[0] < usual[0] < never[0] / 4 and low[1] > usual[1] > never[1], (never, usual, low)


def three_levels_adapt_too():
    two, three = (_solve(_specks(1e6, 64, 64), subdomains=64, bddc_levels=levels)[0] for levels in (2, 3))
    assert three <= 2 * two, (two, three)


def a_uniform_material_gets_no_adaptive_constraints():
    problem = Cells(12, 12, 12).heat(source=1, steps=8)
    assert _solve(problem) == _solve(problem, bddc_adaptive="never")


def a_thin_sheet_is_not_cut_through_its_thickness():
    problem = Cells(14, 14, np.linspace(0, 0.02, 15)).heat(source=1, steps=8)
    for coordinates in (problem.coordinates, None):
        iterations, _ = _solve(replace(problem, coordinates=coordinates), bddc_adaptive="never")
        assert iterations <= 40, iterations


def a_ragged_cut_gets_a_smaller_coarse_problem_for_about_the_same_count():
    problem = _tetrahedra(18)
    lean, full = (_solve(problem, subdomains=40, bddc_constraints=kinds) for kinds in ("auto", "cef"))
    assert lean[1] < 0.75 * full[1] and lean[0] <= full[0] + 2, (lean, full)


def _elastic_cube():
    cells = Cells(8, 8, 8)
    mass = [[cells.form(float(a == b)) for b in cells.axes] for a in cells.axes]
    stiffness = [[cells.form(1.5, a, b) + cells.form(1, b, a) + cells.diffusion(float(a == b)) for b in cells.axes]
                 for a in cells.axes]
    return as_system(cells, mass, stiffness, np.outer([0, 0, 1], cells.heat(source=1).load), cells.wall, dt=10, steps=8)


def assembled_tetrahedra_need_about_as_many_iterations_as_their_elements():
    problem = _tetrahedra(14)
    from_elements, from_matrices = _solve(problem)[0], _solve(problem.assembled())[0]
    assert from_matrices <= 1.3 * from_elements, (from_elements, from_matrices)


def an_assembled_elastic_body_needs_about_twice_as_many():
    problem = _elastic_cube()
    from_elements, from_matrices = _solve(problem)[0], _solve(problem.assembled())[0]
    assert from_matrices <= 2 * from_elements + 1, (from_elements, from_matrices)


def threads_do_not_change_the_cut_of_a_large_mesh():
    problem = replace(Cells(150, 150).heat(source=1, steps=1), coordinates=None)
    assert _solve(problem, subdomains=30, threads=4) == _solve(problem, subdomains=30, threads=1)


def a_restart_halfway_costs_at_most_two_iterations():
    problem = Cells(190, 190).heat(source=1, dt=1e-3, steps=16)
    mixed, double = (_solve(problem, subdomains=36, slabs=8, precision=kind)[0] for kind in ("mixed", "double"))
    assert mixed <= double + 2, (mixed, double)


CASES = {name: HARD[name] for name in ("inclusions", "floating inclusion", "a thin strip", "a thin sheet", "anisotropy",
                                       "negative reaction", "recirculation", "interior penalty")}
CASES["fourth order differences"] = partial(HARD["fourth order differences"], 48)
TESTS = [(f"at most 40 iterations for {name}", partial(_takes_at_most_40_iterations, make))
         for name, make in CASES.items()]
sys.exit(tap.run(TESTS + tap.facts(globals()), MPI.COMM_WORLD))
