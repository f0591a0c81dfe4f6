"""A square plate of bilinear elements that is held along one edge, its closed forms, and plain time stepping.

On four ranks, every solve uses two in space by two in time.
"""

import numpy as np
import scipy.linalg
import scipy.sparse
import stbddc
from mpi4py import MPI

WORLD = MPI.COMM_WORLD
TIME_RANKS = 2 if WORLD.size == 4 else 1
GETS_OUTPUT = WORLD.rank < WORLD.size // TIME_RANKS
SIDE = 9
SCHEMES = ("euler", "cn", "theta", "dg1", "dg2", "dg3")
METHODS = ({"method": "stbddc", "subdomains": 4}, {"method": "schwarz", "subdomains": 4}, {"method": "multigrid"},
           {"method": "sequential"}, {})
BDDC = METHODS[0]


def _line(element):
    matrix = np.zeros((SIDE, SIDE))
    for cell in range(SIDE - 1):
        matrix[cell:cell + 2, cell:cell + 2] += element
    return matrix


_H = 1 / (SIDE - 1)
_M, _K = _line(_H / 6 * np.array([[2, 1], [1, 2]])), _line(np.array([[1, -1], [-1, 1]]) / _H)
M, K = np.kron(_M, _M), np.kron(_M, _K) + np.kron(_K, _M)
FLOW = np.kron(_line(np.array([[-1, 1], [-1, 1]]) / 2), _M)
X, Y = np.repeat(np.linspace(0, 1, SIDE), SIDE), np.tile(np.linspace(0, 1, SIDE), SIDE)
HELD, FREE = np.flatnonzero(X == 0), np.flatnonzero(X > 0)
HEATER = M @ (30 * np.exp(-30 * ((X - 0.6) ** 2 + (Y - 0.4) ** 2)))
HOT = 1.0 * (X > 0)
RATES, _MODES = scipy.linalg.eigh(K[np.ix_(FREE, FREE)], M[np.ix_(FREE, FREE)])
MODES = np.zeros((SIDE ** 2, len(FREE)))
MODES[FREE] = _MODES


def _settings(options, settings):
    return {"dirichlet": HELD, "comm": WORLD, "time_ranks": TIME_RANKS, "options": options, **settings}


def solve(load=None, initial=None, options=None, mass=M, stiffness=K, **settings):
    return stbddc.solve(mass, stiffness, load, initial, **_settings(options, settings))


def solver(load=None, initial=None, options=None, mass=M, stiffness=K, **settings):
    return stbddc.create_solver(mass, stiffness, load, initial, **_settings(options, settings))


def sparse(matrix):
    return scipy.sparse.csr_matrix(matrix)


def pulsed(time, initial, switches):
    """The exact solution if the heater goes on and off at these times."""
    modal = MODES.T @ M @ initial * np.exp(-RATES * time)
    for number, switch in enumerate(switches):
        modal -= (-1) ** number * (MODES.T @ HEATER) / RATES * np.expm1(-RATES * max(time - switch, 0))
    return MODES @ modal


def euler_step(u, dt, load, mass=M, stiffness=K, held=0):
    matrix, right = mass + dt * stiffness, mass @ u + dt * load
    matrix[HELD], right[HELD] = np.eye(len(u))[HELD], held
    return np.linalg.solve(matrix, right)


def assert_near(found, expected, tolerance):
    error = np.abs(np.subtract(found, expected)).max()
    assert np.shape(found) == np.shape(expected) and error <= tolerance, (error, tolerance)
