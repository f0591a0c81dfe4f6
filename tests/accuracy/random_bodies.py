"""Heat conduction in random bodies of a realistic size, badly scaled in all the ways that hosts have.

    [mpirun -n 2] python3 random_bodies.py FIRST COUNT [KEY=VALUE]...

solves the problems with these seeds, lists those that fail or are wrong, and counts the outcomes.
"""

import sys
from collections import Counter

import numpy as np
import scipy.sparse as sp
import stbddc
from hard_problems import Cells, Problem, assemble
from mpi4py import MPI
from scipy.sparse.linalg import splu

TOLERANCE = 1e-4
# Each scheme's Butcher matrix and weights.
TABLEAUX = {"euler": ([[1]], [1]), "cn": ([[1 / 2]], [1]), "dg1": ([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4])}


class Body:
    """One or two fields on a tensor grid of multilinear cells. The host sees unit * (u + offset), in scaled rows."""

    def __init__(self, seed):
        self.random, self.drawn = np.random.default_rng(seed), {}
        self.make_cells()
        self.make_boundary()
        self.scheme = self.choose("scheme", "euler", "euler", "cn", "dg1")
        self.steps = int(self.random.integers(4, 41))
        room = 10 - np.log10(self.conductivity.max() / self.conductivity.min())
        self.dt = 10**(self.random.uniform(-4, -1) + self.decades("long steps", max(room, 0)))
        self.unit = (10**(self.decades("units", 12) * self.random.uniform(-1, 1, self.fields)))[self.field]
        self.offset = ((10**self.decades("offset", 6) - 1) * self.random.random(self.fields))[self.field]
        pattern = self.random.random(self.size) if self.choose("rows by", "row", "region") == "row" else self.x[0] < 0.4
        self.rows = 10**(self.decades("rows", 12) * pattern)
        self.rows *= (10**(self.decades("equations", 12) * self.random.uniform(-1, 1, self.fields)))[self.field]
        self.is_assembled = self.choose("input", "elements", "matrices") == "matrices" or self.boundary == "identity"

    def choose(self, name, *choices):
        self.drawn[name] = choices[self.random.integers(len(choices))]
        return self.drawn[name]

    def decades(self, name, most):
        value = self.random.uniform(0, most) * (self.random.random() < 0.3)
        if value:
            self.drawn[name] = round(value, 1)
        return value

    def make_cells(self):
        dimension, self.fields = self.choose("dimension", 2, 2, 2, 3), self.choose("fields", 1, 1, 2)
        counts = self.random.integers(*((10, 41) if dimension == 2 else (5, 11)), dimension)
        axes = [np.linspace(0, 1, count + 1) for count in counts]
        if grading := self.decades("grading", 6):
            axes[0] = np.r_[0, np.geomspace(10**-grading / counts[0], 1, counts[0])]
        cells = Cells(*axes)
        corners, centre = cells.corners, cells.centre
        inside = {"layer": centre[0] < 0.37, "ball": ((centre - 0.45)**2).sum(0) < 0.06,
                  "specks": self.random.random(len(corners)) < 0.05}[self.choose("pattern", "layer", "ball", "specks")]
        contrast = self.decades("contrast", 10)
        self.conductivity = np.where(inside, 10**(contrast * self.choose("sign", 1, 1, -1)), 1)
        mass = cells.form(np.where(inside, 10**self.random.uniform(-3, 3) if contrast else 1, 1))
        stiffness = cells.diffusion(self.conductivity)
        if self.choose("flow", False, False, False, True):
            stiffness = stiffness + cells.form(3 * self.conductivity.min(), None, 1)
        self.mass = np.kron(mass, np.eye(self.fields))
        self.stiffness = np.kron(stiffness, np.array([[1, 0.1], [0.1, 0.2]])[:self.fields, :self.fields])
        self.elements = (self.fields * corners[:, :, None] + np.arange(self.fields)).reshape(len(corners), -1)
        self.x, self.size = cells.x.repeat(self.fields, 1), self.fields * cells.x.shape[1]
        self.field = np.arange(self.size) % self.fields
        self.initial = self.choose("initial", 0, 1) * np.sin(5 * self.x[0] + self.field)
        source = np.cos(3 * self.x[1]) + self.choose("heating", 0, 1)
        self.load = assemble(self.elements, self.mass) @ source

    def make_boundary(self):
        self.boundary = self.choose("boundary", "declared", "penalty", "identity", "insulated")
        self.wall = np.flatnonzero(self.x[0] == self.choose("wall", 0, 1))[:0 if self.boundary == "insulated" else None]
        self.penalty = 10**self.random.uniform(0, 30)
        self.values = self.choose("step at wall", 0, 1) + self.initial[self.wall]

    def time_loop(self):
        """Refines each step in long double, with K acting on differences, so that it conserves heat at any contrast."""
        a, b = (np.array(part) for part in TABLEAUX[self.scheme])
        M, K = assemble(self.elements, self.mass), assemble(self.elements, self.stiffness).tocoo()
        on_wall = np.isin(np.arange(self.size), self.wall).astype(float)
        anchor = K.row - self.field[K.row] + self.field[K.col]
        add_up = sp.csr_matrix((K.data.astype(np.longdouble), (K.row, np.arange(K.nnz))))
        wall_values = np.zeros(self.size)
        wall_values[self.wall] = self.values
        inner = sp.diags(1 - on_wall * (self.boundary != "penalty"))
        spring = on_wall * {"penalty": self.penalty, "identity": 1}.get(self.boundary, 0)
        held = on_wall * (self.boundary == "declared")
        rate = np.linalg.inv(a) / self.dt
        # The midpoint rule prescribes the end of the step, and the others each stage.
        reach = 2 if self.scheme == "cn" else 1
        D = sp.kron(rate, inner @ M) + sp.kron(np.eye(len(b)), inner @ K + sp.diags(spring + reach * held))
        scale = 1 / abs(D).max(1).toarray().ravel()
        factor, u, steps = splu((sp.diags(scale) @ D).tocsc()), self.initial.astype(np.longdouble), []
        for _ in range(self.steps):
            change = np.zeros((len(b), self.size), np.longdouble)
            for _ in range(5):
                residual = [inner @ (self.load - M @ slope - add_up @ (v[K.col] - v[anchor])) +
                            spring * (wall_values - v) + held * (wall_values - u - reach * (v - u))
                            for v, slope in zip(u + change, rate @ change)]
                last = factor.solve(scale * np.concatenate(residual).astype(float))
                change += last.reshape(change.shape)
            steps.append(u := u + b @ np.linalg.inv(a) @ change)
        return np.array(steps, float), abs(last).max()

    def solve(self, options):
        on_wall = np.isin(np.arange(self.size), self.wall)
        spring = on_wall * {"penalty": self.penalty, "identity": 1}.get(self.boundary, 0)
        inner = ~on_wall | (self.boundary != "identity")
        mass, stiffness = (blocks * inner[self.elements][:, :, None] for blocks in (self.mass, self.stiffness))
        share = (spring / np.bincount(self.elements.ravel()))[self.elements]
        stiffness = stiffness + share[:, :, None] * np.eye(self.elements.shape[1])
        scaling = self.rows[self.elements][:, :, None] / self.unit[self.elements][:, None, :]
        load = inner * self.load
        load[self.wall] += spring[self.wall] * (self.values + self.offset[self.wall])
        fixed = self.wall if self.boundary == "declared" else self.wall[:0]
        problem = Problem(scaling * mass, scaling * stiffness, self.rows * load,
                          self.unit * (self.initial + self.offset), fixed,
                          self.unit[fixed] * (self.values[:len(fixed)] + self.offset[fixed]), self.dt, self.steps,
                          self.scheme, self.elements, None if self.is_assembled else self.x.T, self.field)
        steps, solver = (problem.assembled() if self.is_assembled else problem).solve(options)
        return steps / self.unit - self.offset, solver


