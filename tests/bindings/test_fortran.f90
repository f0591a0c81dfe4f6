! The Fortran module on two ranks. The problem is -u'' + 2 u' = 0 on four cells of length 1, whose matrix shows a
! transposition: its rows say 2 u(i-1) = 2 u(i), so a free node takes its left neighbour's value.
module callbacks
  use, intrinsic :: iso_c_binding
  use stbddc
  implicit none
  character(:), allocatable :: last_line

contains

  integer(c_int) function refuse(user, query, length, values) bind(c)
    type(c_ptr), value :: user
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), value :: length
    real(c_double), intent(inout) :: values(length)
    refuse = 7 + stbddc_query_set_message(query, 'no data   ')
  end function

  integer(c_int) function the_time(user, query, length, values) bind(c)
    type(c_ptr), value :: user
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), value :: length
    real(c_double), intent(inout) :: values(length)
    real(c_double) :: time
    the_time = stbddc_query_get_time(query, time)
    values = time
  end function

  integer(c_int) function keep_step(user, step, time, length, u) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: step, length
    real(c_double), value :: time
    real(c_double), intent(in) :: u(length)
    real(c_double), pointer :: steps(:, :)
    call c_f_pointer(user, steps, [5, 3])
    steps(:, step) = u
    keep_step = 0
  end function

  integer(c_int) function above_half(user, time, length, u, count, values) bind(c)
    type(c_ptr), value :: user
    real(c_double), value :: time
    integer(c_int64_t), value :: length
    real(c_double), intent(in) :: u(length)
    integer(c_int), value :: count
    real(c_double), intent(inout) :: values(count)
    values = [1d0, u(1) - 0.5d0]
    above_half = 0
  end function

  subroutine keep_line(user, line) bind(c)
    type(c_ptr), value :: user
    character(kind=c_char), intent(in) :: line(*)
    last_line = stbddc_string(line)
  end subroutine

  integer(c_int) function plane(user, query, count, points, values) bind(c)
    type(c_ptr), value :: user
    type(stbddc_fem_query), intent(in), target :: query
    integer(c_int64_t), value :: count
    real(c_double), intent(in) :: points(3, count)
    real(c_double), intent(inout) :: values(count)
    values = points(1, :) + 2 * points(2, :)
    plane = 0
  end function

  integer(c_int) function melting(user, count, arguments, values) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: count
    real(c_double), intent(in) :: arguments(count)
    real(c_double), intent(inout) :: values(count)
    values = 2 * arguments + merge(10, 0, arguments > 1)
    melting = 0
  end function

  integer(c_int) function parabola(user, time, count, dimension, points, values) bind(c)
    type(c_ptr), value :: user
    real(c_double), value :: time
    integer(c_int64_t), value :: count
    integer(c_int), value :: dimension
    real(c_double), intent(in) :: points(dimension, count)
    real(c_double), intent(inout) :: values(*)
    values(:count) = points(1, :)**2 + 2 * time
    parabola = 0
  end function
end module

program test_fortran
  use callbacks
  use mpi_f08
  implicit none
  integer, parameter :: offsets(5) = [1, 3, 5, 7, 9], corners(2, 4) = reshape([1, 2, 2, 3, 3, 4, 4, 5], [2, 4])
  real(c_double), parameter :: element(2, 2) = reshape([0, -2, 0, 2], [2, 2])
  type(stbddc_context) :: context
  type(stbddc_mesh) :: mesh
  type(stbddc_operator) :: op
  type(stbddc_solver) :: solver
  integer :: rank, provided, tests = 0
  logical :: passed = .true.

  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call communicators()
  call columns_and_sections()
  call failing_and_varying_callbacks()
  call wrong_shapes()
  call sparse_matrices()
  call owned_rows()
  call time_loop()
  call finite_element_kit()
  call latent_heat()
  call spline_kit()
  call destroyed_handles()
  if (rank == 0) print '(a, i0)', '1..', tests
  call MPI_Finalize()

