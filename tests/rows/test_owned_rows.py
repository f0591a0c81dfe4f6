"""Matrices of which each rank gives only the rows that it owns."""

import sys
from unittest import SkipTest

import numpy as np
import scipy.sparse
import stbddc
import tap
from cube import DT, RANKS, SPACE, TIME_RANKS, WORLD, Cube, Share, euler_step, whole
from rod import raises

ORDERED, SCATTERED = Cube(5), Cube(5, is_scattered=True)
N = len(ORDERED.x)
TIGHT = {"rtol": 1e-11}
BDDC = {**TIGHT, "method": "stbddc", "subdomains": 6}
METHODS = [TIGHT, BDDC, {**TIGHT, "method": "schwarz"}, {**TIGHT, "multigrid.cycle": "jacobi", "method": "multigrid"},
           {**TIGHT, "method": "sequential"}, {**TIGHT, "method": "direct"}]
# Even shares, a rank with no rows, and one with all.
CASES = [(ORDERED, None), (SCATTERED, [3, 0, 1]), (ORDERED, [0, 1, 0])]


def _needs_ranks():
    if RANKS == 1:
        raise SkipTest("one rank owns all rows")


def every_method_gives_plain_stepping():
    for cube, weights in CASES:
        share, stiffness = Share(N, cube.held, weights), cube.K + 3 * cube.FLOW
        expected = initial = cube.x * cube.y
        for t in DT * np.arange(1, 7):
            expected = euler_step(cube.M, stiffness, cube.held, expected, t * cube.z, t * cube.y[cube.held])
        for options in METHODS:
            found = share.solve(cube.M, stiffness, lambda t: t * cube.z[share.rows], initial[share.rows], dt=DT,
                                steps=6, dirichlet_values=lambda t: t * cube.y[share.held], options=options)
            share.assert_near(found.u, expected)


def any_storage_of_the_rows_gives_the_same():
    cube, share = SCATTERED, Share(N, SCATTERED.held)
    # The upwind part has no mirror images, and the lumped mass no couplings.
    mass, stiffness = scipy.sparse.diags(cube.M @ np.ones(N)).tocsr(), (scipy.sparse.triu(cube.K) + 2 * cube.M).tocsr()
    stiffness = scipy.sparse.triu(stiffness, format="csr")
    expected = euler_step(mass, stiffness, cube.held, cube.x, cube.y)
    rows = stiffness[share.rows]
    wide, twice = rows.copy(), scipy.sparse.hstack([rows / 4, 3 * rows / 4], format="csr")
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    repeated = scipy.sparse.csr_matrix((twice.data, twice.indices % N, twice.indptr), rows.shape)
    for stored in (rows.tocsc(), repeated.tocoo(), wide, repeated, rows.toarray()):
        found = stbddc.solve(mass[share.rows], stored, cube.y[share.rows], cube.x[share.rows], dt=DT, steps=1,
                             options=TIGHT, **share.settings)
        share.assert_near(found.u, expected)


def the_iterations_are_about_those_of_whole_matrices():
    _needs_ranks()
    for cube in (Cube(13), Cube(13, is_scattered=True)):
        share, load = Share(len(cube.x), cube.held), cube.M @ cube.y
        for options in ({}, {"method": "stbddc", "subdomains": 12}):
            expected = stbddc.solve(cube.M, cube.K, load, dt=DT, steps=8, options=options,
                                    **{**share.settings, "dirichlet": cube.held})
            found = share.solve(cube.M, cube.K, load[share.rows], dt=DT, steps=8, options=options)
            share.assert_near(found.u, expected.u, 1e-5)
            assert found.method == expected.method and found.iterations <= 1.3 * expected.iterations + 1


def a_rank_needs_memory_only_for_its_share():
    _needs_ranks()
    cube, megabytes = Cube(16, is_scattered=True), []
    share = Share(len(cube.x), cube.held)
    for rows, settings in ((share.rows, {"comm": SPACE}), (slice(None), {"comm": SPACE.Split(SPACE.rank)})):
        with stbddc.create_solver(cube.M[rows], cube.K[rows], 1.0, options={"method": "multigrid"},
                                  **settings) as solver:
            solver.solve(DT, 16)
            megabytes.append(solver.get_real("peak_memory_mb"))
    assert megabytes[0] < 1.6 * megabytes[1], megabytes


