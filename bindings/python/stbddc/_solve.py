"""From sparse matrices to a solver, or to the solution, in one call."""

from contextlib import ExitStack
from typing import Any, Mapping, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from ._api import (ADDITIVE, CONSISTENT, IN_TIME_ORDER, MAXIMUM, WITH_FEEDBACK, Context, LogFn, Mesh, MonitorFn,
                   Operator, StepFn)
from ._arguments import Text, numeric
from ._call import Call, require_signature
from ._errors import ArgumentError
from ._matrices import Rows, are_owned_rows, hand_over, is_function, is_petsc, read_rows
from ._problem import Data, Layout, ProblemSolver, Shapes, Solution, check_functions_of_time, check_steps
from ._varying import Pattern, Placement, StateFn, jacobian_samples, unite
from ._watch import row_numbers


def check_functions(**functions: Any) -> None:
    parameters = {"output": ("step", "time", "u"), "monitor": ("first_step", "iteration", "residual"), "log": ("line",)}
    for name, function in functions.items():
        wanted = parameters.get(name, ("t", "u"))
        if function is not None and not callable(function):
            raise ArgumentError(f"{name} must be a function of ({', '.join(wanted)}) or None, not "
                                f"{type(function).__name__}")
        if function is not None:
            require_signature(name, function, wanted)


def require_same_forms(context: Context, **arguments: Any) -> None:
    """Collective. These arguments decide which calls a rank makes."""
    forms = [0 if value is None else 2 if is_function(value) else 1 for value in arguments.values()]
    highest = context.reduce(MAXIMUM, forms).astype(int)
    words = ("None", "an array", "a function")
    with Call("create_solver", context, collective=True):
        for name, form, other in zip(arguments, forms, highest):
            if form != other:
                raise ArgumentError(f"{name} is {words[form]} on rank {context.get_grid()[0]} in space, but "
                                    f"{words[other]} on another; all ranks give it alike, also one that has no rows")


def find_joint_pattern(matrices: dict[str, Rows], jacobian: Optional[StateFn], time: float, initial: Any) -> Rows:
    named = list(matrices.items())
    if not named:
        raise ArgumentError("a problem needs a mass or a stiffness matrix")
    if jacobian is not None:
        count = named[0][1].row_count
        state = numeric("initial", 0 if initial is None else initial, np.float64)
        if state.shape not in ((), (count,)):
            raise ArgumentError(f"initial has the shape {state.shape}, but needs {(count,)}")
        named += [("the Jacobian", sample) for sample in jacobian_samples(jacobian, time, state + np.zeros(count))]
    return unite(named)


def create_mesh(context: Context, is_owned: bool, labels: Any, mass: Any, stiffness: Any = None) -> Mesh:
    with Call("create_solver", context, collective=True):
        if is_owned and labels is not None:
            raise ArgumentError("with labels the matrices must be square; owned rows take no labels, since their "
                                "columns are global numbers")
    if is_owned:
        return Mesh.create_from_rows(context, mass, stiffness)
    if labels is None:
        return Mesh.create_whole_from_matrices(context, mass, stiffness)
    return Mesh.create_from_matrices(context, labels, mass, stiffness)


def describe_mesh(context: Context, mesh: Mesh, is_owned: bool, petsc: Any, dirichlet: Any, coordinates: Any,
                  components: Any) -> int:
    """Returns the number of Dirichlet rows. A `petsc` matrix may know the fields and the near-null vectors."""
    numbering = mesh.get_numbering()
    with Call("create_solver", mesh, collective=True):
        advice = " on this rank; count them from its first, and leave out ghosts" if is_owned else ""
        # An index set of PETSc's has global numbers.
        fixed = (dirichlet.getIndices() if hasattr(dirichlet, "getIndices")
                 else numbering[row_numbers("dirichlet", dirichlet, len(numbering), advice)])
        points = None if coordinates is None else numeric("coordinates", coordinates, np.float64)
        fields = None if components is None else numeric("components", components, np.int64)
    mesh.set_dirichlet(fixed)
    if points is not None:
        mesh.set_coordinates(points[:, np.newaxis] if points.ndim == 1 else points)
    if petsc is not None and petsc.getNearNullSpace() and (vectors := petsc.getNearNullSpace().getVecs()):
        mesh.set_near_null(vectors + [np.ones(len(numbering))] * petsc.getNearNullSpace().hasConstant())
    if fields is None and petsc is not None and petsc.getBlockSize() > 1:
        fields = np.arange(len(numbering)) % petsc.getBlockSize()
    if fields is not None:
        # A rank need not have rows of every field.
        mesh.set_components(int(context.reduce(MAXIMUM, [fields.max(initial=0)])[0]) + 1, fields)
    return len(fixed)