contains

  subroutine expect(truth)
    logical, intent(in) :: truth
    passed = passed .and. truth
  end subroutine

  subroutine ok(status)
    integer(c_int), intent(in) :: status
    call fails(status, STBDDC_OK, '')
  end subroutine

  subroutine fails(status, expected, words)
    integer(c_int), intent(in) :: status, expected
    character(*), intent(in) :: words
    character(:), allocatable :: message
    if (stbddc_context_get_message(context, message) /= STBDDC_OK) message = ''
    if (status == expected .and. index(message, words) > 0) return
    print '(a, i0, 2a)', '# status ', status, ': ', message
    passed = .false.
  end subroutine

  subroutine report(fact)
    character(*), intent(in) :: fact
    call MPI_Allreduce(MPI_IN_PLACE, passed, 1, MPI_LOGICAL, MPI_LAND, MPI_COMM_WORLD)
    tests = tests + 1
    if (rank == 0) print '(2a, i0, 2a)', repeat('not ', merge(0, 1, passed)), 'ok ', tests, ' - ', fact
    passed = .true.
  end subroutine

  subroutine communicators()
    integer :: time_rank, space_ranks, for_rod, for_solid
    call ok(stbddc_context_create_split(MPI_COMM_WORLD%MPI_VAL, 1 - rank, context))
    call ok(stbddc_context_get_grid(context, time_rank=time_rank))
    call ok(stbddc_context_destroy(context))
    call fails(stbddc_context_create(MPI_COMM_WORLD, context, 3), STBDDC_ERROR_ARGUMENT, '3 does not divide 2')
    call ok(stbddc_context_destroy(context))
    call ok(stbddc_context_create(MPI_COMM_WORLD, context))
    call ok(stbddc_context_get_grid(context, space_ranks=space_ranks))
    call expect(time_rank == 1 - rank .and. space_ranks == 2)
    call report('both kinds of communicator make a context')
    call ok(stbddc_suggest_time_ranks(MPI_COMM_WORLD, 1, 20, 400, for_rod))
    call ok(stbddc_suggest_time_ranks(MPI_COMM_WORLD%MPI_VAL, 3, 1000000_c_int64_t, 400_c_int64_t, for_solid))
    call expect(for_rod == 2 .and. for_solid == 1)
    call report('time ranks are suggested for a short rod, and not for a large solid')
  end subroutine

  subroutine columns_and_sections()
    real(c_double) :: table(2, 5), matrices(4, 2, 4)
    character(20) :: key = 'rtol'
    character(:), allocatable :: text
    matrices = 99
    matrices(::2, :, :) = spread(element, 3, 4)
    table = -1
    call ok(stbddc_context_set_log(context, keep_line))
    call ok(stbddc_mesh_create_whole(context, int(offsets, c_int64_t), int(corners, c_int64_t), mesh))
    call ok(stbddc_mesh_set_dirichlet(mesh, [1, 5]))
    call ok(stbddc_operator_create(mesh, op))
    call ok(stbddc_operator_set_stiffness_array(op, matrices(::2, :, :)))
    call ok(stbddc_operator_set_dirichlet_array(op, [3d0, 8d0]))
    call ok(stbddc_solver_create(op, solver))
    call ok(stbddc_solver_set_option(solver, key, '1e-12'))
    call ok(stbddc_solver_solve_steady(solver))
    call ok(stbddc_solver_get_state(solver, u=table(1, :)))
    call expect(all(abs(table(1, :) - [3, 3, 3, 3, 8]) < 1d-10) .and. all(table(2, :) < 0))
    call report('matrices are column-major, and array sections go in and out')
    call ok(stbddc_solver_get_text(solver, 'stop_reason', text))
    call expect(text == 'converged' .and. len(text) == 9 .and. (allocated(last_line) .eqv. rank == 0))
    call fails(stbddc_solver_set_option(solver, 'rtoll', '1'), STBDDC_ERROR_OPTION, 'did you mean "rtol"?')
    call report('text is a Fortran string')
  end subroutine

  subroutine failing_and_varying_callbacks()
    real(c_double), target :: steps(5, 3)
    integer(c_int64_t) :: step
    call ok(stbddc_operator_set_dirichlet(op, STBDDC_VARIES_IN_TIME, refuse))
    call fails(stbddc_solver_solve(solver, 0.5d0, 3), STBDDC_ERROR_CALLBACK, 'returned 7: no data')
    call ok(stbddc_operator_set_dirichlet(op, STBDDC_VARIES_IN_TIME, the_time))
    call ok(stbddc_solver_set_output(solver, STBDDC_IN_TIME_ORDER, keep_step, c_loc(steps)))
    call ok(stbddc_solver_set_state(solver, 0, 0d0))
    call ok(stbddc_solver_solve(solver, 0.5d0, 3_c_int64_t))
    call ok(stbddc_solver_set_output(solver, STBDDC_IN_TIME_ORDER))
    call ok(stbddc_solver_get_state(solver, step))
    call expect(step == 3 .and. all(abs(steps - spread([0.5d0, 1d0, 1.5d0], 1, 5)) < 1d-10))
    call report('callbacks read their query, get their data, and can fail')
  end subroutine

  subroutine wrong_shapes()
    type(stbddc_mesh) :: other
    real(c_double) :: short(4) = 0, points(5, 2) = 0
    call fails(stbddc_mesh_create_whole(context, offsets, corners(:, :4 - rank), other), STBDDC_ERROR_ARGUMENT, &
               'stbddc_mesh_create_whole: labels has 6 entries, but needs 8')
    call fails(stbddc_solver_get_state(solver, u=short), STBDDC_ERROR_ARGUMENT, '4')
    call fails(stbddc_operator_set_mass_array(op, element), STBDDC_ERROR_ARGUMENT, '16')
    call ok(stbddc_mesh_create_whole(context, offsets, corners, other))
    call fails(stbddc_mesh_set_coordinates(other, points), STBDDC_ERROR_ARGUMENT, 'dimension is 5')
    call ok(stbddc_mesh_set_coordinates(other, transpose(points)))
    call ok(stbddc_mesh_set_dirichlet(other, [integer ::]))
    call ok(stbddc_mesh_destroy(other))
    call report('a wrong shape on one rank is named on all')
  end subroutine

  subroutine sparse_matrices()
    type(stbddc_matrix) :: matrix
    type(stbddc_mesh) :: pair
    type(stbddc_operator) :: pair_op
    type(stbddc_solver) :: pair_solver
    real(c_double) :: u(2)
    call ok(stbddc_matrix_create_csr(context, [1, 3, 4], [1, 2, 2], [2d0, 1d0, 4d0], matrix))
    call ok(stbddc_mesh_create_whole_from_matrices(context, pair, stiffness=matrix))
    call ok(stbddc_operator_create(pair, pair_op))
    call ok(stbddc_operator_set_stiffness_matrix(pair_op, matrix))
    call ok(stbddc_operator_set_nodal_load_array(pair_op, STBDDC_CONSISTENT, [4d0, 8d0]))
    call ok(stbddc_solver_create(pair_op, pair_solver))
    call ok(stbddc_solver_solve_steady(pair_solver))
    call ok(stbddc_solver_get_state(pair_solver, u=u))
    call expect(all(abs(u - [1, 2]) < 1d-6))
    call report('a CSR matrix counts from 1')
  end subroutine

  ! The same matrix, of which each rank owns one row.
  subroutine owned_rows()
    type(stbddc_matrix) :: matrix
    type(stbddc_mesh) :: pair
    type(stbddc_operator) :: pair_op
    type(stbddc_solver) :: pair_solver
    real(c_double) :: u(1)
    if (rank == 0) call ok(stbddc_matrix_create_rows(context, 2, 1, [1, 3], [1, 2], [2d0, 1d0], matrix))
    if (rank == 1) call ok(stbddc_matrix_create_rows(context, 2, STBDDC_NEXT_ROW, [1, 2], [2], [4d0], matrix))
    call ok(stbddc_mesh_create_from_rows(context, pair, stiffness=matrix))
    call ok(stbddc_operator_create(pair, pair_op))
    call ok(stbddc_operator_set_stiffness_matrix(pair_op, matrix))
    call ok(stbddc_operator_set_nodal_load_array(pair_op, STBDDC_CONSISTENT, [4d0 * (rank + 1)]))
    call ok(stbddc_solver_create(pair_op, pair_solver))
    call ok(stbddc_solver_solve_steady(pair_solver))
    call ok(stbddc_solver_get_state(pair_solver, u=u))
    call expect(abs(u(1) - (rank + 1)) < 1d-6)
    call report('owned rows count from 1')
  end subroutine

  ! Two nodes that each follow u' + u = f.
  subroutine time_loop()
    real(c_double), parameter :: identity(2, 2) = reshape([1, 0, 0, 1], [2, 2])
    type(stbddc_mesh) :: pair
    type(stbddc_operator) :: pair_op
    type(stbddc_solver) :: loop
    real(c_double) :: u(2), time
    integer(c_int64_t) :: event
    call ok(stbddc_mesh_create_whole(context, [1, 3], [1, 2], pair))
    call ok(stbddc_operator_create(pair, pair_op))
    call ok(stbddc_operator_set_mass_array(pair_op, identity))
    call ok(stbddc_operator_set_stiffness_array(pair_op, identity))
    call ok(stbddc_solver_create(pair_op, loop))
    call ok(stbddc_solver_set_option(loop, 'time.rtol', '1e-7'))
    call ok(stbddc_solver_set_state(loop, 0, 0d0, [1d0, 3d0]))
    call ok(stbddc_solver_set_times(loop, [0.25d0]))
    call ok(stbddc_solver_set_event(loop, 2, above_half))
    call ok(stbddc_solver_solve_until(loop, 5d0, 0d0))
    call ok(stbddc_solver_get_state(loop, time=time, u=u))
    call ok(stbddc_solver_get_integer(loop, 'event', event))
    call expect(abs(time - log(2d0)) < 1d-6 .and. abs(u(2) - 1.5d0) < 1d-6 .and. event == 2)
    call report('error-controlled steps end at an event, which counts from 1')
    ! Steps of 1 halve the state, so J = u(1) + 2 u(2) has the gradient 1/2 + 2/4.
    call ok(stbddc_solver_set_event(loop, 0))
    call ok(stbddc_solver_set_state(loop, 0, 0d0))
    call ok(stbddc_operator_set_load_shapes(pair_op, STBDDC_CONSISTENT, reshape([3d0, 6d0], [2, 1]), the_time))
    call ok(stbddc_solver_solve(loop, 1d0, 2))
    call ok(stbddc_solver_solve_adjoint(loop, STBDDC_CONSISTENT, the_time, gradient=u))
    call expect(all(abs(u - 1) < 1d-6))
    call report('the adjoint gives the gradient for the state')
    ! With the loads 3 and 6, u = ((u + 3) / 2 + 6) / 2.
    call ok(stbddc_solver_set_state(loop, 0, 0d0))
    call ok(stbddc_solver_solve_periodic(loop, 1d0, 2))
    call ok(stbddc_solver_get_state(loop, u=u))
    call expect(all(abs(u - [5, 10]) < 1d-5))
    call report('a periodic state has its closed form')
  end subroutine

  subroutine finite_element_kit()
    type(stbddc_fem_mesh) :: box
    type(stbddc_fem_problem) :: problem
    type(stbddc_solver) :: box_solver
    real(c_double) :: u(20), points(3, 20)
    call fails(stbddc_fem_mesh_create_box(context, STBDDC_FEM_HEXAHEDRON, 1, [4, 3], box), STBDDC_ERROR_ARGUMENT, &
               'cells has 2 entries, but needs 3')
    call ok(stbddc_fem_mesh_create_box(context, STBDDC_FEM_QUADRILATERAL, 1, [4, 3], box, size=[2d0, 1d0]))
    call ok(stbddc_fem_problem_create(box, problem))
    call ok(stbddc_fem_problem_set_function(problem, STBDDC_FEM_DIRICHLET, STBDDC_CONSTANT, plane))
    call ok(stbddc_fem_problem_set_value(problem, STBDDC_FEM_NEUMANN, 1d0, group='xmax'))
    call ok(stbddc_fem_problem_create_solver(problem, box_solver))
    call ok(stbddc_solver_set_option(box_solver, 'rtol', '1e-12'))
    call ok(stbddc_solver_solve_steady(box_solver))
    call ok(stbddc_solver_get_state(box_solver, u=u))
    call fails(stbddc_fem_mesh_get_coordinates(box, points(:2, :)), STBDDC_ERROR_ARGUMENT, '2 x 20 entries, but needs 3')
    call ok(stbddc_fem_mesh_get_coordinates(box, points))
    call expect(all(abs(u - points(1, :) - 2 * points(2, :)) < 1d-9) .and. abs(u(20) - 4) < 1d-9)
    call report('the finite element kit finds a plane')
  end subroutine

  subroutine latent_heat()
    type(stbddc_fem_mesh) :: rod
    type(stbddc_fem_problem) :: problem
    type(stbddc_fem_history) :: history
    type(stbddc_solver) :: rod_solver
    real(c_double) :: state(5), middle
    call ok(stbddc_fem_mesh_create_box(context, STBDDC_FEM_LINE, 1, [4], rod))
    call ok(stbddc_fem_problem_create(rod, problem))
    call ok(stbddc_fem_problem_set_enthalpy(problem, STBDDC_FEM_ENTHALPY, melting))
    call ok(stbddc_fem_problem_set_value(problem, STBDDC_FEM_SOURCE, 4d0))
    call ok(stbddc_fem_problem_create_solver(problem, rod_solver))
    call ok(stbddc_fem_history_create(problem, history))
    call ok(stbddc_fem_history_add_probe(history, 'middle', [0.5d0, 0d0, 0d0]))
    call ok(stbddc_fem_history_start(history, rod_solver))
    call ok(stbddc_solver_solve(rod_solver, 1d0, 5))
    call ok(stbddc_solver_get_state(rod_solver, u=state))
    call ok(stbddc_fem_history_record_step(history, 5, 5d0, state))
    call ok(stbddc_fem_history_get_value(history, 'probe', middle, name='middle'))
    call expect(abs(middle - 5) < 1d-4)
    call report('a probe reads the temperature after melting')
  end subroutine

  subroutine spline_kit()
    type(stbddc_iga_map) :: map
    type(stbddc_iga) :: iga
    real(c_double) :: values(2)
    call ok(stbddc_iga_map_create_box(context, [0d0, 0d0], [2d0, 1d0], map))
    call ok(stbddc_iga_create(map, 2, [3, 3], iga))
    call ok(stbddc_iga_set_initial(iga, parabola))
    call ok(stbddc_iga_set_dirichlet(iga, parabola))
    call ok(stbddc_iga_solve(iga))
    call ok(stbddc_iga_evaluate(iga, 0.5d0, STBDDC_IGA_POINTS, reshape([0.5d0, 1.5d0], [1, 2]), values))
    call expect(all(abs(values - [1.25d0, 3.25d0]) < 1d-9))
    call report('the spline kit finds a parabola')
  end subroutine

  subroutine destroyed_handles()
    type(stbddc_mesh) :: never_made
    call ok(stbddc_solver_destroy(solver))
    call ok(stbddc_solver_destroy(solver))
    call expect(stbddc_solver_solve(solver, 1d0, 1) == STBDDC_ERROR_ARGUMENT)
    call expect(stbddc_mesh_set_constraints(never_made, [1], [1], [1], [1d0]) == STBDDC_ERROR_ARGUMENT)
    call report('a destroyed handle, or one never made, is refused')
  end subroutine
end program
