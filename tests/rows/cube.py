"""A cube of distorted tetrahedra, the rows of it that a rank owns, and plain time stepping with SciPy.

On four ranks, every solve uses two in space by two in time.
"""

import itertools

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import stbddc
from mpi4py import MPI

WORLD = MPI.COMM_WORLD
TIME_RANKS = 2 if WORLD.size == 4 else 1
RANKS = WORLD.size // TIME_RANKS
SPACE = WORLD.Split(WORLD.rank // RANKS)
DT = 0.01


def _sum(dofs, matrices):
    size = dofs.shape[1]
    return scipy.sparse.csr_matrix((matrices.ravel(), (np.repeat(dofs, size, 1).ravel(), np.tile(dofs, size).ravel())))


class Cube:
    """It is held where x = 0. With `is_scattered` its nodes are numbered at random."""

    def __init__(self, cells, is_scattered=False):
        random = np.random.default_rng(1)
        lattice = np.indices((cells + 1,) * 3).reshape(3, -1).T
        number = random.permutation(len(lattice)) if is_scattered else np.arange(len(lattice))
        self.points = np.zeros(lattice.shape)
        self.points[number] = (lattice + random.uniform(-0.2, 0.2, lattice.shape) * (lattice % cells != 0)) / cells
        corners = np.flatnonzero((lattice < cells).all(axis=1))
        paths = [np.cumsum([0, *strides]) for strides in itertools.permutations([1, cells + 1, (cells + 1) ** 2])]
        self.cells = number[np.vstack([corners[:, None] + path for path in paths])]
        inverse = np.linalg.inv(np.dstack([np.ones(self.cells.shape), self.points[self.cells]]))
        self.volumes, self.gradients = 1 / abs(6 * np.linalg.det(inverse))[:, None, None], inverse[:, 1:]
        self.M = _sum(self.cells, self.volumes * (1 + np.eye(4)) / 20)
        self.K = _sum(self.cells, self.volumes * np.einsum("exi,exj->eij", self.gradients, self.gradients))
        self.FLOW = _sum(self.cells, self.volumes * np.ones((4, 1)) * self.gradients[:, :1] / 4)
        self.x, self.y, self.z = self.points.T
        self.held = np.flatnonzero(self.x == 0)

    def elasticity(self):
        g = self.gradients
        blocks = (np.einsum("eai,ebj->eiajb", g, g) + np.einsum("ebi,eaj->eiajb", g, g)
                  + np.einsum("exi,exj,ab->eiajb", g, g, np.eye(3)))
        dofs = (3 * self.cells[:, :, None] + np.arange(3)).reshape(-1, 12)
        return _sum(dofs, self.volumes * blocks.reshape(-1, 12, 12))


class Share:
    """This rank's rows, when the ranks in space own them in these proportions."""

    def __init__(self, size, held, weights=None):
        ends = np.cumsum([0, *np.resize(weights or 1, RANKS)]) if RANKS > 1 else np.array([0, 1])
        self.first, self.end = (size * ends // ends[-1])[SPACE.rank:SPACE.rank + 2]
        self.rows = slice(self.first, self.end)
        self.held = held[(held >= self.first) & (held < self.end)]
        self.settings = {"dirichlet": self.held - self.first, "comm": WORLD, "time_ranks": TIME_RANKS}

    def solve(self, mass, stiffness, *arguments, **settings):
        matrices = (matrix if callable(matrix) else matrix.tocsr()[self.rows] for matrix in (mass, stiffness))
        return stbddc.solve(*matrices, *arguments, **{**self.settings, **settings})

    def assert_near(self, found, expected, tolerance=1e-8):
        assert np.shape(found) == expected[..., self.rows].shape
        error = np.abs(found - expected[..., self.rows]).max(initial=0) / np.abs(expected).max()
        assert SPACE.allreduce(error, MPI.MAX) <= tolerance, error


def whole(u):
    return np.concatenate(SPACE.allgather(u))


def euler_step(mass, stiffness, held, u, load, values=0, dt=DT):
    free = np.ones(len(u))
    free[held] = 0
    matrix = scipy.sparse.diags(free) @ (mass + dt * stiffness) + scipy.sparse.diags(1 - free)
    right = mass @ u + dt * load
    right[held] = values
    return scipy.sparse.linalg.spsolve(matrix.tocsc(), right)
