"""Small problems on tensor grids that a direct time loop solves, and that are hard for an iterative window solver."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import scipy.sparse as sp
import stbddc
from scipy.sparse.linalg import splu

# On a cell of unit length: the integrals of v u, v u', v' u and v' u'.
LINE = {(0, 0): np.array([[2, 1], [1, 2]]) / 6, (0, 1): np.array([[-1, 1], [-1, 1]]) / 2,
        (1, 0): np.array([[-1, -1], [1, 1]]) / 2, (1, 1): np.array([[1, -1], [-1, 1]])}


def assemble(elements, blocks):
    size = elements.shape[1]
    return sp.csr_matrix((blocks.ravel(), (elements.repeat(size, 1).ravel(), np.tile(elements, size).ravel())))


class Cells:
    """Multilinear cells. An axis is its points, or a number of cells on the unit interval."""

    def __init__(self, *axes):
        axes = [np.linspace(0, 1, axis + 1) if np.isscalar(axis) else axis for axis in axes]
        nodes = np.arange(np.prod([len(axis) for axis in axes])).reshape([len(axis) for axis in axes])
        self.corners = np.stack([nodes[tuple(slice(i, i + n - 1) for i, n in zip(at, nodes.shape))].ravel()
                                 for at in np.ndindex(*[2] * len(axes))], 1)
        self.x = np.stack([x.ravel() for x in np.meshgrid(*axes, indexing="ij")])
        self.h = self.x[:, self.corners[:, -1]] - self.x[:, self.corners[:, 0]]
        self.centre, self.axes = self.x[:, self.corners].mean(2), range(len(axes))
        self.wall = np.flatnonzero(self.x[0] == 0)
        self.boundary = np.flatnonzero(((self.x == 0) | (self.x == self.x.max(1, keepdims=True))).any(0))

    def form(self, weight=1, test=None, trial=None):
        """Each cell's integrals of weight v u, with v and u differentiated along these axes."""
        scale = weight * self.h.prod(0) / np.prod([self.h[a] for a in (test, trial) if a is not None], 0)
        return np.multiply.outer(scale, reduce(np.kron, [LINE[int(a == test), int(a == trial)] for a in self.axes]))

    def diffusion(self, weight=1):
        return sum(self.form(weight, a, a) for a in self.axes)

    def transport(self, nu, flow):
        """With streamline diffusion."""
        tau = self.h[0] / (2 * np.hypot(*flow) + 4 * nu / self.h[0])
        return self.diffusion(nu) + sum(self.form(flow[a], None, a) for a in self.axes) + sum(
            self.form(tau * flow[a] * flow[b], a, b) for a in self.axes for b in self.axes)

    def heat(self, stiffness=None, capacity=1, source=0, **more):
        load = assemble(self.corners, self.form(source)).sum(1).A1
        return Problem(self.form(capacity), self.diffusion() if stiffness is None else stiffness, load,
                       elements=self.corners, coordinates=self.x.T, **{"fixed": self.wall} | more)


@dataclass
class Problem:
    """The matrices are [element][test][trial] if there are elements, and else sparse."""
    mass: object
    stiffness: object
    load: object = 0.0
    initial: object = 0.0
    fixed: object = ()
    values: float = 0.0
    dt: float = 0.01
    steps: int = 24
    scheme: str = "euler"
    elements: object = None
    coordinates: object = None
    components: object = None

    def assembled(self):
        if self.elements is None:
            return self
        return replace(self, mass=assemble(self.elements, self.mass), stiffness=assemble(self.elements, self.stiffness),
                       elements=None)

    def time_loop(self):
        p, theta = self.assembled(), {"euler": 1, "cn": 0.5}[self.scheme]
        held = np.isin(np.arange(p.mass.shape[0]), p.fixed)
        step = sp.diags(1.0 - held) @ (p.mass / p.dt + theta * p.stiffness) + sp.diags(1.0 * held)
        scale = 1 / abs(step).max(1).toarray().ravel()
        factor, u = splu((sp.diags(scale) @ step).tocsc()), [p.initial + np.zeros(len(held))]
        for _ in range(p.steps):
            u.append(u[-1] + factor.solve(scale * np.where(held, p.values - u[-1], p.load - p.stiffness @ u[-1])))
        return np.array(u[1:])

    def solve(self, options):
        """Returns all steps, and the solver."""
        context = stbddc.Context.create()
        if self.elements is None:
            mass, stiffness = (stbddc.sparse_matrix(context, matrix) for matrix in (self.mass, self.stiffness))
            mesh = stbddc.Mesh.create_whole_from_matrices(context, mass, stiffness)
        else:
            offsets = self.elements.shape[1] * np.arange(len(self.elements) + 1)
            mesh = stbddc.Mesh.create_whole(context, offsets, self.elements)
        mesh.set_dirichlet(np.asarray(self.fixed, int))
        if self.coordinates is not None:
            mesh.set_coordinates(self.coordinates)
        if self.components is not None:
            mesh.set_components(int(self.components.max()) + 1, self.components)
        op, zero = stbddc.Operator.create(mesh), np.zeros(mesh.get_length())
        if self.elements is None:
            op.set_mass_matrix(mass), op.set_stiffness_matrix(stiffness)
        else:
            op.set_mass_array(self.mass), op.set_stiffness_array(self.stiffness)
        op.set_nodal_load_array(stbddc.CONSISTENT, zero + self.load)
        op.set_dirichlet_array(np.zeros(len(self.fixed)) + self.values)
        solver, steps = stbddc.Solver.create(op), []
        for key, value in ({"scheme": self.scheme} | options).items():
            solver.set_option(key, value)
        solver.set_output(stbddc.IN_TIME_ORDER, lambda step, time, u: steps.append(u))
        solver.set_state(0, 0.0, zero + self.initial)
        solver.solve(self.dt, self.steps)
        return np.array(steps), solver

    def error(self, steps):
        """The largest of any DOF and step, over the largest change of that component."""
        expected = self.time_loop()
        components = np.zeros(expected.shape[1]) if self.components is None else self.components
        return max(abs(steps - expected)[:, components == c].max() /
                   abs(expected - self.initial)[:, components == c].max() for c in np.unique(components))


