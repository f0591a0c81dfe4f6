"""Compares assembled matrices with element matrices as the input, for the table in doc/internals/inputs.md.

Usage: assembled.py [DOFS]     with the Python package on the path
"""

import itertools
import math
import sys
import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.spatial
import stbddc
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass
class Problem:
    elements: Integers  # [element][DOF]
    mass: Reals  # [element][DOF][DOF]
    stiffness: Reals
    fixed: Integers


def simplices(dimension: int, cells: int) -> tuple[Reals, Integers]:
    """The Delaunay mesh of a lattice on the unit cube, whose inner points are moved by up to 0.3 cells."""
    points = np.indices((cells + 1,) * dimension).reshape(dimension, -1).T.astype(float)
    is_inner = (points % cells != 0).all(axis=1)
    points[is_inner] += np.random.default_rng(1).uniform(-0.3, 0.3, points[is_inner].shape)
    corners = scipy.spatial.Delaunay(points).simplices.astype(np.int64)
    has_volume = abs(np.linalg.det(points[corners[:, 1:]] - points[corners[:, :1]])) > 1e-9
    return points / cells, corners[has_volume]


def reference_integrals(dimension: int, order: int) -> tuple[Reals, Reals]:
    """Means over a simplex of the products of the basis functions, and of their barycentric derivatives. Each function
    is a quadratic form in the barycentric coordinates, whose sum is 1."""
    unit, ones = np.eye(dimension + 1), np.ones(dimension + 1)
    forms = np.array([np.outer(a, ones if order == 1 else 2 * a - ones) for a in unit]
                     + [4 * np.outer(a, b) for a, b in itertools.combinations(unit, 2) if order == 2])
    forms = (forms + forms.transpose(0, 2, 1)) / 2

    def moments(degree: int) -> Reals:
        means = np.zeros((dimension + 1,) * degree)
        for index in np.ndindex(means.shape):
            means[index] = math.prod(map(math.factorial, np.bincount(index))) / math.perm(dimension + degree, degree)
        return means

    return (np.einsum("iab,jcd,abcd->ij", forms, forms, moments(4)),
            4 * np.einsum("iab,jcd,bd->ijac", forms, forms, moments(2)))


def heat_problem(dimension: int, order: int, jump: float, dofs: int) -> Problem:
    points, corners = simplices(dimension, round(dofs ** (1 / dimension) / order))
    edges = points[corners[:, 1:]] - points[corners[:, :1]]
    volumes = abs(np.linalg.det(edges)) / math.factorial(dimension)
    gradients = np.linalg.inv(edges)
    gradients = np.concatenate([-gradients.sum(axis=2, keepdims=True), gradients], axis=2)
    conductivity = np.where(np.floor(5 * points[corners].mean(axis=1)).sum(axis=1) % 2, jump, 1)
    mass, derivatives = reference_integrals(dimension, order)
    metric = np.einsum("e,exa,exc->eac", conductivity * volumes, gradients, gradients)
    elements = corners
    if order == 2:
        ends = np.sort(corners[:, list(itertools.combinations(range(dimension + 1), 2))]).reshape(-1, 2)
        distinct, numbers = np.unique(ends, axis=0, return_inverse=True)
        elements = np.hstack([corners, len(points) + numbers.reshape(len(corners), -1)])
        points = np.vstack([points, points[distinct].mean(axis=1)])
    return Problem(elements, volumes[:, None, None] * mass, np.tensordot(metric, derivatives, ((1, 2), (2, 3))),
                   np.flatnonzero((points % 1 == 0).any(axis=1)))


def assemble(elements: Integers, matrices: Reals) -> scipy.sparse.csr_matrix:
    size = elements.shape[1]
    places = np.repeat(elements, size, axis=1).ravel(), np.tile(elements, size).ravel()
    return scipy.sparse.csr_matrix((matrices.ravel(), places))


def run(problem: Problem, assembled: bool) -> tuple[int, float, float, Reals]:
    """The iterations, the processor's seconds for the set-up with the input and for the solve, and the last step."""
    sparse = [assemble(problem.elements, matrices) for matrices in (problem.mass, problem.stiffness)]
    context = stbddc.Context.create(None)
    start = time.process_time()
    if assembled:
        mass, stiffness = (stbddc.sparse_matrix(context, matrix) for matrix in sparse)
        mesh = stbddc.Mesh.create_whole_from_matrices(context, mass, stiffness)
    else:
        offsets = np.arange(0, problem.elements.size + 1, problem.elements.shape[1])
        mesh = stbddc.Mesh.create_whole(context, offsets, problem.elements.ravel())
    mesh.set_dirichlet(problem.fixed)
    op = stbddc.Operator.create(mesh)
    if assembled:
        op.set_mass_matrix(mass)
        op.set_stiffness_matrix(stiffness)
    else:
        op.set_mass_array(problem.mass.ravel())
        op.set_stiffness_array(problem.stiffness.ravel())
    op.set_nodal_load_array(stbddc.CONSISTENT, sparse[0] @ np.ones(mesh.get_length()))
    solver = stbddc.Solver.create(op)
    solver.set_option("method", "stbddc")
    solver.set_option("threads", "1")
    solver.setup(1e-3, 40)
    ready = time.process_time()
    solver.solve(1e-3, 40)
    return solver.get_integer("max_iterations"), ready - start, time.process_time() - ready, solver.get_state()[2]


def main(dofs: int) -> None:
    print("| elements | jump | iterations | set-up, s | solve, s |\n|---|---|---|---|---|")
    for dimension, order, jump in itertools.product((2, 3), (1, 2), (1, 10000)):
        problem = heat_problem(dimension, order, jump, dofs)
        a, b = run(problem, False), run(problem, True)
        if abs(a[3] - b[3]).max() > 1e-3 * abs(a[3]).max():
            sys.exit("the two inputs give different solutions")
        print(f"| P{order} {'triangles' if dimension == 2 else 'tetrahedra'} | {jump} | {a[0]} / {b[0]} "
              f"| {a[1]:.2f} / {b[1]:.2f} | {a[2]:.2f} / {b[2]:.2f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30000)
