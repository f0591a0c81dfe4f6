"""The classes that mirror the C API, on any number of ranks."""

import copy
import gc
import inspect
import sys
import tempfile
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import scipy.sparse.linalg
import stbddc
import tap
from mpi4py import MPI
from rod import CELLS, DT, ENDS, MASS, NODES, STIFFNESS, TIGHT, X, assert_close, raises, stepped

WORLD = MPI.COMM_WORLD
OFFSETS, CORNERS = 2 * np.arange(NODES), np.column_stack([np.arange(CELLS), np.arange(1, NODES)])


def _mesh(comm=WORLD):
    mesh = stbddc.Mesh.create_whole(stbddc.Context.create(comm), OFFSETS, CORNERS)
    mesh.set_dirichlet(ENDS)
    return mesh


def _solver(load=lambda query: 1, comm=WORLD):
    """Nothing but the solver refers to the other handles, or to the callbacks."""
    op = stbddc.Operator.create(_mesh(comm))
    op.set_mass_array(np.tile(MASS, (CELLS, 1, 1)))
    op.set_stiffness(stbddc.CONSTANT, lambda query, elements: [STIFFNESS] * len(elements))
    op.set_nodal_load(stbddc.VARIES_IN_TIME, stbddc.CONSISTENT, load)
    solver = stbddc.Solver.create(op)
    for key, value in TIGHT.items():
        solver.set_option(key, value)
    return solver


def _assert_solves(solver):
    solver.solve(DT, 8)
    assert_close(solver.get_state()[2], stepped(8, lambda t: 1)[-1])


def callbacks_live_as_long_as_the_solver_and_no_longer():
    def load(query):
        return 1

    solver, watcher = _solver(load), weakref.ref(load)
    del load
    gc.collect()
    _assert_solves(solver)
    del solver
    gc.collect()
    assert watcher() is None


def ranks_may_collect_their_handles_at_different_times():
    kept = []
    for _ in range(20):
        solver = _solver()
        _assert_solves(solver)
        kept += [solver] * WORLD.rank


def a_closed_handle_or_a_kept_query_is_refused():
    queries = []
    with _solver(lambda query: queries.append(query) or 1) as solver:
        _assert_solves(solver)
    with raises(stbddc.ArgumentError, "the Solver is closed"):
        solver.solve(DT, 1)
    with raises(stbddc.ArgumentError, "only during its callback"):
        queries[0].get_time()
    solver.close()


def a_callback_may_close_its_solver_but_not_solve():
    solver, residuals = _solver(), []
    solver.set_monitor(lambda *facts: solver.solve(DT, 1))
    with raises(stbddc.OrderError, "stbddc_solver_solve was called from inside a callback"):
        solver.solve(DT, 8)
    solver.set_monitor(lambda step, iteration, residual: residuals.append(residual) or solver.close())
    solver.solve(DT, 8)
    assert residuals[-1] < 1e-11


def a_monitor_may_remove_itself():
    solver, calls = _solver(), []
    solver.set_monitor(lambda *facts: [calls.append(facts), solver.set_monitor(None), gc.collect()] and None)
    _assert_solves(solver)
    assert len(calls) == 1


def a_solver_is_usable_after_an_exception():
    answers = iter([KeyError("once")])

    def load(query):
        for failure in answers:
            raise failure
        return 1

    solver = _solver(load)
    with raises(KeyError, "once"):
        solver.solve(DT, 8)
    _assert_solves(solver)


def nonlinear_callbacks_read_the_iterate():
    """With a lumped mass and no K, each node solves u + DT u^2 = its old value."""
    def values(query, elements):
        return query.get_solution(elements).reshape(-1, 2)

    op = stbddc.Operator.create(stbddc.Mesh.create_whole(stbddc.Context.create(WORLD), OFFSETS, CORNERS))
    op.set_mass_array([np.eye(2)] * CELLS)
    op.set_residual(lambda query, elements: values(query, elements) ** 2)
    op.set_jacobian(lambda query, elements: 2 * values(query, elements)[:, :, None] * np.eye(2))
    solver, expected = stbddc.Solver.create(op), 5 * X
    solver.set_option("rtol", 1e-12)
    solver.set_state(0, 0, expected)
    solver.solve(DT, 3)
    for _ in range(3):
        expected = 2 * expected / (1 + np.sqrt(1 + 4 * DT * expected))
    assert_close(solver.get_state()[2], expected)
    assert solver.get_step_residuals().shape == (3,)
    op.set_load(stbddc.VARIES_IN_TIME, values)
    with raises(stbddc.OrderError, "was not set with STBDDC_VARIES_WITH_SOLUTION"):
        solver.solve(DT, 1)


