"""Assembled terms that vary, and batches of elements."""

import sys

import numpy as np
import plate
import rod
import stbddc
import tap
from plate import BDDC, FLOW, FREE, HEATER, HOT, K, M, METHODS, TIME_RANKS, WORLD, X, assert_near, euler_step, sparse
from rod import raises


def _mass(t):
    return (1 + t) * M


def _stiffness(t):
    return (1 + np.sin(9 * t) / 2) * K + 10 * t * FLOW


def matrices_that_vary_in_time_give_plain_stepping():
    expected = HOT
    for time in 0.01 * np.arange(1, 21):
        expected = euler_step(expected, 0.01, HEATER, _mass(time), _stiffness(time))
    for method in METHODS:
        found = plate.solve(HEATER, HOT, {"rtol": 1e-11, **method}, _mass, lambda t: sparse(_stiffness(t)).tocoo(),
                            dt=0.01, steps=20)
        assert_near(found.u, expected, 1e-8)


def a_steady_solve_takes_the_matrix_of_its_time():
    with plate.solver(HEATER, options={"rtol": 1e-11}, stiffness=_stiffness, start_time=0.3) as solver:
        solver.solve_steady()
        assert_near(solver.get_state()[2], euler_step(0 * X, 1, HEATER, 0 * M, _stiffness(0.3)), 1e-8)


def a_nodal_residual_gives_newtons_loop_with_or_without_a_jacobian():
    def jacobian(t, u):
        return K + M * (6 * t * u ** 2)
    expected = HOT
    for time in 0.02 * np.arange(1, 13):
        before = expected
        for _ in range(8):
            load = HEATER + 4 * time * M @ expected ** 3
            expected = euler_step(before, 0.02, load, M, jacobian(time, expected))
    for method, derivative in [(method, jacobian) for method in METHODS] + [(BDDC, None)]:
        assert_near(plate.solve(HEATER, HOT, {"rtol": 1e-11, **method}, dt=0.02, steps=12, jacobian=derivative,
                                residual=lambda t, u: 2 * t * M @ u ** 3).u, expected, 1e-8)


def each_rank_may_give_the_terms_of_its_own_elements():
    ranks = WORLD.size // TIME_RANKS
    cells = np.array_split(np.arange(rod.CELLS), ranks)[WORLD.rank % ranks]
    own = np.arange(cells[0], cells[-1] + 2)

    def run(nodes, cells, **settings):
        m, k = (rod.assemble(matrix, cells)[np.ix_(nodes, nodes)] for matrix in (rod.MASS, rod.STIFFNESS))
        return plate.solve(stbddc.Shapes([m.sum(axis=1)], lambda t: [9 * t]), rod.X[nodes], rod.TIGHT, m,
                           lambda t: (1 + t) * k, dirichlet=np.flatnonzero(nodes == 0), dt=0.05, steps=8,
                           residual=lambda t, u: m @ u ** 2, jacobian=lambda t, u: (1 + t) * k + m * (2 * u),
                           **settings).u
    assert_near(run(own, cells, labels=own), run(np.arange(rod.NODES), range(rod.CELLS))[own], 1e-9)


def a_rank_may_list_ghosts_that_its_elements_do_not_touch():
    ranks = WORLD.size // TIME_RANKS
    cells = np.array_split(np.arange(rod.CELLS), ranks)[WORLD.rank % ranks]
    nodes = np.arange(max(cells[0] - 2, 0), min(cells[-1] + 4, rod.NODES))
    m, k = (rod.assemble(matrix, cells)[np.ix_(nodes, nodes)] for matrix in (rod.MASS, rod.STIFFNESS))
    settings = {"labels": nodes, "dirichlet": np.flatnonzero(nodes % rod.CELLS == 0), "dt": rod.DT, "steps": 8}
    with_zeros = sparse(rod.K[np.ix_(nodes, nodes)])
    with_zeros.data = k[with_zeros.nonzero()]
    for options, stiffness in ((rod.TIGHT, k), (rod.TIGHT, lambda t: with_zeros), ({"rtol": 1e-12}, with_zeros)):
        found = plate.solve(m.sum(axis=1), rod.X[nodes], options, m, stiffness, **settings)
        rod.assert_close(found.u, rod.stepped(8, lambda t: rod.M.sum(axis=1), initial=rod.X)[-1][nodes])
    for load, stiffness in ((1, k), (0, lambda t: k + (t > 0.1) * np.eye(len(k)))) * (ranks > 1):
        with raises(stbddc.ArgumentError, "for label 13 on rank", "add it on a rank whose elements"):
            plate.solve(load, None, rod.TIGHT, m, stiffness, **settings)


