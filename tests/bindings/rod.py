"""A rod with convection, so that a transposed matrix shows, and plain time stepping on dense matrices."""

from contextlib import contextmanager

import numpy as np

CELLS, DT = 24, 0.02
NODES, H = CELLS + 1, 1 / CELLS
ENDS = [0, CELLS]
X = np.linspace(0, 1, NODES)
MASS = H / 6 * np.array([[2, 1], [1, 2]])
STIFFNESS = np.array([[1, -1], [-1, 1]]) / H + 3 * np.array([[-1, 1], [-1, 1]]) / 2
TIGHT = {"method": "stbddc", "rtol": 1e-12, "subdomains": 4, "slabs": 2}


def assemble(matrix, cells=range(CELLS)):
    whole = np.zeros((NODES, NODES))
    for cell in cells:
        whole[cell:cell + 2, cell:cell + 2] += matrix
    return whole


M, K = assemble(MASS), assemble(STIFFNESS)


def stepped(steps, load=lambda t: 0, ends=lambda t: 0, initial=0 * X, start=0):
    """The state after each step."""
    matrix, states = M + DT * K, [initial]
    matrix[ENDS] = np.eye(NODES)[ENDS]
    for time in start + DT * np.arange(1, steps + 1):
        right = M @ states[-1] + DT * load(time)
        right[ENDS] = ends(time)
        states.append(np.linalg.solve(matrix, right))
    return states[1:]


def assert_close(found, expected):
    assert np.shape(found) == np.shape(expected) and np.abs(expected).max() > 1e-3
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@contextmanager
def raises(kind, *words):
    try:
        yield
    except kind as error:
        assert all(word in str(error) for word in words), error
    else:
        raise AssertionError(f"no {kind.__name__} with {words}")