def handles_come_only_from_the_library():
    with raises(stbddc.ArgumentError, "comes from Solver.create"):
        stbddc.Solver(None)
    with raises(stbddc.ArgumentError, "cannot be copied"):
        copy.copy(_mesh())
    with raises(stbddc.ArgumentError, "op must be a stbddc.Operator, not Mesh"):
        stbddc.Solver.create(_mesh())


def wrong_shapes_are_named():
    context, mesh = stbddc.Context.create(WORLD), _mesh()
    with raises(stbddc.ArgumentError, "labels has the shape (46,), but needs (48,)"):
        stbddc.Mesh.create(context, OFFSETS, CORNERS[1:])
    with raises(stbddc.ArgumentError, "values has the shape (1,), but needs (2,)"):
        stbddc.Matrix.create_coo(context, 2, [0, 1], [0, 1], [1.0])
    with raises(stbddc.ArgumentError, "does not fit in int32"):
        mesh.set_components(1, [2 ** 32] * NODES)
    for offsets in ([], [0, 10 ** 6, 2], [10 ** 9, 10 ** 9 + 2]):
        with raises(stbddc.Error):
            stbddc.Matrix.create_csr(context, offsets, [0, 0], [1, 1])
        with raises(stbddc.Error):
            stbddc.Mesh.create(context, offsets, [0, 1])
        with raises(stbddc.Error):
            stbddc.Mesh.create_whole(context, OFFSETS, CORNERS).set_constraints([3] * (len(offsets) - 1), offsets,
                                                                                [1, 2], [0.5, 0.5])
    op = stbddc.Operator.create(mesh)
    with raises(stbddc.ArgumentError, "elements along its first axis"):
        op.set_mass_array(np.ones((2, 2, CELLS)))
    op.set_mass(stbddc.CONSTANT, lambda query, elements: MASS[0])
    with raises(stbddc.ArgumentError, "the callback's result has the shape (2,)"):
        stbddc.Solver.create(op).solve(DT, 1)


def no_method_crashes_on_arguments_of_the_wrong_kind():
    context = stbddc.Context.create(MPI.COMM_SELF)
    box = stbddc.FemMesh.create_box(context, stbddc.FEM_LINE, 1, [4])
    spline_map = stbddc.IgaMap.create_box(context, [0, 0], [1, 1])
    handles = [context, _mesh(MPI.COMM_SELF), stbddc.Operator.create(_mesh(MPI.COMM_SELF)), _solver(comm=MPI.COMM_SELF),
               box, stbddc.FemProblem.create(box), spline_map, stbddc.Iga.create(spline_map, 2, [2, 2])]
    refused = 0
    for handle in handles:
        for name, method in inspect.getmembers(handle, callable):
            if name.startswith("_") or name == "close":
                continue
            count = len(inspect.signature(method).parameters)
            for value in (None, "x", -1, 1.5, [], [1, 2], [[0.5]], object()):
                for first in (value, context):
                    try:
                        method(*[first, *[value] * count][:count])
                    except stbddc.Error:
                        refused += 1
    assert refused > 500


def the_log_and_the_options_are_text():
    context, lines = stbddc.Context.create(MPI.COMM_SELF), []
    context.share().set_log(lines.append)
    op = stbddc.Operator.create(stbddc.Mesh.create(context, OFFSETS, CORNERS))
    op.set_mass_array([MASS] * CELLS)
    solver = stbddc.Solver.create(op)
    solver.set_option("sharing", False)
    solver.solve(DT, 2)
    assert solver.get_option("sharing") == "off" and lines and all(isinstance(line, str) for line in lines)
    assert "rtol" in [stbddc.get_option_text(index, "key") for index in range(stbddc.get_option_count())]


def scipy_solves_the_window_system_with_the_preconditioner():
    window = stbddc.Preconditioner.create(_solver(comm=MPI.COMM_SELF), DT, 4)
    matrix, inverse = (scipy.sparse.linalg.LinearOperator((4 * NODES,) * 2, apply, dtype=float)
                       for apply in (window.apply_operator, window.apply))
    steps, _ = scipy.sparse.linalg.gmres(matrix, window.get_load(), None, 1e-13, atol=0, M=inverse)
    assert_close(steps.reshape(4, NODES), stepped(4, lambda t: 1))


def threads_solve_on_contexts_of_their_own():
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_assert_solves, [_solver(comm=MPI.COMM_SELF) for _ in range(4)]))