def a_jacobian_keeps_the_couplings_that_are_zero_at_first():
    lumped, n = np.diag(M.sum(axis=1)), len(X)
    diffusion = np.kron(np.eye(2), K) / 100

    def residual(t, state):
        reaction = 300 * lumped @ (state[:n] * state[n:])
        return np.r_[reaction, reaction]

    def jacobian(t, state):
        return sparse(diffusion + 300 * np.vstack(2 * [np.hstack([lumped * state[n:], lumped * state[:n]])]))
    with plate.solver(np.r_[HEATER, HEATER[::-1]], None, BDDC, np.kron(np.eye(2), lumped), diffusion, dirichlet=(),
                      components=np.repeat([0, 1], n), residual=residual, jacobian=jacobian) as solver:
        solver.solve(0.05, 4)
        assert solver.get_integer("nonlinear_iterations") < 25


def bad_matrices_name_their_cause():
    stray = np.zeros_like(K)
    stray[FREE[0], FREE[-1]] = 1
    for words, stiffness in ((f"stiffness has an entry at ({FREE[0]},{FREE[-1]})", lambda t: K + t * stray),
                             ("stiffness has 80 rows", lambda t: K[1:, 1:] if t else K),
                             ("wrote NaN", lambda t: sparse(K) * (np.nan if t else 1))):
        with raises(stbddc.Error, words):
            plate.solve(stiffness=stiffness, dt=0.1, steps=4)
    with raises(stbddc.ArgumentError, "residual must be a function"):
        plate.solve(residual=HEATER, dt=0.1, steps=4)
    with raises(Exception, "no value"):
        plate.solve(HEATER, residual=lambda t, u: 0 * u, dt=0.1, steps=4,
                    jacobian=lambda t, u: K if t == 0 or WORLD.rank else {}["no value"])


def element_batches_reach_across_subdomains_and_keep_to_the_support():
    batches, loaded, support = [], set(), [3, 4, 17]

    def stiffness(query, elements):
        batches.append(len(elements))
        return np.tile(rod.STIFFNESS, (len(elements), 1, 1))

    def load(query, elements):
        loaded.update(elements)
        return np.ones((len(elements), 2))
    labels = np.c_[np.arange(rod.CELLS), np.arange(rod.CELLS) + 1]
    with stbddc.Context.create(WORLD, WORLD.size) as context, \
            stbddc.Mesh.create_whole(context, 2 * np.arange(rod.CELLS + 1), labels) as mesh:
        mesh.set_dirichlet(rod.ENDS)
        with stbddc.Operator.create(mesh) as op, stbddc.Solver.create(op) as solver:
            op.set_mass_array(np.tile(rod.MASS, (rod.CELLS, 1, 1)))
            op.set_stiffness(stbddc.VARIES_IN_TIME, stiffness)
            op.set_load(stbddc.VARIES_IN_TIME, load)
            op.set_load_support(support)
            for key, value in {**rod.TIGHT, "slabs": 4}.items():
                solver.set_option(key, value)
            solver.solve(rod.DT, 8)
            nodal = np.bincount(labels[support].ravel(), minlength=rod.NODES)
            rod.assert_close(solver.get_state()[2], rod.stepped(8, lambda t: nodal)[-1])
            with raises(stbddc.ArgumentError, "has element 24"):
                op.set_load_support([24])
    assert set(batches) == {rod.CELLS} and loaded == set(support)


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
