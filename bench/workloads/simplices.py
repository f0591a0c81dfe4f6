"""Lagrange elements of order 1 and 2 on a mesh of triangles or tetrahedra that Gmsh makes."""

import itertools
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
GMSH_TYPES = {2: "2", 3: "4"}  # of a triangle and a tetrahedron


def run_gmsh(geometry: Path, dimension: int, size: float) -> tuple[Array, Array]:
    """The points and the cells, in the mesher's own order."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.msh"
        command = ["gmsh", f"-{dimension}", str(geometry), "-clmax", str(size), "-format", "msh22", "-o", str(path)]
        subprocess.run(command + (["-algo", "hxt"] if dimension == 3 else []), check=True, stdout=subprocess.DEVNULL)
        text = path.read_text()

    def section(name: str) -> list[str]:
        return text.split(f"${name}\n")[1].split(f"$End{name}")[0].splitlines()[1:]

    nodes = np.loadtxt(section("Nodes"))
    rows = (line.split() for line in section("Elements"))
    tags = np.array([row[-dimension - 1:] for row in rows if row[1] == GMSH_TYPES[dimension]], dtype=np.int64)
    used, cells = np.unique(tags, return_inverse=True)
    return nodes[np.searchsorted(nodes[:, 0], used), 1:dimension + 1], cells.reshape(tags.shape)


def quadrature(dimension: int) -> tuple[Array, Array]:
    """Barycentric points, and weights that sum to 1: Gauss's rule on a cube that is collapsed onto the simplex."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    points, products = [], []
    for choice in itertools.product(range(len(nodes)), repeat=dimension):
        point, rest, product = [], 1.0, 1.0
        for index in choice:
            point.append(rest * (nodes[index] + 1) / 2)
            product *= rest * weights[index]
            rest -= point[-1]
        points.append([*point, rest])
        products.append(product)
    return np.array(points), np.array(products) / sum(products)


class Space:
    """An element's DOFs are its corners and then, for order 2, the middles of its edges."""

    def __init__(self, points: Array, cells: Array, order: int) -> None:
        self.dimension, self.order = points.shape[1], order
        corners = range(self.dimension + 1)
        # Each local DOF lies halfway between two corners, which may be the same one.
        self.pairs = [(a, a) for a in corners] + (list(itertools.combinations(corners, 2)) if order == 2 else [])
        self.points, self.dofs = points, cells
        if order == 2:
            ends = np.sort(cells[:, self.pairs[len(corners):]], axis=2).reshape(-1, 2)
            edges, numbers = np.unique(ends, axis=0, return_inverse=True)
            self.points = np.vstack([points, points[edges].mean(axis=1)])
            self.dofs = np.hstack([cells, len(points) + numbers.reshape(len(cells), -1)])
        affine = np.concatenate([np.ones((*cells.shape, 1)), points[cells]], axis=2)
        self.volumes = np.abs(np.linalg.det(affine)) / math.factorial(self.dimension)
        self.gradients = np.linalg.inv(affine)[:, 1:, :]  # of the barycentric coordinates, as [cell][axis][corner]
        self.centres = points[cells].mean(axis=1)
        sides = np.sort(np.stack([np.delete(cells, a, axis=1) for a in corners], axis=1), axis=2)
        _, side, counts = np.unique(sides.reshape(-1, self.dimension), axis=0, return_inverse=True, return_counts=True)
        self.is_outer = (counts[side] == 1).reshape(cells.shape)  # the side opposite each corner

    def basis(self, at: Array) -> tuple[Array, Array]:
        """The values as [point][DOF], and their derivatives in the barycentric coordinates as [point][DOF][corner]."""
        values, slopes = np.zeros((len(at), len(self.pairs))), np.zeros((len(at), len(self.pairs), at.shape[1]))
        for dof, (a, b) in enumerate(self.pairs):
            if self.order == 1:
                values[:, dof], slopes[:, dof, a] = at[:, a], 1
            elif a == b:
                values[:, dof], slopes[:, dof, a] = at[:, a] * (2 * at[:, a] - 1), 4 * at[:, a] - 1
            else:
                values[:, dof] = 4 * at[:, a] * at[:, b]
                slopes[:, dof, a], slopes[:, dof, b] = 4 * at[:, b], 4 * at[:, a]
        return values, slopes

    def mass(self) -> Array:
        at, weights = quadrature(self.dimension)
        values, _ = self.basis(at)
        return np.asarray(self.volumes[:, None, None] * np.einsum("q,qa,qb->ab", weights, values, values))

    def diffusion(self, tensors: Array) -> Array:
        """For a conductivity tensor in each cell."""
        at, weights = quadrature(self.dimension)
        _, slopes = self.basis(at)
        metric = self.volumes[:, None, None] * (self.gradients.transpose(0, 2, 1) @ tensors @ self.gradients)
        return np.tensordot(metric, np.einsum("q,qai,qbj->ijab", weights, slopes, slopes))

    def convection(self, velocities: Array) -> Array:
        at, weights = quadrature(self.dimension)
        values, slopes = self.basis(at)
        along = self.volumes[:, None] * np.einsum("ex,exi->ei", velocities, self.gradients)
        return np.tensordot(along, np.einsum("q,qa,qbi->iab", weights, values, slopes), 1)

    def boundary_mass(self) -> Array:
        """The integrals over the outer sides, each added to its cell's matrix."""
        at, weights = quadrature(self.dimension - 1)
        values = np.array([self.basis(np.insert(at, a, 0, axis=1))[0] for a in range(self.dimension + 1)])
        areas = self.is_outer * self.dimension * self.volumes[:, None] * np.linalg.norm(self.gradients, axis=1)
        return np.tensordot(areas, np.einsum("q,iqa,iqb->iab", weights, values, values), 1)

    def boundary_dofs(self) -> Array:
        lies_on = np.array([[a not in pair for pair in self.pairs] for a in range(self.dimension + 1)])
        return np.unique(self.dofs[self.is_outer @ lies_on])