def the_finite_element_kit_keeps_a_linear_solution_and_writes_it():
    def exact(query, points):
        return 1 + points[:, 0] + 2 * points[:, 1] + 3 * query.get_time()

    mesh = stbddc.FemMesh.create_box(stbddc.Context.create(WORLD), stbddc.FEM_TRIANGLE, 1, [6, 4], size=[3, 2])
    problem = stbddc.FemProblem.create(mesh)
    problem.set_value(stbddc.FEM_SOURCE, 3)
    for term in (stbddc.FEM_INITIAL, stbddc.FEM_DIRICHLET):
        problem.set_function(term, stbddc.VARIES_IN_TIME, lambda query, points: exact(query, points))
    solver, op = problem.create_solver()
    op.set_nodal_load(stbddc.CONSTANT, stbddc.CONSISTENT, lambda query: 0)
    del problem, op
    gc.collect()
    solver.set_option("rtol", 1e-12)
    solver.solve(0.25, 4)
    u = solver.get_state()[2]
    assert_close(u, 4 + mesh.get_coordinates() @ [1, 2, 0])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(WORLD.bcast(folder), "u.vtu")
        stbddc.FemOutput.create(mesh, path, "u").write(4, 1.0, u)
        assert WORLD.rank or 'NumberOfPoints="35"' in path.read_text(errors="ignore")


def the_kit_records_a_melting_plate_and_restarts_it():
    def run(steps, folder, checkpoint=None):
        mesh = stbddc.FemMesh.create_box(stbddc.Context.create(WORLD), stbddc.FEM_QUADRILATERAL, 1, [3, 2])
        problem = stbddc.FemProblem.create(mesh)
        problem.set_enthalpy(stbddc.FEM_ENTHALPY, lambda u: 2 * u + 10 * (u > 1))
        problem.set_value(stbddc.FEM_SOURCE, 2)
        problem.set_amplitude(stbddc.FEM_SOURCE, lambda t: t)
        solver = problem.create_solver()[0]
        history = stbddc.FemHistory.create(problem)
        history.add_probe("middle", [0.5, 0.5, 0])
        history.add_balance()
        history.start(solver, folder / "plate.csv", checkpoint)
        solver.set_stage_output(lambda step, time, weight, state, rate: history.record_stage(time, weight, state, rate))
        solver.set_output(stbddc.IN_TIME_ORDER, history.record_step)
        solver.set_option("rtol", 1e-11)
        solver.solve(1.0, steps)
        history.write_checkpoint(folder / "plate.chk")
        WORLD.Barrier()
        return history.get_value("stored")

    with tempfile.TemporaryDirectory() as own:
        folder = Path(WORLD.bcast(own))
        assert np.allclose([run(2, folder), run(2, folder, folder / "plate.chk")], [6, 20])
        rows = np.loadtxt(folder / "plate.csv", delimiter=",", skiprows=1)
        WORLD.Barrier()
    assert np.allclose(rows[:, 1], [0, 1, 1, 1, 5])


def a_function_of_the_kit_is_told_why_it_cannot_read_the_solution():
    problem = stbddc.FemProblem.create(stbddc.FemMesh.create_box(stbddc.Context.create(WORLD), stbddc.FEM_LINE, 1, [8]))
    problem.set_function(stbddc.FEM_SOURCE, stbddc.CONSTANT, lambda query, points: query.get_solution(len(points))[0])
    with raises(stbddc.OrderError, "was not set with STBDDC_VARIES_WITH_SOLUTION"):
        problem.create_solver()[0].solve(DT, 1)


def time_ranks_are_suggested_for_a_short_rod_and_not_for_a_large_solid():
    assert stbddc.suggest_time_ranks(WORLD, 1, 20, 400) == WORLD.size
    assert stbddc.suggest_time_ranks(WORLD, 3, 10 ** 6, 400) == 1
    with raises(stbddc.ArgumentError, ""):
        stbddc.suggest_time_ranks(WORLD, 4, 20, 400)


def the_spline_kit_finds_a_polynomial():
    def exact(time, points):
        return points[:, 0] ** 2 + 2 * time

    def derivatives(time, points):
        return np.column_stack([2 * points[:, 0], np.full(len(points), 2)])

    spline_map = stbddc.IgaMap.create_from_function(stbddc.Context.create(WORLD), [1, 0], [1, 1], 0, 1,
                                                    lambda time, parameters: 2 * parameters)
    iga = stbddc.Iga.create(spline_map, 2, [3, 3])
    iga.set_initial(exact)
    iga.set_dirichlet(exact)
    iga.solve()
    values, slopes = iga.evaluate(0.5, stbddc.IGA_POINTS, 2 * X[:, None])
    assert_close(values, 4 * X ** 2 + 1)
    assert_close(slopes, derivatives(0.5, 2 * X[:, None]))
    assert max(iga.compute_errors(exact, derivatives)) < 1e-9 and np.isnan(iga.compute_errors(exact, None)[1])
    with raises(stbddc.ArgumentError, "places has the shape (1, 2), but needs (1, 1)"):
        iga.evaluate(0.5, stbddc.IGA_POINTS, [[0, 0]])


if __name__ == "__main__":
    sys.exit(tap.run(tap.facts(globals()), WORLD))