def set_nonlinear_terms(op: Operator, layout: Layout, residual: Optional[StateFn], jacobian: Optional[StateFn]) -> None:
    if residual is not None:
        r = residual
        op.set_nodal_residual(layout.kind, lambda query: r(query.get_time(), query.get_nodal_solution()))
    if jacobian is not None and layout.pattern is not None:
        j, place = jacobian, Placement(layout.pattern, "the Jacobian", may_drop=True)
        op.set_jacobian_entries(layout.pattern.rows, layout.pattern.columns,
                                lambda query: place(j(query.get_time(), query.get_nodal_solution())))


def create_solver(
    mass: Any, stiffness: Any, load: Union[Data, Shapes, None] = None, initial: Optional[ArrayLike] = None, *,
    dirichlet: ArrayLike = (), dirichlet_values: Optional[Data] = None, coordinates: Optional[ArrayLike] = None,
    labels: Optional[ArrayLike] = None, start_time: float = 0.0, options: Optional[Mapping[str, Text]] = None,
    output: Optional[StepFn] = None, monitor: Optional[MonitorFn] = None, comm: Any = None, time_ranks: int = 1,
    components: Optional[ArrayLike] = None, times: ArrayLike = (), residual: Optional[StateFn] = None,
    jacobian: Optional[StateFn] = None, event: Optional[StateFn] = None, feedback: bool = True,
    log: Optional[LogFn] = None,
) -> ProblemSolver:
    """Collective. A solver for M u' + K u + r(t, u) = f, in its initial state.

    mass, stiffness   M and K, sparse or dense, before any boundary condition is applied. Either may be None,
                      or a function of time that returns matrices on one pattern. A matrix with fewer rows than
                      columns, or a petsc4py Mat, has the rows that this rank owns; the ranks own them in order. All
                      vectors then have just those rows, and may be petsc4py's.
    load              f: a vector, a function of time that returns one, Shapes, or None for zero
    initial           u at `start_time`, or None for zero
    dirichlet         the numbers of the rows whose values are prescribed, counted from this rank's first
    dirichlet_values  those values, in the same order: constant, a function of time, or None for zero
    coordinates       the position of each row, as [row][axis]; optional, but it gives better subdomains
    labels            for square matrices and a load that each rank has summed over its own elements only: a global
                      number for each of its rows
    options           such as {"method": "stbddc", "rtol": 1e-8}
    output            output(step, time, u) receives each step in time order, on time rank 0; it may return STOP
    monitor           monitor(first_step, iteration, residual) may return True to cancel
    comm              an mpi4py communicator; or None for that of a petsc4py Mat, and else for all ranks
    time_ranks        the number of groups of ranks, each of which takes a part of the steps; with owned rows,
                      each group of consecutive ranks owns all rows between them
    components        for a system, the field that each row belongs to, from 0; each field then gets its own tolerance
    times             that error-controlled steps must end on: where the solution is wanted, or the data jump
    residual          residual(t, u) returns the nonlinear term r, as a vector like the load
    jacobian          jacobian(t, u) returns the derivative of K u + r - f as a sparse matrix, for Newton's method
    event             event(t, u) returns one number or several; a solve ends where one changes its sign
    feedback          False promises that no function depends on what `output` has seen, and saves asking them twice
    log               log(line) receives what the library chose or did, on the first rank; `print` will do
    """
    terms = {"mass": mass, "stiffness": stiffness}
    petsc = next(filter(is_petsc, (stiffness, mass)), None)
    if comm is None and petsc is not None and time_ranks == 1:
        comm = petsc.getComm()
    with ExitStack() as on_failure, ExitStack() as stack:
        context = on_failure.enter_context(Context.create(comm, time_ranks))
        with Call("create_solver", context, collective=True):
            check_functions_of_time(load=load, dirichlet_values=dirichlet_values, **terms)
            check_functions(residual=residual, jacobian=jacobian, event=event, output=output, monitor=monitor, log=log)
            matrices = {name: read_rows(name, matrix(start_time) if is_function(matrix) else matrix)
                        for name, matrix in terms.items() if matrix is not None}
        require_same_forms(context, coordinates=coordinates, labels=labels, components=components, residual=residual,
                           jacobian=jacobian, event=event, **terms)
        context.set_log(log)
        is_owned = are_owned_rows(context, list(matrices.values()))
        varying = {name: matrix for name, matrix in terms.items() if is_function(matrix)}
        constant = {name: stack.enter_context(hand_over(context, rows, is_owned))
                    for name, rows in matrices.items() if name not in varying}
        with Call("create_solver", context, collective=True):
            joint = find_joint_pattern(matrices, jacobian, start_time, initial) if varying or jacobian else None
        matrices.clear()
        coupled = ([constant.get("mass"), constant.get("stiffness")] if joint is None
                   else [stack.enter_context(hand_over(context, joint, is_owned))])
        mesh = stack.enter_context(create_mesh(context, is_owned, labels, *coupled))
        dirichlet_count = describe_mesh(context, mesh, is_owned, petsc, dirichlet, coordinates, components)
        first_row = int(mesh.get_numbering()[0]) if is_owned and mesh.get_length() else 0
        layout = Layout(CONSISTENT if labels is None else ADDITIVE, is_owned, first_row, dirichlet_count, start_time,
                        None if joint is None else Pattern(joint, first_row))

        op = on_failure.enter_context(Operator.create(mesh))
        for name, matrix in constant.items():
            with matrix:
                getattr(op, f"set_{name}_matrix")(matrix)
        set_nonlinear_terms(op, layout, residual, jacobian)
        solver = on_failure.enter_context(ProblemSolver._create(context, op, layout))
        solver.update(load=load, dirichlet_values=dirichlet_values, initial=initial, **varying)
        with Call("create_solver", context, collective=True):
            for key, value in dict(options or {}).items():
                solver.set_option(key, value)
        solver.set_output(WITH_FEEDBACK if feedback else IN_TIME_ORDER, output)
        solver.set_monitor(monitor)
        solver.set_times(times)
        if event is not None:
            state = solver.get_state()[2]
            with Call("create_solver", context, collective=True):
                count = np.size(event(start_time, state))
            solver.set_event(count, event)
        on_failure.pop_all()
    return solver