def as_system(cells, mass, stiffness, load, fixed, **more):
    """Interleaves the components of blocks of element matrices, [test component][trial component]."""
    count = len(mass)

    def spread(nodes):
        return (count * nodes[..., None] + np.arange(count)).reshape(*nodes.shape[:-1], -1)
    elements = spread(cells.corners)
    mass, stiffness = (np.array(blocks).transpose(2, 3, 0, 4, 1).reshape(*elements.shape, -1)
                       for blocks in (mass, stiffness))
    return Problem(mass, stiffness, np.transpose(load).ravel(), fixed=spread(fixed), elements=elements,
                   coordinates=cells.x.T.repeat(count, 0), components=np.arange(elements.max() + 1) % count, **more)


def copper_beside_foam():
    cells = Cells(*[np.linspace(0, 0.1, 41)] * 2)
    copper = cells.centre[0] < 0.03
    return cells.heat(cells.diffusion(np.where(copper, 400, 0.03)), np.where(copper, 3.4e6, 4e4), initial=300.0,
                      values=350.0, dt=50)


def penalty(size):
    cells = Cells(40, 40)
    p, spring = cells.heat(fixed=()).assembled(), size * (cells.x[0] == 0)
    return replace(p, stiffness=p.stiffness + sp.diags(spring), load=spring)


def identity_rows():
    cells = Cells(*[np.linspace(0, 1e-3, 41)] * 2)
    p, held = cells.heat(cells.diffusion(1e-9), fixed=(), dt=5).assembled(), 1.0 * (cells.x[0] == 0)
    inner = sp.diags(1 - held)
    return replace(p, mass=inner @ p.mass, stiffness=inner @ p.stiffness + sp.diags(held), load=held)


def graded_wall():
    return Cells(np.r_[0, np.geomspace(1e-8, 1, 50)], 40).heat(values=1.0)


def insulated_cube():
    cells = Cells(12, 12, 12)
    return cells.heat(source=np.cos(np.pi * cells.centre[1]), initial=cells.x[0]**2, fixed=(), dt=1e5)


def small_second_field():
    cells = Cells(30, 30)
    (x, y), mass, none = cells.centre, cells.form(), cells.form(0)
    stiffness = [[cells.diffusion(), none], [none, cells.transport(1e-3, (y - 0.5, 0.5 - x))]]
    return as_system(cells, [[mass, none], [none, mass]], stiffness, np.outer([1, 1e-6], cells.heat(source=x).load),
                     cells.boundary, dt=0.5)


def inclusions():
    cells = Cells(10, 10, 10)
    specks = np.random.default_rng(1).random(len(cells.corners)) < 0.1
    return cells.heat(cells.diffusion(np.where(specks, 1e6, 1)), source=1, fixed=cells.boundary)


def floating_inclusion():
    cells = Cells(30, 30)
    return cells.heat(cells.diffusion(np.where(np.hypot(*(cells.centre.T - [0.3, 0.5]).T) < 0.2, 1e8, 1)), values=1.0)


def anisotropy():
    cells = Cells(30, 30)
    return cells.heat(cells.form(1, 0, 0) + cells.form(1e6, 1, 1), source=1)


def negative_reaction():
    cells = Cells(10, 10, 10)
    return cells.heat(cells.diffusion() - cells.form(15), source=1, fixed=cells.boundary, dt=1)


def recirculation(n=30):
    cells = Cells(n, n)
    x, y = 2 * cells.centre - 1
    return cells.heat(cells.transport(1e-6, (2 * y * (1 - x**2), -2 * x * (1 - y**2))), source=x + 1,
                      fixed=cells.boundary, dt=100)