def judge(seed, options):
    """Returns "right", "WRONG", "failed", or "unknown" if even the time loop is beyond its precision; and a remark."""
    body = Body(seed)
    try:
        steps, solver = body.solve({"subdomains": 2 + seed % 11} | options)
    except (stbddc.NotConvergedError, stbddc.SingularError) as error:
        return "failed", f"{body.drawn}\n    {error}"
    expected, doubt = body.time_loop()
    change = [abs(expected - body.initial)[:, body.field == c].max() for c in range(body.fields)]
    error = max(abs(steps - expected)[:, body.field == c].max() / change[c] for c in range(body.fields))
    outcome = "right" if error <= TOLERANCE else "WRONG" if doubt < 1e-3 * TOLERANCE * min(change) else "unknown"
    return outcome, (f"{body.drawn}\n    error {error:.1e}, estimated {solver.get_real('error_estimate'):.1e}, "
                     f"{solver.get_integer('iterations')} iterations")


def count_outcomes(seeds, options):
    outcomes = Counter()
    for seed in seeds:
        outcome, remark = judge(seed, options)
        outcomes[outcome] += 1
        if outcome != "right" and MPI.COMM_WORLD.rank == 0:
            print(seed, outcome, remark, file=sys.stderr, flush=True)
    return outcomes


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    counted = count_outcomes(range(first, first + count), dict(word.split("=") for word in sys.argv[3:]))
    if MPI.COMM_WORLD.rank == 0:
        print(dict(counted))
    sys.exit(counted["WRONG"] > 0)