def solve(mass: Any, stiffness: Any, load: Union[Data, Shapes, None] = None, initial: Optional[ArrayLike] = None, *,
          dt: Any = None, steps: Optional[int] = None, **settings: Any) -> Solution:
    """Collective. Solves M u' + K u = f in one of these ways:

    dt, steps   so many steps of that size
    dt          one step for each entry of an array
    end_time    steps whose size follows their error, by the options time.rtol and time.atol; dt, if given, is the first
    periodic    True, with dt and steps, for the state that repeats after those steps; `initial` is only a guess

    trajectory  True, or the numbers of some rows: the Solution then has their values at all its `times`
    progress    True writes a line to stderr now and then; a function progress(step, time) is told instead

    The other arguments are create_solver's.
    """
    end_time, periodic = settings.pop("end_time", None), settings.pop("periodic", False)
    trajectory, progress = settings.pop("trajectory", None), settings.pop("progress", False)
    check_steps(dt, steps, end_time, periodic)
    if end_time is None and np.size(settings.get("times", ())):
        raise ArgumentError("times needs end_time, since only error-controlled steps can be made to end on them")
    with create_solver(mass, stiffness, load, initial, **settings) as solver:
        return solver.run(dt, steps, end_time=end_time, periodic=periodic, trajectory=trajectory, progress=progress)