def fourth_order_differences(n=30):
    line = sp.diags([1, -16, 30, -16, 1], range(-2, 3), (n, n)) * n**2 / 12
    return Problem(sp.eye(n * n), sp.kronsum(line, line), 1.0)


def difference(n):
    """From the n cells of a line to their n + 1 ends."""
    return sp.eye(n + 1, n) - sp.eye(n + 1, n, -1)


def interior_penalty(n=16):
    left, right, slope = (sp.kron(sp.eye(n), [row]) for row in ([1, 0], [0, 1], [-n, n]))
    jump = sp.eye(n + 1, n, -1) @ right - sp.eye(n + 1, n) @ left
    average = sp.diags(1 / abs(difference(n)).sum(1).A1) @ abs(difference(n))
    flux, mass = jump.T @ average @ slope, sp.kron(sp.eye(n), LINE[0, 0] / n)
    line = slope.T @ slope / n - flux - flux.T + 1e3 * n * jump.T @ jump
    return Problem(sp.kron(mass, mass), sp.kron(mass, line) + sp.kron(line, mass), 1 / (2 * n)**2, dt=0.005)


def upwind_transport(n=30):
    x, behind = (np.arange(n) + 0.5) / n, n * difference(n).tocsr()[:n]
    ahead, along = behind.T, np.maximum(x - 0.5, 0)
    stiffness = (sp.kron(behind, sp.diags(along[::-1])) + sp.kron(ahead, sp.diags(along)) +
                 sp.kron(sp.diags(along), behind) + sp.kron(sp.diags(along[::-1]), ahead))
    hill = np.outer(np.exp(-80 * (x - 0.5)**2), np.exp(-80 * (x - 0.75)**2))
    return Problem(sp.eye(n * n), stiffness, initial=hill.ravel(), dt=0.3, scheme="cn")


def wave_in_first_order_form():
    cells = Cells(20, 20)
    p, hill = cells.heat().assembled(), np.exp(-100 * ((cells.x - 0.4)**2).sum(0))
    return Problem(sp.block_diag([p.mass] * 2), sp.bmat([[None, -p.mass], [p.stiffness, None]]),
                   initial=np.r_[hill, 0 * hill], fixed=np.r_[cells.boundary, cells.boundary + len(hill)], scheme="cn")


def divergence(n):
    """From the inner edges of n by n cells to the cells."""
    inner = difference(n - 1)
    return sp.hstack([sp.kron(inner, sp.eye(n)), sp.kron(sp.eye(n), inner)])


def eddy_currents(n=20):
    curl, middle = divergence(n), abs((np.arange(n) + 0.5) / n - 0.5) < 0.2
    conductivity = abs(curl).T @ np.where(np.outer(middle, middle), 3.5e7, 35).ravel() / 2
    coil = curl.T @ np.outer(*[np.sin(np.linspace(0, np.pi, n))] * 2).ravel()
    return Problem(sp.diags(conductivity), (10 * n)**2 * curl.T @ curl / (4e-7 * np.pi), 1e7 * coil, dt=5e-4)


def rubber():
    cells, shear, bulk = Cells(6, 6, 6), 1 / 3, 166
    mass = [[cells.form(float(a == b)) for b in cells.axes] for a in cells.axes]
    stiffness = [[cells.form(bulk, a, b) + cells.form(shear, b, a) + cells.diffusion(shear * (a == b))
                  for b in cells.axes] for a in cells.axes]
    return as_system(cells, mass, stiffness, np.outer([0, 0, 1], cells.heat(source=1).load), cells.wall,
                     dt=10).assembled()


def stokes(n=16):
    across, along, b = *(difference(k).T @ difference(k) for k in (n - 1, n)), n * divergence(n)
    viscosity = n**2 * sp.block_diag([sp.kronsum(along, across), sp.kronsum(across, along)])
    components = np.repeat([0, 1, 2], [n * (n - 1), n * (n - 1), n * n])
    load = (components == 0) * (np.arange(len(components)) % n) / n
    return Problem(sp.diags(1.0 * (components < 2)), sp.bmat([[viscosity, -b.T], [b, None]]), load,
                   fixed=[len(load) - 1], dt=0.005, components=components)


BADLY_SCALED = {"copper beside foam": copper_beside_foam, "a penalty of 1e8": lambda: penalty(1e8),
                "a penalty of 1e30": lambda: penalty(1e30), "identity rows": identity_rows,
                "a graded wall": graded_wall, "an insulated cube": insulated_cube,
                "a small second field": small_second_field}
HARD = {"a thin strip": lambda: Cells(30, np.linspace(0, 1e-3, 31)).heat(source=1),
        "a thin sheet": lambda: Cells(10, 10, np.linspace(0, 0.02, 11)).heat(source=1)} | {
    make.__name__.replace("_", " "): make
    for make in (inclusions, floating_inclusion, anisotropy, negative_reaction, recirculation, fourth_order_differences,
                 interior_penalty, upwind_transport, wave_in_first_order_form, eddy_currents, rubber, stokes)}