def the_fields_of_a_system_may_come_node_by_node_or_one_after_the_other():
    cube = ORDERED
    mass, stiffness = scipy.sparse.kron(cube.M, np.eye(3), "csr"), cube.elasticity()
    for order in (np.arange(3 * N), np.arange(3 * N).reshape(-1, 3).T.ravel()):
        m, k, points = mass[order][:, order], stiffness[order][:, order], cube.points[order // 3]
        held, load = np.flatnonzero(points[:, 0] == 0), m @ (order % 3 == 2)
        share, expected = Share(3 * N, held), euler_step(m, k, held, 0 * load, load, dt=10)
        for options in (TIGHT, BDDC, {**TIGHT, "method": "multigrid"}):
            found = share.solve(m, k, load[share.rows], dt=10, steps=1, components=order[share.rows] % 3,
                                coordinates=points[share.rows], options=options)
            share.assert_near(found.u, expected)


def a_rank_may_own_only_constraints_beside_rows_of_the_identity():
    cube, count = ORDERED, 40
    free = scipy.sparse.diags(1.0 * (cube.x > 0))
    ties = scipy.sparse.eye(count, N) - scipy.sparse.eye(count, N, N - count)
    mass = scipy.sparse.block_diag([free @ cube.M, scipy.sparse.csr_matrix((count, count))], "csr")
    stiffness = scipy.sparse.bmat([[free @ cube.K + scipy.sparse.eye(N) - free, free @ ties.T], [ties, None]], "csr")
    share, load = Share(N + count, cube.held[:0], [N, count, 0]), np.r_[cube.y, np.zeros(count)]
    found = share.solve(mass, stiffness, load[share.rows], dt=DT, steps=1, options={"method": "direct"})
    share.assert_near(found.u, euler_step(mass, stiffness, [], 0 * load, load))


def varying_and_nonlinear_terms_give_newtons_loop():
    for cube, weights in CASES[:2]:
        share = Share(N, cube.held, weights)

        def stiffness(t):
            return (1 + 9 * t) * cube.K + 30 * t * cube.FLOW

        def jacobian(t, u):
            return stiffness(t) + cube.M @ scipy.sparse.diags(30 * u ** 2)
        expected = cube.x
        for t in DT * np.arange(1, 5):
            before = expected
            for _ in range(7):
                expected = euler_step((1 + t) * cube.M, jacobian(t, expected), cube.held, before,
                                      cube.M @ (20 * expected ** 3 + 9 * t))
        load = stbddc.Shapes([cube.M[share.rows] @ np.ones(N)], lambda t: [9 * t])
        for options in METHODS[:3]:
            found = share.solve(lambda t: (1 + t) * cube.M[share.rows], lambda t: stiffness(t)[share.rows], load,
                                cube.x[share.rows], residual=lambda t, u: 10 * cube.M[share.rows] @ whole(u) ** 3,
                                jacobian=lambda t, u: jacobian(t, whole(u))[share.rows], dt=DT, steps=4,
                                options=options, trajectory=True, output=lambda step, t, u: None)
            share.assert_near(found.u, expected)


def error_control_events_and_periodic_states_are_those_of_whole_matrices():
    cube, share = SCATTERED, Share(N, SCATTERED.held, [1, 2, 0])
    heat = cube.M @ cube.y
    runs = [{"end_time": 0.2, "options": {"time.rtol": 1e-7}},
            {"dt": 0.1, "steps": 5, "periodic": True, "options": TIGHT},
            {"dt": DT, "steps": 40, "options": TIGHT,
             "event": lambda t, u: SPACE.allreduce(u.max(initial=0), max) - 0.1}]
    for run in runs:
        expected = stbddc.solve(cube.M, cube.K, lambda t: (2 + np.sin(4 * np.pi * t)) * heat,
                                **{**run, **share.settings, "dirichlet": cube.held})
        found = share.solve(cube.M, cube.K, lambda t: (2 + np.sin(4 * np.pi * t)) * heat[share.rows], **run)
        share.assert_near(found.u, expected.u, 1e-6)
        assert abs(found.time - expected.time) < 1e-8 and found.event == (0 if "event" in run else None)


def the_adjoint_gives_the_gradient():
    cube, share = SCATTERED, Share(N, SCATTERED.held)
    free = np.flatnonzero(cube.x > 0)
    for varies, options in ((False, TIGHT), (True, TIGHT), (True, BDDC)):
        def stiffness(t):
            return cube.K + (5 + varies * 100 * t) * cube.FLOW
        expected = cube.y
        for t in DT * np.arange(3, 0, -1):
            multiplier = np.zeros(N)
            multiplier[free] = np.linalg.solve((cube.M + DT * stiffness(t)).toarray()[np.ix_(free, free)].T,
                                               expected[free])
            expected = cube.M.T @ multiplier
        k = (lambda t: stiffness(t)[share.rows]) if varies else stiffness(0)[share.rows]
        with stbddc.create_solver(cube.M[share.rows], k, 1.0, options=options, **share.settings) as solver:
            solver.solve(DT, 3)
            found = solver.solve_adjoint(stbddc.CONSISTENT,
                                         lambda query: (query.get_step() == 3) * cube.y[share.rows], None)
            share.assert_near(found, expected)


def a_callback_that_fails_on_one_rank_stops_the_others_before_they_communicate():
    share = Share(N, ORDERED.held)

    def load(t):
        SPACE.Barrier()
        return {}["no load"] if t > 2.5 * DT and SPACE.rank == RANKS - 1 else 1.0
    for output in (None, lambda step, t, u: None):
        with raises(Exception, "no load"):
            share.solve(ORDERED.M, ORDERED.K, load, dt=DT, steps=8, output=output)


def a_rank_with_nothing_to_add_may_give_none():
    cube, share = ORDERED, Share(N, ORDERED.held)
    load = cube.y * (np.arange(N) < N // RANKS)
    found = share.solve(cube.M, cube.K, None if SPACE.rank else lambda t: load[share.rows], dt=DT, steps=1,
                        dirichlet_values=2 if len(share.held) else None, options=TIGHT)
    share.assert_near(found.u, euler_step(cube.M, cube.K, cube.held, np.zeros(N), load, 2))


def inconsistent_rows_name_the_rank_the_row_and_the_right_call():
    _needs_ranks()
    cube, share, last = ORDERED, Share(N, ORDERED.held), RANKS - 1
    first, end, rows = share.first, share.end, share.rows
    own = scipy.sparse.diags(1.0 * ((np.arange(N) >= first) & (np.arange(N) < end)))
    swapped, shift = slice(N - end, N - first), int(SPACE.rank == last)
    others, hole = scipy.sparse.eye(N) - own, scipy.sparse.diags(1.0 * (np.arange(N) != N - 2))
    for words, form, settings in (
            (["overlap", f"rank {last}", f"to {N + last - 1}"], lambda a: a[first:end + 1], {}),
            (["gap", f"rank {last}", f"row {N - RANKS}"], lambda a: a[first:end - 1], {}),
            (["overlap", f"rank {last}", f"copy of row {N * last // RANKS - 1}"],
             lambda a: a[first - shift:end - shift], {}),
            (["columns on rank 0", "global column"], lambda a: a[rows][:, :end + 1], {}),
            (["row 0", "rank 0", "order of the ranks"], lambda a: a[swapped], {}),
            ([f"row {N - 2}, on rank {last}", "only zeros"], lambda a: (hole @ a)[rows], {}),
            (["row 0 on rank 1"], lambda a: own @ a, {}),
            (["row 0 on rank 1"], lambda a: own @ a + others, {}),
            (["row 0 on rank 1"], lambda a: a if a is cube.M else own @ a, {}),
            ([f"row {N // RANKS} of rank 0"], lambda a: own @ a, {"labels": np.arange(N)}),
            ([f"row {N // RANKS} of rank 0"], lambda a: lambda t: own @ a, {"labels": np.arange(N)})):
        with raises(stbddc.ArgumentError, *words, "stbddc_matrix_create_rows"):
            stbddc.solve(form(cube.M), form(cube.K), dt=DT, steps=1, comm=WORLD, time_ranks=TIME_RANKS, **settings)
    with raises(stbddc.ArgumentError, "before row", "stbddc_mesh_create_from_matrices"):
        stbddc.solve(cube.M[:end, :end], None, dt=DT, steps=1, comm=WORLD)
    for words, settings in ((["take no labels"], {"labels": np.arange(first, end)}),
                            (["dirichlet runs from", "count them from its first"], {"dirichlet": [end - 1]}),
                            (["event is None on rank 0"], {"event": (lambda t, u: 1) if SPACE.rank else None}),
                            (["load: the callback", "has the shape", "this rank owns"], {"load": lambda t: cube.x})):
        with raises(stbddc.Error, *words):
            share.solve(cube.M, cube.K, dt=DT, steps=1, **settings)
    with raises(stbddc.ArgumentError, "gap", "each time rank"):
        stbddc.solve(cube.M[rows], None, dt=DT, steps=1, comm=SPACE, time_ranks=RANKS)
    with stbddc.create_solver(cube.M[rows], cube.K[rows], **share.settings) as solver:
        with raises(stbddc.ArgumentError, "row 0, on rank 0", "store a zero"):
            solver.update(stiffness=(cube.K + scipy.sparse.eye(N, k=N - 1))[rows])


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
