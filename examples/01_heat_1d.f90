! 01_heat_1d.c in Fortran: a complete host that brings its own elements.
!
!   mpifort $(pkg-config --variable=fortran_module stbddc) 01_heat_1d.f90 $(pkg-config --libs stbddc) -o heat
module elements
  use, intrinsic :: iso_c_binding
  use stbddc
  implicit none

contains

  ! Gives each element of the batch the same matrix, which comes as the user pointer.
  integer(c_int) function element_matrices(user, query, count, batch, values) bind(c)
    type(c_ptr), value :: user
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), value :: count
    integer(c_int64_t), intent(in) :: batch(count)
    real(c_double), intent(inout) :: values(*)
    real(c_double), pointer :: matrix(:, :)
    call c_f_pointer(user, matrix, [2, 2])
    values(:4 * count) = [spread(matrix, 3, count)]
    element_matrices = 0
  end function
end module

program heat
  use elements
  use mpi_f08
  implicit none
  integer, parameter :: dp = c_double, all_cells = 200, steps = 64
  real(dp), parameter :: h = 1.0_dp / all_cells, dt = 1e-3_dp, pi = acos(-1.0_dp)
  real(dp), target :: mass(2, 2) = reshape([h / 3, h / 6, h / 6, h / 3], [2, 2])
  real(dp), target :: stiffness(2, 2) = reshape([1 / h, -1 / h, -1 / h, 1 / h], [2, 2])
  type(stbddc_context) :: context
  type(stbddc_mesh) :: mesh
  type(stbddc_operator) :: op
  type(stbddc_solver) :: solver
  integer(c_int) :: provided, rank, ranks, space_rank, space_ranks
  integer :: first, cells, e
  integer, allocatable :: nodes(:), corners(:, :)
  real(dp), allocatable :: u(:)
  real(dp) :: largest(2)

  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)

  ! With 4, 8, ... ranks there are two groups in time. Within a group the ranks share the mesh.
  call check(stbddc_context_create(MPI_COMM_WORLD, context, time_ranks=merge(2, 1, mod(ranks, 4) == 0)))
  call check(stbddc_context_get_grid(context, space_rank, space_ranks))

  ! This rank's elements, as pairs of global node numbers. Its nodal vectors follow these in ascending order.
  first = all_cells * space_rank / space_ranks
  cells = all_cells * (space_rank + 1) / space_ranks - first
  corners = reshape([(first + e, first + e + 1, e = 1, cells)], [2, cells])
  nodes = [(first + e, e = 1, merge(cells + 1, 0, cells > 0))]
  u = exact(nodes, 0)

  call check(stbddc_mesh_create(context, [(2 * e + 1, e = 0, cells)], corners, mesh))
  call check(stbddc_mesh_set_dirichlet(mesh, pack(nodes, nodes == 1 .or. nodes == all_cells + 1)))
  call check(stbddc_operator_create(mesh, op))
  call check(stbddc_operator_set_mass(op, STBDDC_CONSTANT, element_matrices, c_loc(mass)))
  call check(stbddc_operator_set_stiffness(op, STBDDC_CONSTANT, element_matrices, c_loc(stiffness)))

  ! This replaces the host's time loop.
  call check(stbddc_solver_create(op, solver))
  call check(stbddc_solver_set_option(solver, 'method', 'stbddc'))
  call check(stbddc_solver_set_option(solver, 'rtol', '1e-10'))
  call check(stbddc_solver_set_state(solver, 0, 0.0_dp, u))
  call check(stbddc_solver_solve(solver, dt, steps))
  call check(stbddc_solver_get_state(solver, u=u))

  largest = [maxval(u), maxval(abs(u - exact(nodes, steps)))]
  call check(stbddc_context_reduce(context, STBDDC_MAXIMUM, largest))
  if (rank == 0) print '(a, f17.15, a, es7.1)', 'peak ', largest(1), ', distance from the closed form ', largest(2)

  call check(stbddc_solver_destroy(solver))
  call check(stbddc_operator_destroy(op))
  call check(stbddc_mesh_destroy(mesh))
  call check(stbddc_context_destroy(context))
  call MPI_Finalize()
  if (.not. largest(2) < 1e-7_dp) error stop

contains

  ! A collective call fails on all ranks alike, so they can all leave together.
  subroutine check(status)
    integer(c_int), intent(in) :: status
    character(:), allocatable :: message
    if (status == STBDDC_OK) return
    if (stbddc_context_get_message(context, message) == STBDDC_OK) print '(a, i0, 2a)', 'error ', status, ': ', message
    call MPI_Finalize()
    error stop
  end subroutine

  ! The sine is an eigenvector of the discrete problem, so each step only scales it.
  elemental real(dp) function exact(node, step)
    integer, intent(in) :: node, step
    real(dp), parameter :: eigenvalue = 6 / (h * h) * (1 - cos(pi * h)) / (2 + cos(pi * h))
    exact = sin(pi * (node - 1) * h) / (1 + dt * eigenvalue)**step
  end function
end program
