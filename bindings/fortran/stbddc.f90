! The Fortran 2018 interface of stbddc. Compile this file with the host's MPI Fortran compiler.
! scripts/generate writes it from the headers and bindings/generator/module.f90.in.
!
! Each function is the C function of the same name, and returns its status. It differs in these ways:
! - Lengths follow from the arrays, whose axes are C's in reverse. Shapes are checked.
! - What may be NULL in C is optional, and comes last. So do `user`, `time_ranks` (1), `index_base` (1) and
!   `matrix_order` (STBDDC_COLUMN_MAJOR).
! - Where C reads 64-bit integers, a call may give 32-bit ones for all of them. Where it reads an int, a call may
!   give an integer of either size.
! - A communicator is an integer or a type(MPI_Comm). Text is a Fortran string.
module stbddc
  use, intrinsic :: iso_c_binding
  use mpi_f08, only: MPI_Comm, MPI_COMM_NULL
  implicit none
  private

  integer(c_int64_t), parameter :: TEXT_SIZE = 1024
  integer, parameter :: MPI_KIND = kind(MPI_COMM_NULL%MPI_VAL)  ! the host's default integer may be wider

  type :: handle
    type(c_ptr) :: ptr = c_null_ptr  ! the handle in C
    type(c_ptr), private :: context = c_null_ptr  ! which lives at least as long, and takes the messages
  end type

  public :: stbddc_string

  integer(c_int), parameter, public :: STBDDC_OK = 0
  integer(c_int), parameter, public :: STBDDC_ERROR_ARGUMENT = 1
  integer(c_int), parameter, public :: STBDDC_ERROR_ORDER = 2
  integer(c_int), parameter, public :: STBDDC_ERROR_OPTION = 3
  integer(c_int), parameter, public :: STBDDC_ERROR_MEMORY = 4
  integer(c_int), parameter, public :: STBDDC_ERROR_CALLBACK = 5
  integer(c_int), parameter, public :: STBDDC_ERROR_NOT_FINITE = 6
  integer(c_int), parameter, public :: STBDDC_ERROR_SINGULAR = 7
  integer(c_int), parameter, public :: STBDDC_NOT_CONVERGED = 8
  integer(c_int), parameter, public :: STBDDC_CANCELLED = 9
  integer(c_int), parameter, public :: STBDDC_ERROR_UNSUPPORTED = 10
  integer(c_int), parameter, public :: STBDDC_ERROR_FILE = 11
  integer(c_int), parameter, public :: STBDDC_ERROR_MPI = 12
  integer(c_int), parameter, public :: STBDDC_ERROR_LIMIT = 13
  integer(c_int), parameter, public :: STBDDC_ERROR_INTERNAL = 14
  integer(c_int), parameter, public :: STBDDC_SUM = 0
  integer(c_int), parameter, public :: STBDDC_MAXIMUM = 1
  integer(c_int), parameter, public :: STBDDC_CONSTANT = 0
  integer(c_int), parameter, public :: STBDDC_VARIES_IN_TIME = 1
  integer(c_int), parameter, public :: STBDDC_VARIES_WITH_SOLUTION = 2
  integer(c_int), parameter, public :: STBDDC_ROW_MAJOR = 0
  integer(c_int), parameter, public :: STBDDC_COLUMN_MAJOR = 1
  integer(c_int), parameter, public :: STBDDC_CONSISTENT = 0
  integer(c_int), parameter, public :: STBDDC_ADDITIVE = 1
  integer(c_int), parameter, public :: STBDDC_NEXT_ROW = -1
  integer(c_int), parameter, public :: STBDDC_STOP = 1398034256
  integer(c_int), parameter, public :: STBDDC_WHERE_HELD = 0
  integer(c_int), parameter, public :: STBDDC_IN_TIME_ORDER = 1
  integer(c_int), parameter, public :: STBDDC_WITH_FEEDBACK = 2
  integer(c_int), parameter, public :: STBDDC_FEM_LINE = 1
  integer(c_int), parameter, public :: STBDDC_FEM_TRIANGLE = 2
  integer(c_int), parameter, public :: STBDDC_FEM_QUADRILATERAL = 3
  integer(c_int), parameter, public :: STBDDC_FEM_TETRAHEDRON = 4
  integer(c_int), parameter, public :: STBDDC_FEM_HEXAHEDRON = 5
  integer(c_int), parameter, public :: STBDDC_FEM_CAPACITY = 0
  integer(c_int), parameter, public :: STBDDC_FEM_DIFFUSION = 1
  integer(c_int), parameter, public :: STBDDC_FEM_VELOCITY_X = 2
  integer(c_int), parameter, public :: STBDDC_FEM_VELOCITY_Y = 3
  integer(c_int), parameter, public :: STBDDC_FEM_VELOCITY_Z = 4
  integer(c_int), parameter, public :: STBDDC_FEM_REACTION = 5
  integer(c_int), parameter, public :: STBDDC_FEM_SOURCE = 6
  integer(c_int), parameter, public :: STBDDC_FEM_EXACT = 7
  integer(c_int), parameter, public :: STBDDC_FEM_NEUMANN = 8
  integer(c_int), parameter, public :: STBDDC_FEM_ROBIN = 9
  integer(c_int), parameter, public :: STBDDC_FEM_AMBIENT = 10
  integer(c_int), parameter, public :: STBDDC_FEM_DIRICHLET = 11
  integer(c_int), parameter, public :: STBDDC_FEM_INITIAL = 12
  integer(c_int), parameter, public :: STBDDC_FEM_EMISSIVITY = 13
  integer(c_int), parameter, public :: STBDDC_FEM_SURROUNDINGS = 14
  integer(c_int), parameter, public :: STBDDC_FEM_TENSOR_XX = 15
  integer(c_int), parameter, public :: STBDDC_FEM_TENSOR_YY = 16
  integer(c_int), parameter, public :: STBDDC_FEM_TENSOR_ZZ = 17
  integer(c_int), parameter, public :: STBDDC_FEM_TENSOR_XY = 18
  integer(c_int), parameter, public :: STBDDC_FEM_TENSOR_YZ = 19
  integer(c_int), parameter, public :: STBDDC_FEM_TENSOR_XZ = 20
  integer(c_int), parameter, public :: STBDDC_FEM_ENTHALPY = 0
  integer(c_int), parameter, public :: STBDDC_FEM_ENTHALPY_SLOPE = 1
  integer(c_int), parameter, public :: STBDDC_FEM_GALERKIN = 0
  integer(c_int), parameter, public :: STBDDC_FEM_SUPG = 1
  integer(c_int), parameter, public :: STBDDC_FEM_YOUNG = 100
  integer(c_int), parameter, public :: STBDDC_FEM_POISSON = 101
  integer(c_int), parameter, public :: STBDDC_FEM_FORCE_X = 102
  integer(c_int), parameter, public :: STBDDC_FEM_FORCE_Y = 103
  integer(c_int), parameter, public :: STBDDC_FEM_FORCE_Z = 104
  integer(c_int), parameter, public :: STBDDC_FEM_TRACTION_X = 105
  integer(c_int), parameter, public :: STBDDC_FEM_TRACTION_Y = 106
  integer(c_int), parameter, public :: STBDDC_FEM_TRACTION_Z = 107
  integer(c_int), parameter, public :: STBDDC_FEM_DISPLACEMENT_X = 108
  integer(c_int), parameter, public :: STBDDC_FEM_DISPLACEMENT_Y = 109
  integer(c_int), parameter, public :: STBDDC_FEM_DISPLACEMENT_Z = 110
  integer(c_int), parameter, public :: STBDDC_IGA_POINTS = 0
  integer(c_int), parameter, public :: STBDDC_IGA_PARAMETERS = 1

  type, extends(handle), public :: stbddc_context
  end type
  type, extends(handle), public :: stbddc_mesh
  end type
  type, extends(handle), public :: stbddc_matrix
  end type
  type, extends(handle), public :: stbddc_partition
  end type
  type, extends(handle), public :: stbddc_operator
  end type
  type, extends(handle), public :: stbddc_solver
  end type
  type, extends(handle), public :: stbddc_preconditioner
  end type
  type, bind(c), public :: stbddc_query
    integer(c_int), private :: opaque
  end type
  type, extends(handle), public :: stbddc_fem_mesh
  end type
  type, extends(handle), public :: stbddc_fem_problem
  end type
  type, extends(handle), public :: stbddc_fem_elasticity
  end type
  type, bind(c), public :: stbddc_fem_query
    integer(c_int), private :: opaque
  end type
  type, extends(handle), public :: stbddc_fem_output
  end type
  type, extends(handle), public :: stbddc_fem_history
  end type
  type, extends(handle), public :: stbddc_iga_map
  end type
  type, extends(handle), public :: stbddc_iga
  end type

  abstract interface
    subroutine stbddc_log_fn(user, line) bind(c)
      import
      type(c_ptr), value :: user
      character(kind=c_char), intent(in) :: line(*)
    end subroutine
    integer(c_int) function stbddc_element_fn(user, query, count, elements, values) bind(c)
      import
      type(c_ptr), value :: user
      type(stbddc_query), intent(in), target :: query
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: elements(count)
      real(c_double), intent(inout) :: values(*)
    end function
    integer(c_int) function stbddc_vector_fn(user, query, length, values) bind(c)
      import
      type(c_ptr), value :: user
      type(stbddc_query), intent(in), target :: query
      integer(c_int64_t), value :: length
      real(c_double), intent(inout) :: values(length)
    end function
    subroutine stbddc_release_fn(user) bind(c)
      import
      type(c_ptr), value :: user
    end subroutine
    integer(c_int) function stbddc_step_fn(user, step, time, length, u) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: step
      real(c_double), value :: time
      integer(c_int64_t), value :: length
      real(c_double), intent(in) :: u(length)
    end function
    integer(c_int) function stbddc_stage_fn(user, step, time, weight, length, u, rate) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: step
      real(c_double), value :: time
      real(c_double), value :: weight
      integer(c_int64_t), value :: length
      real(c_double), intent(in) :: u(length)
      real(c_double), intent(in) :: rate(length)
    end function
    integer(c_int) function stbddc_event_fn(user, time, length, u, count, values) bind(c)
      import
      type(c_ptr), value :: user
      real(c_double), value :: time
      integer(c_int64_t), value :: length
      real(c_double), intent(in) :: u(length)
      integer(c_int), value :: count
      real(c_double), intent(inout) :: values(count)
    end function
    integer(c_int) function stbddc_monitor_fn(user, first_step, iteration, residual) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: first_step
      integer(c_int64_t), value :: iteration
      real(c_double), value :: residual
    end function
    integer(c_int) function stbddc_fem_function(user, query, count, points, values) bind(c)
      import
      type(c_ptr), value :: user
      type(stbddc_fem_query), intent(in), target :: query
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: points(3, count)
      real(c_double), intent(inout) :: values(count)
    end function
    integer(c_int) function stbddc_fem_curve(user, count, arguments, values) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: arguments(count)
      real(c_double), intent(inout) :: values(count)
    end function
    integer(c_int) function stbddc_iga_fn(user, time, count, dimension, points, values) bind(c)
      import
      type(c_ptr), value :: user
      real(c_double), value :: time
      integer(c_int64_t), value :: count
      integer(c_int), value :: dimension
      real(c_double), intent(in) :: points(dimension, count)
      real(c_double), intent(inout) :: values(*)
    end function
  end interface
  public :: stbddc_log_fn, stbddc_element_fn, stbddc_vector_fn, stbddc_release_fn, stbddc_step_fn, stbddc_stage_fn, &
      stbddc_event_fn, stbddc_monitor_fn, stbddc_fem_function, stbddc_fem_curve, stbddc_iga_fn

  public :: stbddc_get_version
  public :: stbddc_get_status_text
  public :: stbddc_context_create
  interface stbddc_context_create
    module procedure stbddc_context_create, stbddc_context_create_f08
  end interface
  public :: stbddc_context_create_split
  interface stbddc_context_create_split
    module procedure stbddc_context_create_split, stbddc_context_create_split_f08
  end interface
  public :: stbddc_suggest_time_ranks
  interface stbddc_suggest_time_ranks
    module procedure stbddc_suggest_time_ranks, stbddc_suggest_time_ranks_f08, stbddc_suggest_time_ranks_int32, &
        stbddc_suggest_time_ranks_f08_int32
  end interface
  public :: stbddc_context_share
  public :: stbddc_context_destroy
  public :: stbddc_context_defer_freeing
  public :: stbddc_context_get_grid
  public :: stbddc_context_set_coarse_ranks
  public :: stbddc_context_get_coarse_ranks
  public :: stbddc_context_get_message
  public :: stbddc_context_fail
  public :: stbddc_context_agree
  public :: stbddc_context_reduce
  public :: stbddc_context_require_memory
  public :: stbddc_context_set_log
  public :: stbddc_mesh_create
  interface stbddc_mesh_create
    module procedure stbddc_mesh_create, stbddc_mesh_create_int32
  end interface
  public :: stbddc_mesh_create_whole
  interface stbddc_mesh_create_whole
    module procedure stbddc_mesh_create_whole, stbddc_mesh_create_whole_int32
  end interface
  public :: stbddc_mesh_destroy
  public :: stbddc_mesh_set_numbering
  interface stbddc_mesh_set_numbering
    module procedure stbddc_mesh_set_numbering, stbddc_mesh_set_numbering_int32
  end interface
  public :: stbddc_mesh_get_length
  public :: stbddc_mesh_get_numbering
  public :: stbddc_mesh_set_dirichlet
  interface stbddc_mesh_set_dirichlet
    module procedure stbddc_mesh_set_dirichlet, stbddc_mesh_set_dirichlet_int32
  end interface
  public :: stbddc_mesh_set_coordinates
  public :: stbddc_mesh_set_components
  public :: stbddc_mesh_set_near_null
  public :: stbddc_mesh_set_constraints
  interface stbddc_mesh_set_constraints
    module procedure stbddc_mesh_set_constraints, stbddc_mesh_set_constraints_int32
  end interface
  public :: stbddc_mesh_add_prolongation
  interface stbddc_mesh_add_prolongation
    module procedure stbddc_mesh_add_prolongation, stbddc_mesh_add_prolongation_int32
  end interface
  public :: stbddc_partition_create
  interface stbddc_partition_create
    module procedure stbddc_partition_create, stbddc_partition_create_int32
  end interface
  public :: stbddc_partition_create_from_parts
  interface stbddc_partition_create_from_parts
    module procedure stbddc_partition_create_from_parts, stbddc_partition_create_from_parts_int32
  end interface
  public :: stbddc_partition_destroy
  public :: stbddc_partition_get_parts
  public :: stbddc_operator_create
  public :: stbddc_operator_destroy
  public :: stbddc_operator_set_mass
  public :: stbddc_operator_set_stiffness
  public :: stbddc_operator_set_load
  public :: stbddc_operator_set_nodal_load
  public :: stbddc_operator_set_load_shapes
  public :: stbddc_operator_set_dirichlet
  public :: stbddc_operator_set_residual
  public :: stbddc_operator_set_nodal_residual
  public :: stbddc_operator_set_jacobian
  public :: stbddc_operator_set_load_support
  public :: stbddc_operator_set_batch_size
  interface stbddc_operator_set_batch_size
    module procedure stbddc_operator_set_batch_size, stbddc_operator_set_batch_size_int32
  end interface
  public :: stbddc_operator_set_release
  public :: stbddc_operator_set_mass_array
  public :: stbddc_operator_set_stiffness_array
  public :: stbddc_operator_set_load_array
  public :: stbddc_operator_set_nodal_load_array
  public :: stbddc_operator_set_dirichlet_array
  public :: stbddc_matrix_create_csr
  interface stbddc_matrix_create_csr
    module procedure stbddc_matrix_create_csr, stbddc_matrix_create_csr_int32
  end interface
  public :: stbddc_matrix_create_coo
  interface stbddc_matrix_create_coo
    module procedure stbddc_matrix_create_coo, stbddc_matrix_create_coo_int32
  end interface
  public :: stbddc_matrix_create_rows
  interface stbddc_matrix_create_rows
    module procedure stbddc_matrix_create_rows, stbddc_matrix_create_rows_int32
  end interface
  public :: stbddc_matrix_destroy
  public :: stbddc_mesh_create_from_matrices
  interface stbddc_mesh_create_from_matrices
    module procedure stbddc_mesh_create_from_matrices, stbddc_mesh_create_from_matrices_int32
  end interface
  public :: stbddc_mesh_create_whole_from_matrices
  public :: stbddc_mesh_create_from_rows
  public :: stbddc_operator_set_mass_matrix
  public :: stbddc_operator_set_stiffness_matrix
  public :: stbddc_operator_set_mass_entries
  interface stbddc_operator_set_mass_entries
    module procedure stbddc_operator_set_mass_entries, stbddc_operator_set_mass_entries_int32
  end interface
  public :: stbddc_operator_set_stiffness_entries
  interface stbddc_operator_set_stiffness_entries
    module procedure stbddc_operator_set_stiffness_entries, stbddc_operator_set_stiffness_entries_int32
  end interface
  public :: stbddc_operator_set_jacobian_entries
  interface stbddc_operator_set_jacobian_entries
    module procedure stbddc_operator_set_jacobian_entries, stbddc_operator_set_jacobian_entries_int32
  end interface
  public :: stbddc_query_get_time
  public :: stbddc_query_get_step
  public :: stbddc_query_get_step_size
  public :: stbddc_query_get_trial
  public :: stbddc_query_get_threads
  public :: stbddc_query_get_length
  public :: stbddc_query_get_solution
  interface stbddc_query_get_solution
    module procedure stbddc_query_get_solution, stbddc_query_get_solution_int32
  end interface
  public :: stbddc_query_get_solution_length
  interface stbddc_query_get_solution_length
    module procedure stbddc_query_get_solution_length, stbddc_query_get_solution_length_int32
  end interface
  public :: stbddc_query_get_nodal_solution
  public :: stbddc_query_get_nodal_length
  public :: stbddc_query_set_message
  public :: stbddc_solver_create
  public :: stbddc_solver_destroy
  public :: stbddc_solver_set_option
  public :: stbddc_solver_get_option
  public :: stbddc_get_option_count
  public :: stbddc_get_option_text
  public :: stbddc_solver_set_partition
  public :: stbddc_solver_set_output
  public :: stbddc_solver_set_stage_output
  public :: stbddc_solver_set_event
  public :: stbddc_solver_set_monitor
  public :: stbddc_solver_get_length
  public :: stbddc_solver_set_state
  interface stbddc_solver_set_state
    module procedure stbddc_solver_set_state, stbddc_solver_set_state_int32
  end interface
  public :: stbddc_solver_get_state
  public :: stbddc_solver_get_iterate
  public :: stbddc_solver_solve
  interface stbddc_solver_solve
    module procedure stbddc_solver_solve, stbddc_solver_solve_int32
  end interface
  public :: stbddc_solver_solve_graded
  public :: stbddc_solver_solve_until
  public :: stbddc_solver_set_times
  public :: stbddc_solver_solve_periodic
  interface stbddc_solver_solve_periodic
    module procedure stbddc_solver_solve_periodic, stbddc_solver_solve_periodic_int32
  end interface
  public :: stbddc_solver_solve_adjoint
  public :: stbddc_solver_solve_steady
  public :: stbddc_solver_setup
  interface stbddc_solver_setup
    module procedure stbddc_solver_setup, stbddc_solver_setup_int32
  end interface
  public :: stbddc_solver_check_callbacks
  public :: stbddc_solver_get_held_steps
  public :: stbddc_solver_get_integer
  public :: stbddc_solver_get_real
  public :: stbddc_solver_get_text
  public :: stbddc_solver_get_step_residuals
  public :: stbddc_preconditioner_create
  interface stbddc_preconditioner_create
    module procedure stbddc_preconditioner_create, stbddc_preconditioner_create_int32
  end interface
  public :: stbddc_preconditioner_destroy
  public :: stbddc_preconditioner_get_length
  public :: stbddc_preconditioner_get_load
  public :: stbddc_preconditioner_apply_operator
  public :: stbddc_preconditioner_apply
  public :: stbddc_preconditioner_dot
  public :: stbddc_fem_mesh_create_box
  interface stbddc_fem_mesh_create_box
    module procedure stbddc_fem_mesh_create_box, stbddc_fem_mesh_create_box_int32
  end interface
  public :: stbddc_fem_mesh_create_box_whole
  interface stbddc_fem_mesh_create_box_whole
    module procedure stbddc_fem_mesh_create_box_whole, stbddc_fem_mesh_create_box_whole_int32
  end interface
  public :: stbddc_fem_mesh_read_gmsh
  public :: stbddc_fem_mesh_read_gmsh_part
  public :: stbddc_fem_mesh_destroy
  public :: stbddc_fem_mesh_get_integer
  public :: stbddc_fem_mesh_get_coordinates
  public :: stbddc_fem_query_get_time
  public :: stbddc_fem_query_set_message
  public :: stbddc_fem_query_get_threads
  public :: stbddc_fem_query_get_solution
  public :: stbddc_fem_problem_create
  public :: stbddc_fem_problem_destroy
  public :: stbddc_fem_problem_set_value
  public :: stbddc_fem_problem_set_function
  public :: stbddc_fem_problem_set_amplitude
  public :: stbddc_fem_problem_set_support
  public :: stbddc_fem_problem_set_enthalpy
  public :: stbddc_fem_problem_set_diffusion_curve
  public :: stbddc_fem_problem_use_lumped_mass
  public :: stbddc_fem_problem_set_stabilization
  public :: stbddc_fem_problem_use_nested_meshes
  public :: stbddc_fem_problem_create_solver
  public :: stbddc_fem_problem_state_to_solution
  public :: stbddc_fem_problem_solution_to_state
  public :: stbddc_fem_problem_measure
  public :: stbddc_fem_elasticity_create
  public :: stbddc_fem_elasticity_destroy
  public :: stbddc_fem_elasticity_set_value
  public :: stbddc_fem_elasticity_set_function
  public :: stbddc_fem_elasticity_create_solver
  public :: stbddc_fem_output_create
  public :: stbddc_fem_output_destroy
  public :: stbddc_fem_output_resume
  interface stbddc_fem_output_resume
    module procedure stbddc_fem_output_resume, stbddc_fem_output_resume_int32
  end interface
  public :: stbddc_fem_output_write
  interface stbddc_fem_output_write
    module procedure stbddc_fem_output_write, stbddc_fem_output_write_int32
  end interface
  public :: stbddc_fem_output_write_moved
  interface stbddc_fem_output_write_moved
    module procedure stbddc_fem_output_write_moved, stbddc_fem_output_write_moved_int32
  end interface
  public :: stbddc_fem_history_create
  public :: stbddc_fem_history_destroy
  public :: stbddc_fem_history_add_probe
  public :: stbddc_fem_history_add_flux
  public :: stbddc_fem_history_add_balance
  public :: stbddc_fem_history_start
  public :: stbddc_fem_history_record_stage
  public :: stbddc_fem_history_record_step
  interface stbddc_fem_history_record_step
    module procedure stbddc_fem_history_record_step, stbddc_fem_history_record_step_int32
  end interface
  public :: stbddc_fem_history_record_steady
  public :: stbddc_fem_history_get_value
  public :: stbddc_fem_history_write_checkpoint
  public :: stbddc_iga_evaluate_basis
  public :: stbddc_iga_map_create_box
  public :: stbddc_iga_map_create
  interface stbddc_iga_map_create
    module procedure stbddc_iga_map_create, stbddc_iga_map_create_int32
  end interface
  public :: stbddc_iga_map_create_from_function
  interface stbddc_iga_map_create_from_function
    module procedure stbddc_iga_map_create_from_function, stbddc_iga_map_create_from_function_int32
  end interface
  public :: stbddc_iga_map_destroy
  public :: stbddc_iga_map_get_dimension
  public :: stbddc_iga_map_evaluate
  public :: stbddc_iga_map_locate
  public :: stbddc_iga_create
  interface stbddc_iga_create
    module procedure stbddc_iga_create, stbddc_iga_create_int32
  end interface
  public :: stbddc_iga_create_from_knots
  interface stbddc_iga_create_from_knots
    module procedure stbddc_iga_create_from_knots, stbddc_iga_create_from_knots_int32
  end interface
  public :: stbddc_iga_create_from_matrices
  interface stbddc_iga_create_from_matrices
    module procedure stbddc_iga_create_from_matrices, stbddc_iga_create_from_matrices_int32
  end interface
  public :: stbddc_iga_destroy
  public :: stbddc_iga_set_source
  public :: stbddc_iga_set_initial
  public :: stbddc_iga_set_dirichlet
  public :: stbddc_iga_set_option
  public :: stbddc_iga_get_option
  public :: stbddc_iga_set_monitor
  public :: stbddc_iga_solve
  public :: stbddc_iga_evaluate
  public :: stbddc_iga_get_state
  public :: stbddc_iga_compute_errors
  public :: stbddc_iga_get_integer
  public :: stbddc_iga_get_real
  public :: stbddc_iga_get_text

contains

  ! The text of a C string, such as a log callback's line.
  function stbddc_string(chars) result(text)
    character(kind=c_char), intent(in) :: chars(*)
    character(:), allocatable :: text
    integer :: length
    length = 0
    do while (chars(length + 1) /= c_null_char)
      length = length + 1
    end do
    text = transfer(chars(:length), repeat(' ', length))
  end function

  type(c_ptr) function context_for(ptr, context)
    type(c_ptr), intent(in) :: ptr, context
    context_for = c_null_ptr
    if (c_associated(ptr)) context_for = context
  end function

  type(c_ptr) function address(x)
    type(*), intent(in), target, optional :: x(..)
    address = c_null_ptr
    if (present(x)) address = c_loc(x)
  end function

  ! The length of an axis, or with axis 0 the size.
  integer(c_int64_t) function extent(array, axis)
    type(*), intent(in), optional :: array(..)
    integer, intent(in) :: axis
    extent = 0
    if (.not. present(array)) return
    extent = size(array, kind=c_int64_t)
    if (axis > 0) extent = size(array, axis, c_int64_t)
  end function

  ! C's int for an integer of either size. Anything else becomes a value that the library refuses.
  integer(c_int) function narrow(number)
    class(*), intent(in) :: number
    narrow = -huge(narrow)
    select type (number)
    type is (integer(c_int32_t))
      narrow = number
    type is (integer(c_int64_t))
      if (abs(number) <= huge(narrow)) narrow = int(number, c_int)
    end select
  end function

  ! Leaves `wide` unallocated, and so absent as an argument, if `given` is absent.
  subroutine widen(given, wide)
    integer(c_int32_t), intent(in), target, optional :: given(..)
    integer(c_int64_t), allocatable, intent(out) :: wide(:)
    integer(c_int32_t), pointer :: flat(:)
    if (.not. present(given)) return
    allocate (wide(max(extent(given, 0), 0_c_int64_t)))
    if (size(wide) == 0) return
    call c_f_pointer(c_loc(given), flat, shape(wide, c_int64_t))
    wide = flat
  end subroutine

  ! Keeps the first failure in `outcome`. A negative axis stems from another argument, which the library will refuse.
  subroutine expect(context, routine, name, array, axes, outcome)
    type(c_ptr), intent(in) :: context
    character(*), intent(in) :: routine, name
    type(*), intent(in), optional :: array(..)
    integer(c_int64_t), intent(in) :: axes(:)
    integer(c_int), intent(inout) :: outcome
    integer(c_int64_t) :: found(size(axes))
    character(100) :: found_text, needed_text
    integer :: axis
    if (outcome /= STBDDC_OK .or. .not. present(array) .or. any(axes < 0)) return
    found = [(extent(array, merge(0, axis, size(axes) == 1)), axis = 1, size(axes))]
    if (all(found == axes)) return
    write (found_text, '(*(i0, :, " x "))') found
    write (needed_text, '(*(i0, :, " x "))') axes
    outcome = stbddc_context_fail(stbddc_context(context, context), STBDDC_ERROR_ARGUMENT, routine // ': ' // name &
        // ' has ' // trim(found_text) // ' entries, but needs ' // trim(needed_text))
  end subroutine

  ! A wrong shape on one rank must fail the call on all.
  integer(c_int) function agree(context, outcome)
    type(c_ptr), intent(in) :: context
    integer(c_int), intent(in) :: outcome
    agree = stbddc_context_agree(stbddc_context(context, context), outcome)
  end function

  integer(c_int64_t) function span(offsets)
    integer(c_int64_t), intent(in) :: offsets(:)
    span = 0
    if (size(offsets) > 0) span = max(span, offsets(size(offsets)) - offsets(1))
  end function

  integer(c_int64_t) function total(counts)
    integer(c_int64_t), intent(in) :: counts(:)
    total = sum(max(counts, 0_c_int64_t))
  end function

  integer function shape_dimension(cell)
    integer(c_int), intent(in) :: cell
    select case (cell)
    case (STBDDC_FEM_LINE)
      shape_dimension = 1
    case (STBDDC_FEM_TRIANGLE, STBDDC_FEM_QUADRILATERAL)
      shape_dimension = 2
    case (STBDDC_FEM_TETRAHEDRON, STBDDC_FEM_HEXAHEDRON)
      shape_dimension = 3
    case default
      shape_dimension = -1
    end select
  end function

  integer(c_int) function map_dimension(map) result(axes)
    type(stbddc_iga_map), intent(in) :: map
    if (stbddc_iga_map_get_dimension(map, axes) /= STBDDC_OK) axes = 0
  end function

  integer(c_int64_t) function iga_dimension(iga) result(axes)
    type(stbddc_iga), intent(in) :: iga
    if (stbddc_iga_get_integer(iga, 'dimension', axes) /= STBDDC_OK) axes = 0
  end function

  integer(c_int) function stbddc_get_version(major, minor, patch) result(outcome)
    integer(c_int), intent(out), target, optional :: major
    integer(c_int), intent(out), target, optional :: minor
    integer(c_int), intent(out), target, optional :: patch
    interface
      integer(c_int) function in_c(major, minor, patch) bind(c, name='stbddc_get_version')
        import
        type(c_ptr), value :: major, minor, patch
      end function
    end interface
    outcome = in_c(address(major), address(minor), address(patch))
  end function

  integer(c_int) function stbddc_get_status_text(status, text) result(outcome)
    class(*), intent(in) :: status
    character(:), allocatable, intent(out) :: text
    character(kind=c_char) :: text_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(status, text, size) bind(c, name='stbddc_get_status_text')
        import
        integer(c_int), value :: status
        character(kind=c_char), optional :: text(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    text_c(1) = c_null_char
    outcome = in_c(narrow(status), text_c, TEXT_SIZE)
    text = stbddc_string(text_c)
  end function

  integer(c_int) function stbddc_context_create(comm, context, time_ranks) result(outcome)
    integer(MPI_KIND), intent(in) :: comm
    type(stbddc_context), intent(out), target :: context
    class(*), intent(in), optional :: time_ranks
    integer(c_int) :: time_ranks_c
    interface
      integer(c_int) function in_c(comm, time_ranks, context) bind(c, name='stbddc_context_create_f')
        import
        integer(c_int), value :: comm, time_ranks
        type(c_ptr), value :: context
      end function
    end interface
    time_ranks_c = 1
    if (present(time_ranks)) time_ranks_c = narrow(time_ranks)
    outcome = in_c(int(comm, c_int), time_ranks_c, c_loc(context%ptr))
    context%context = context_for(context%ptr, context%ptr)
  end function

  integer(c_int) function stbddc_context_create_f08(comm, context, time_ranks) result(outcome)
    type(MPI_Comm), intent(in) :: comm
    type(stbddc_context), intent(out), target :: context
    class(*), intent(in), optional :: time_ranks
    outcome = stbddc_context_create(comm%MPI_VAL, context, time_ranks)
  end function

  integer(c_int) function stbddc_context_create_split(comm, time_rank, context) result(outcome)
    integer(MPI_KIND), intent(in) :: comm
    class(*), intent(in) :: time_rank
    type(stbddc_context), intent(out), target :: context
    interface
      integer(c_int) function in_c(comm, time_rank, context) bind(c, name='stbddc_context_create_split_f')
        import
        integer(c_int), value :: comm, time_rank
        type(c_ptr), value :: context
      end function
    end interface
    outcome = in_c(int(comm, c_int), narrow(time_rank), c_loc(context%ptr))
    context%context = context_for(context%ptr, context%ptr)
  end function

  integer(c_int) function stbddc_context_create_split_f08(comm, time_rank, context) result(outcome)
    type(MPI_Comm), intent(in) :: comm
    class(*), intent(in) :: time_rank
    type(stbddc_context), intent(out), target :: context
    outcome = stbddc_context_create_split(comm%MPI_VAL, time_rank, context)
  end function

  integer(c_int) function stbddc_suggest_time_ranks(comm, dimension, unknowns, steps, time_ranks) result(outcome)
    integer(MPI_KIND), intent(in) :: comm
    class(*), intent(in) :: dimension
    integer(c_int64_t), intent(in) :: unknowns
    integer(c_int64_t), intent(in) :: steps
    integer(c_int), intent(out), target :: time_ranks
    interface
      integer(c_int) function in_c(comm, dimension, unknowns, steps, time_ranks) bind(c, &
          name='stbddc_suggest_time_ranks_f')
        import
        integer(c_int), value :: comm, dimension
        integer(c_int64_t), value :: unknowns, steps
        type(c_ptr), value :: time_ranks
      end function
    end interface
    outcome = in_c(int(comm, c_int), narrow(dimension), unknowns, steps, address(time_ranks))
  end function

  integer(c_int) function stbddc_suggest_time_ranks_f08(comm, dimension, unknowns, steps, time_ranks) result(outcome)
    type(MPI_Comm), intent(in) :: comm
    class(*), intent(in) :: dimension
    integer(c_int64_t), intent(in) :: unknowns
    integer(c_int64_t), intent(in) :: steps
    integer(c_int), intent(out), target :: time_ranks
    outcome = stbddc_suggest_time_ranks(comm%MPI_VAL, dimension, unknowns, steps, time_ranks)
  end function

  integer(c_int) function stbddc_suggest_time_ranks_int32(comm, dimension, unknowns, steps, time_ranks) &
      result(outcome)
    integer(MPI_KIND), intent(in) :: comm
    class(*), intent(in) :: dimension
    integer(c_int32_t), intent(in) :: unknowns
    integer(c_int32_t), intent(in) :: steps
    integer(c_int), intent(out), target :: time_ranks
    outcome = stbddc_suggest_time_ranks(comm, dimension, int(unknowns, c_int64_t), int(steps, c_int64_t), time_ranks)
  end function

  integer(c_int) function stbddc_suggest_time_ranks_f08_int32(comm, dimension, unknowns, steps, time_ranks) &
      result(outcome)
    type(MPI_Comm), intent(in) :: comm
    class(*), intent(in) :: dimension
    integer(c_int32_t), intent(in) :: unknowns
    integer(c_int32_t), intent(in) :: steps
    integer(c_int), intent(out), target :: time_ranks
    outcome = stbddc_suggest_time_ranks(comm%MPI_VAL, dimension, int(unknowns, c_int64_t), int(steps, c_int64_t), &
        time_ranks)
  end function

  integer(c_int) function stbddc_context_share(context, copy) result(outcome)
    type(stbddc_context), intent(in), target :: context
    type(stbddc_context), intent(out), target :: copy
    interface
      integer(c_int) function in_c(context, copy) bind(c, name='stbddc_context_share')
        import
        type(c_ptr), value :: context, copy
      end function
    end interface
    outcome = in_c(context%ptr, c_loc(copy%ptr))
    copy%context = context_for(copy%ptr, copy%ptr)
  end function

  integer(c_int) function stbddc_context_destroy(context) result(outcome)
    type(stbddc_context), intent(inout), target :: context
    interface
      integer(c_int) function in_c(context) bind(c, name='stbddc_context_destroy')
        import
        type(c_ptr), value :: context
      end function
    end interface
    outcome = in_c(c_loc(context%ptr))
    context%context = context_for(context%ptr, context%ptr)
  end function

  integer(c_int) function stbddc_context_defer_freeing(context) result(outcome)
    type(stbddc_context), intent(in), target :: context
    interface
      integer(c_int) function in_c(context) bind(c, name='stbddc_context_defer_freeing')
        import
        type(c_ptr), value :: context
      end function
    end interface
    outcome = in_c(context%ptr)
  end function

  integer(c_int) function stbddc_context_get_grid(context, space_rank, space_ranks, time_rank, time_ranks) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int), intent(out), target, optional :: space_rank
    integer(c_int), intent(out), target, optional :: space_ranks
    integer(c_int), intent(out), target, optional :: time_rank
    integer(c_int), intent(out), target, optional :: time_ranks
    interface
      integer(c_int) function in_c(context, space_rank, space_ranks, time_rank, time_ranks) bind(c, &
          name='stbddc_context_get_grid')
        import
        type(c_ptr), value :: context, space_rank, space_ranks, time_rank, time_ranks
      end function
    end interface
    outcome = in_c(context%ptr, address(space_rank), address(space_ranks), address(time_rank), address(time_ranks))
  end function

  integer(c_int) function stbddc_context_set_coarse_ranks(context, count) result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: count
    interface
      integer(c_int) function in_c(context, count) bind(c, name='stbddc_context_set_coarse_ranks')
        import
        type(c_ptr), value :: context
        integer(c_int), value :: count
      end function
    end interface
    outcome = in_c(context%ptr, narrow(count))
  end function

  integer(c_int) function stbddc_context_get_coarse_ranks(context, count) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int), intent(out), target :: count
    interface
      integer(c_int) function in_c(context, count) bind(c, name='stbddc_context_get_coarse_ranks')
        import
        type(c_ptr), value :: context, count
      end function
    end interface
    outcome = in_c(context%ptr, address(count))
  end function

  integer(c_int) function stbddc_context_get_message(context, message) result(outcome)
    type(stbddc_context), intent(in), target :: context
    character(:), allocatable, intent(out) :: message
    character(kind=c_char) :: message_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(context, message, size) bind(c, name='stbddc_context_get_message')
        import
        type(c_ptr), value :: context
        character(kind=c_char), optional :: message(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    message_c(1) = c_null_char
    outcome = in_c(context%ptr, message_c, TEXT_SIZE)
    message = stbddc_string(message_c)
  end function

  integer(c_int) function stbddc_context_fail(context, status, message) result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: status
    character(*), intent(in) :: message
    interface
      integer(c_int) function in_c(context, status, message) bind(c, name='stbddc_context_fail')
        import
        type(c_ptr), value :: context
        integer(c_int), value :: status
        character(kind=c_char), optional :: message(*)
      end function
    end interface
    outcome = in_c(context%ptr, narrow(status), trim(message) // c_null_char)
  end function

  integer(c_int) function stbddc_context_agree(context, status) result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: status
    interface
      integer(c_int) function in_c(context, status) bind(c, name='stbddc_context_agree')
        import
        type(c_ptr), value :: context
        integer(c_int), value :: status
      end function
    end interface
    outcome = in_c(context%ptr, narrow(status))
  end function

  integer(c_int) function stbddc_context_reduce(context, operation, values) result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: operation
    real(c_double), intent(inout), target, contiguous :: values(:)
    integer(c_int) :: count
    interface
      integer(c_int) function in_c(context, operation, count, values) bind(c, name='stbddc_context_reduce')
        import
        type(c_ptr), value :: context, values
        integer(c_int), value :: operation, count
      end function
    end interface
    count = int(extent(values, 1), c_int)
    outcome = in_c(context%ptr, narrow(operation), count, address(values))
  end function

  integer(c_int) function stbddc_context_require_memory(context, bytes, what) result(outcome)
    type(stbddc_context), intent(in), target :: context
    real(c_double), intent(in) :: bytes
    character(*), intent(in) :: what
    interface
      integer(c_int) function in_c(context, bytes, what) bind(c, name='stbddc_context_require_memory')
        import
        type(c_ptr), value :: context
        real(c_double), value :: bytes
        character(kind=c_char), optional :: what(*)
      end function
    end interface
    outcome = in_c(context%ptr, bytes, trim(what) // c_null_char)
  end function

  integer(c_int) function stbddc_context_set_log(context, log, user) result(outcome)
    type(stbddc_context), intent(in), target :: context
    procedure(stbddc_log_fn), optional :: log
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: log_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(context, log, user) bind(c, name='stbddc_context_set_log')
        import
        type(c_ptr), value :: context, user
        type(c_funptr), value :: log
      end function
    end interface
    log_c = c_null_funptr
    if (present(log)) log_c = c_funloc(log)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(context%ptr, log_c, user_c)
  end function

  integer(c_int) function stbddc_mesh_create(context, offsets, labels, mesh, index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int64_t), intent(in), target, contiguous :: labels(..)
    type(stbddc_mesh), intent(out), target :: mesh
    class(*), intent(in), optional :: index_base
    integer(c_int64_t) :: element_count
    integer(c_int) :: index_base_c
    interface
      integer(c_int) function in_c(context, element_count, offsets, labels, index_base, mesh) bind(c, &
          name='stbddc_mesh_create')
        import
        type(c_ptr), value :: context, offsets, labels, mesh
        integer(c_int64_t), value :: element_count
        integer(c_int), value :: index_base
      end function
    end interface
    element_count = extent(offsets, 1) - 1
    index_base_c = 1
    if (present(index_base)) index_base_c = narrow(index_base)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_mesh_create', 'labels', labels, [integer(c_int64_t) :: span(offsets)], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, element_count, address(offsets), address(labels), index_base_c, c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_mesh_create_int32(context, offsets, labels, mesh, index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int32_t), intent(in), target, contiguous :: labels(..)
    type(stbddc_mesh), intent(out), target :: mesh
    class(*), intent(in), optional :: index_base
    integer(c_int64_t), allocatable :: offsets_wide(:)
    integer(c_int64_t), allocatable :: labels_wide(:)
    call widen(offsets, offsets_wide)
    call widen(labels, labels_wide)
    outcome = stbddc_mesh_create(context, offsets_wide, labels_wide, mesh, index_base)
  end function

  integer(c_int) function stbddc_mesh_create_whole(context, offsets, labels, mesh, index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int64_t), intent(in), target, contiguous :: labels(..)
    type(stbddc_mesh), intent(out), target :: mesh
    class(*), intent(in), optional :: index_base
    integer(c_int64_t) :: element_count
    integer(c_int) :: index_base_c
    interface
      integer(c_int) function in_c(context, element_count, offsets, labels, index_base, mesh) bind(c, &
          name='stbddc_mesh_create_whole')
        import
        type(c_ptr), value :: context, offsets, labels, mesh
        integer(c_int64_t), value :: element_count
        integer(c_int), value :: index_base
      end function
    end interface
    element_count = extent(offsets, 1) - 1
    index_base_c = 1
    if (present(index_base)) index_base_c = narrow(index_base)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_mesh_create_whole', 'labels', labels, [integer(c_int64_t) :: span(offsets)], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, element_count, address(offsets), address(labels), index_base_c, c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_mesh_create_whole_int32(context, offsets, labels, mesh, index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int32_t), intent(in), target, contiguous :: labels(..)
    type(stbddc_mesh), intent(out), target :: mesh
    class(*), intent(in), optional :: index_base
    integer(c_int64_t), allocatable :: offsets_wide(:)
    integer(c_int64_t), allocatable :: labels_wide(:)
    call widen(offsets, offsets_wide)
    call widen(labels, labels_wide)
    outcome = stbddc_mesh_create_whole(context, offsets_wide, labels_wide, mesh, index_base)
  end function

  integer(c_int) function stbddc_mesh_destroy(mesh) result(outcome)
    type(stbddc_mesh), intent(inout), target :: mesh
    interface
      integer(c_int) function in_c(mesh) bind(c, name='stbddc_mesh_destroy')
        import
        type(c_ptr), value :: mesh
      end function
    end interface
    outcome = in_c(c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_mesh_set_numbering(mesh, labels) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(in), target, contiguous :: labels(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(mesh, length, labels) bind(c, name='stbddc_mesh_set_numbering')
        import
        type(c_ptr), value :: mesh, labels
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(labels, 1)
    outcome = in_c(mesh%ptr, length, address(labels))
  end function

  integer(c_int) function stbddc_mesh_set_numbering_int32(mesh, labels) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int32_t), intent(in), target, contiguous :: labels(:)
    integer(c_int64_t), allocatable :: labels_wide(:)
    call widen(labels, labels_wide)
    outcome = stbddc_mesh_set_numbering(mesh, labels_wide)
  end function

  integer(c_int) function stbddc_mesh_get_length(mesh, length) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(out), target :: length
    interface
      integer(c_int) function in_c(mesh, length) bind(c, name='stbddc_mesh_get_length')
        import
        type(c_ptr), value :: mesh, length
      end function
    end interface
    outcome = in_c(mesh%ptr, address(length))
  end function

  integer(c_int) function stbddc_mesh_get_numbering(mesh, labels) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(inout), target, contiguous :: labels(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(mesh, length, labels) bind(c, name='stbddc_mesh_get_numbering')
        import
        type(c_ptr), value :: mesh, labels
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(labels, 1)
    outcome = in_c(mesh%ptr, length, address(labels))
  end function

  integer(c_int) function stbddc_mesh_set_dirichlet(mesh, labels) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(in), target, contiguous :: labels(:)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(mesh, count, labels) bind(c, name='stbddc_mesh_set_dirichlet')
        import
        type(c_ptr), value :: mesh, labels
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(labels, 1)
    outcome = in_c(mesh%ptr, count, address(labels))
  end function

  integer(c_int) function stbddc_mesh_set_dirichlet_int32(mesh, labels) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int32_t), intent(in), target, contiguous :: labels(:)
    integer(c_int64_t), allocatable :: labels_wide(:)
    call widen(labels, labels_wide)
    outcome = stbddc_mesh_set_dirichlet(mesh, labels_wide)
  end function

  integer(c_int) function stbddc_mesh_set_coordinates(mesh, coordinates) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    real(c_double), intent(in), target, contiguous :: coordinates(:, :)
    integer(c_int) :: dimension
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(mesh, dimension, length, coordinates) bind(c, name='stbddc_mesh_set_coordinates')
        import
        type(c_ptr), value :: mesh, coordinates
        integer(c_int), value :: dimension
        integer(c_int64_t), value :: length
      end function
    end interface
    dimension = int(extent(coordinates, 1), c_int)
    length = extent(coordinates, 2)
    outcome = in_c(mesh%ptr, dimension, length, address(coordinates))
  end function

  integer(c_int) function stbddc_mesh_set_components(mesh, component_count, components) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    class(*), intent(in) :: component_count
    integer(c_int32_t), intent(in), target, contiguous :: components(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(mesh, component_count, length, components) bind(c, &
          name='stbddc_mesh_set_components')
        import
        type(c_ptr), value :: mesh, components
        integer(c_int), value :: component_count
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(components, 1)
    outcome = in_c(mesh%ptr, narrow(component_count), length, address(components))
  end function

  integer(c_int) function stbddc_mesh_set_near_null(mesh, vectors) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    real(c_double), intent(in), target, contiguous :: vectors(:, :)
    integer(c_int) :: vector_count
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(mesh, vector_count, length, vectors) bind(c, name='stbddc_mesh_set_near_null')
        import
        type(c_ptr), value :: mesh, vectors
        integer(c_int), value :: vector_count
        integer(c_int64_t), value :: length
      end function
    end interface
    vector_count = int(extent(vectors, 2), c_int)
    length = extent(vectors, 1)
    outcome = in_c(mesh%ptr, vector_count, length, address(vectors))
  end function

  integer(c_int) function stbddc_mesh_set_constraints(mesh, labels, offsets, masters, weights) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(in), target, contiguous :: labels(:)
    integer(c_int64_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int64_t), intent(in), target, contiguous :: masters(:)
    real(c_double), intent(in), target, contiguous :: weights(:)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(mesh, count, labels, offsets, masters, weights) bind(c, &
          name='stbddc_mesh_set_constraints')
        import
        type(c_ptr), value :: mesh, labels, offsets, masters, weights
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(labels, 1)
    outcome = STBDDC_OK
    call expect(mesh%context, 'stbddc_mesh_set_constraints', 'offsets', offsets, [integer(c_int64_t) :: count + 1], &
        outcome)
    call expect(mesh%context, 'stbddc_mesh_set_constraints', 'masters', masters, [integer(c_int64_t) :: &
        span(offsets)], outcome)
    call expect(mesh%context, 'stbddc_mesh_set_constraints', 'weights', weights, [integer(c_int64_t) :: &
        span(offsets)], outcome)
    outcome = agree(mesh%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(mesh%ptr, count, address(labels), address(offsets), address(masters), address(weights))
  end function

  integer(c_int) function stbddc_mesh_set_constraints_int32(mesh, labels, offsets, masters, weights) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int32_t), intent(in), target, contiguous :: labels(:)
    integer(c_int32_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int32_t), intent(in), target, contiguous :: masters(:)
    real(c_double), intent(in), target, contiguous :: weights(:)
    integer(c_int64_t), allocatable :: labels_wide(:)
    integer(c_int64_t), allocatable :: offsets_wide(:)
    integer(c_int64_t), allocatable :: masters_wide(:)
    call widen(labels, labels_wide)
    call widen(offsets, offsets_wide)
    call widen(masters, masters_wide)
    outcome = stbddc_mesh_set_constraints(mesh, labels_wide, offsets_wide, masters_wide, weights)
  end function

  integer(c_int) function stbddc_mesh_add_prolongation(mesh, fine_labels, coarse_labels, weights) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(in), target, contiguous :: fine_labels(:)
    integer(c_int64_t), intent(in), target, contiguous :: coarse_labels(:)
    real(c_double), intent(in), target, contiguous :: weights(:)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(mesh, count, fine_labels, coarse_labels, weights) bind(c, &
          name='stbddc_mesh_add_prolongation')
        import
        type(c_ptr), value :: mesh, fine_labels, coarse_labels, weights
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(fine_labels, 1)
    outcome = STBDDC_OK
    call expect(mesh%context, 'stbddc_mesh_add_prolongation', 'coarse_labels', coarse_labels, [integer(c_int64_t) :: &
        count], outcome)
    call expect(mesh%context, 'stbddc_mesh_add_prolongation', 'weights', weights, [integer(c_int64_t) :: count], &
        outcome)
    outcome = agree(mesh%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(mesh%ptr, count, address(fine_labels), address(coarse_labels), address(weights))
  end function

  integer(c_int) function stbddc_mesh_add_prolongation_int32(mesh, fine_labels, coarse_labels, weights) &
      result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int32_t), intent(in), target, contiguous :: fine_labels(:)
    integer(c_int32_t), intent(in), target, contiguous :: coarse_labels(:)
    real(c_double), intent(in), target, contiguous :: weights(:)
    integer(c_int64_t), allocatable :: fine_labels_wide(:)
    integer(c_int64_t), allocatable :: coarse_labels_wide(:)
    call widen(fine_labels, fine_labels_wide)
    call widen(coarse_labels, coarse_labels_wide)
    outcome = stbddc_mesh_add_prolongation(mesh, fine_labels_wide, coarse_labels_wide, weights)
  end function

  integer(c_int) function stbddc_partition_create(mesh, subdomain_count, partition) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(in) :: subdomain_count
    type(stbddc_partition), intent(out), target :: partition
    interface
      integer(c_int) function in_c(mesh, subdomain_count, partition) bind(c, name='stbddc_partition_create')
        import
        type(c_ptr), value :: mesh, partition
        integer(c_int64_t), value :: subdomain_count
      end function
    end interface
    outcome = in_c(mesh%ptr, subdomain_count, c_loc(partition%ptr))
    partition%context = context_for(partition%ptr, mesh%context)
  end function

  integer(c_int) function stbddc_partition_create_int32(mesh, subdomain_count, partition) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int32_t), intent(in) :: subdomain_count
    type(stbddc_partition), intent(out), target :: partition
    outcome = stbddc_partition_create(mesh, int(subdomain_count, c_int64_t), partition)
  end function

  integer(c_int) function stbddc_partition_create_from_parts(mesh, parts, partition) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int64_t), intent(in), target, contiguous :: parts(:)
    type(stbddc_partition), intent(out), target :: partition
    integer(c_int64_t) :: element_count
    interface
      integer(c_int) function in_c(mesh, element_count, parts, partition) bind(c, &
          name='stbddc_partition_create_from_parts')
        import
        type(c_ptr), value :: mesh, parts, partition
        integer(c_int64_t), value :: element_count
      end function
    end interface
    element_count = extent(parts, 1)
    outcome = in_c(mesh%ptr, element_count, address(parts), c_loc(partition%ptr))
    partition%context = context_for(partition%ptr, mesh%context)
  end function

  integer(c_int) function stbddc_partition_create_from_parts_int32(mesh, parts, partition) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    integer(c_int32_t), intent(in), target, contiguous :: parts(:)
    type(stbddc_partition), intent(out), target :: partition
    integer(c_int64_t), allocatable :: parts_wide(:)
    call widen(parts, parts_wide)
    outcome = stbddc_partition_create_from_parts(mesh, parts_wide, partition)
  end function

  integer(c_int) function stbddc_partition_destroy(partition) result(outcome)
    type(stbddc_partition), intent(inout), target :: partition
    interface
      integer(c_int) function in_c(partition) bind(c, name='stbddc_partition_destroy')
        import
        type(c_ptr), value :: partition
      end function
    end interface
    outcome = in_c(c_loc(partition%ptr))
    partition%context = context_for(partition%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_partition_get_parts(partition, parts) result(outcome)
    type(stbddc_partition), intent(in), target :: partition
    integer(c_int64_t), intent(inout), target, contiguous :: parts(:)
    integer(c_int64_t) :: element_count
    interface
      integer(c_int) function in_c(partition, element_count, parts) bind(c, name='stbddc_partition_get_parts')
        import
        type(c_ptr), value :: partition, parts
        integer(c_int64_t), value :: element_count
      end function
    end interface
    element_count = extent(parts, 1)
    outcome = in_c(partition%ptr, element_count, address(parts))
  end function

  integer(c_int) function stbddc_operator_create(mesh, op, matrix_order) result(outcome)
    type(stbddc_mesh), intent(in), target :: mesh
    type(stbddc_operator), intent(out), target :: op
    class(*), intent(in), optional :: matrix_order
    integer(c_int) :: matrix_order_c
    interface
      integer(c_int) function in_c(mesh, matrix_order, op) bind(c, name='stbddc_operator_create')
        import
        type(c_ptr), value :: mesh, op
        integer(c_int), value :: matrix_order
      end function
    end interface
    matrix_order_c = STBDDC_COLUMN_MAJOR
    if (present(matrix_order)) matrix_order_c = narrow(matrix_order)
    outcome = in_c(mesh%ptr, matrix_order_c, c_loc(op%ptr))
    op%context = context_for(op%ptr, mesh%context)
  end function

  integer(c_int) function stbddc_operator_destroy(op) result(outcome)
    type(stbddc_operator), intent(inout), target :: op
    interface
      integer(c_int) function in_c(op) bind(c, name='stbddc_operator_destroy')
        import
        type(c_ptr), value :: op
      end function
    end interface
    outcome = in_c(c_loc(op%ptr))
    op%context = context_for(op%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_operator_set_mass(op, dependence, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    procedure(stbddc_element_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, fn, user) bind(c, name='stbddc_operator_set_mass')
        import
        type(c_ptr), value :: op, user
        integer(c_int), value :: dependence
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(dependence), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_stiffness(op, dependence, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    procedure(stbddc_element_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, fn, user) bind(c, name='stbddc_operator_set_stiffness')
        import
        type(c_ptr), value :: op, user
        integer(c_int), value :: dependence
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(dependence), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_load(op, dependence, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    procedure(stbddc_element_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, fn, user) bind(c, name='stbddc_operator_set_load')
        import
        type(c_ptr), value :: op, user
        integer(c_int), value :: dependence
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(dependence), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_nodal_load(op, dependence, kind, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    class(*), intent(in) :: kind
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, kind, fn, user) bind(c, name='stbddc_operator_set_nodal_load')
        import
        type(c_ptr), value :: op, user
        integer(c_int), value :: dependence, kind
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(dependence), narrow(kind), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_load_shapes(op, kind, shapes, amplitudes, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: kind
    real(c_double), intent(in), target, contiguous :: shapes(:, :)
    procedure(stbddc_vector_fn), optional :: amplitudes
    type(c_ptr), intent(in), optional :: user
    integer(c_int) :: shape_count
    integer(c_int64_t) :: length
    type(c_funptr) :: amplitudes_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, kind, shape_count, length, shapes, amplitudes, user) bind(c, &
          name='stbddc_operator_set_load_shapes')
        import
        type(c_ptr), value :: op, shapes, user
        integer(c_int), value :: kind, shape_count
        integer(c_int64_t), value :: length
        type(c_funptr), value :: amplitudes
      end function
    end interface
    shape_count = int(extent(shapes, 2), c_int)
    length = extent(shapes, 1)
    amplitudes_c = c_null_funptr
    if (present(amplitudes)) amplitudes_c = c_funloc(amplitudes)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(kind), shape_count, length, address(shapes), amplitudes_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_dirichlet(op, dependence, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, fn, user) bind(c, name='stbddc_operator_set_dirichlet')
        import
        type(c_ptr), value :: op, user
        integer(c_int), value :: dependence
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(dependence), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_residual(op, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    procedure(stbddc_element_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, fn, user) bind(c, name='stbddc_operator_set_residual')
        import
        type(c_ptr), value :: op, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_nodal_residual(op, kind, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: kind
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, kind, fn, user) bind(c, name='stbddc_operator_set_nodal_residual')
        import
        type(c_ptr), value :: op, user
        integer(c_int), value :: kind
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, narrow(kind), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_jacobian(op, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    procedure(stbddc_element_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, fn, user) bind(c, name='stbddc_operator_set_jacobian')
        import
        type(c_ptr), value :: op, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_load_support(op, elements) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    integer(c_int64_t), intent(in), target, contiguous, optional :: elements(:)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(op, count, elements) bind(c, name='stbddc_operator_set_load_support')
        import
        type(c_ptr), value :: op, elements
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(elements, 1)
    outcome = in_c(op%ptr, count, address(elements))
  end function

  integer(c_int) function stbddc_operator_set_batch_size(op, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    integer(c_int64_t), intent(in) :: values
    interface
      integer(c_int) function in_c(op, values) bind(c, name='stbddc_operator_set_batch_size')
        import
        type(c_ptr), value :: op
        integer(c_int64_t), value :: values
      end function
    end interface
    outcome = in_c(op%ptr, values)
  end function

  integer(c_int) function stbddc_operator_set_batch_size_int32(op, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    integer(c_int32_t), intent(in) :: values
    outcome = stbddc_operator_set_batch_size(op, int(values, c_int64_t))
  end function

  integer(c_int) function stbddc_operator_set_release(op, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    procedure(stbddc_release_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, fn, user) bind(c, name='stbddc_operator_set_release')
        import
        type(c_ptr), value :: op, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(op%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_mass_array(op, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    real(c_double), intent(in), target, contiguous :: values(..)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(op, length, values) bind(c, name='stbddc_operator_set_mass_array')
        import
        type(c_ptr), value :: op, values
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(values, 0)
    outcome = in_c(op%ptr, length, address(values))
  end function

  integer(c_int) function stbddc_operator_set_stiffness_array(op, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    real(c_double), intent(in), target, contiguous :: values(..)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(op, length, values) bind(c, name='stbddc_operator_set_stiffness_array')
        import
        type(c_ptr), value :: op, values
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(values, 0)
    outcome = in_c(op%ptr, length, address(values))
  end function

  integer(c_int) function stbddc_operator_set_load_array(op, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    real(c_double), intent(in), target, contiguous :: values(..)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(op, length, values) bind(c, name='stbddc_operator_set_load_array')
        import
        type(c_ptr), value :: op, values
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(values, 0)
    outcome = in_c(op%ptr, length, address(values))
  end function

  integer(c_int) function stbddc_operator_set_nodal_load_array(op, kind, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: kind
    real(c_double), intent(in), target, contiguous :: values(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(op, kind, length, values) bind(c, name='stbddc_operator_set_nodal_load_array')
        import
        type(c_ptr), value :: op, values
        integer(c_int), value :: kind
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(values, 1)
    outcome = in_c(op%ptr, narrow(kind), length, address(values))
  end function

  integer(c_int) function stbddc_operator_set_dirichlet_array(op, values) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    real(c_double), intent(in), target, contiguous :: values(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(op, length, values) bind(c, name='stbddc_operator_set_dirichlet_array')
        import
        type(c_ptr), value :: op, values
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(values, 1)
    outcome = in_c(op%ptr, length, address(values))
  end function

  integer(c_int) function stbddc_matrix_create_csr(context, offsets, columns, values, matrix, index_base) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    type(stbddc_matrix), intent(out), target :: matrix
    class(*), intent(in), optional :: index_base
    integer(c_int64_t) :: size
    integer(c_int) :: index_base_c
    interface
      integer(c_int) function in_c(context, size, offsets, columns, values, index_base, matrix) bind(c, &
          name='stbddc_matrix_create_csr')
        import
        type(c_ptr), value :: context, offsets, columns, values, matrix
        integer(c_int64_t), value :: size
        integer(c_int), value :: index_base
      end function
    end interface
    size = extent(offsets, 1) - 1
    index_base_c = 1
    if (present(index_base)) index_base_c = narrow(index_base)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_matrix_create_csr', 'columns', columns, [integer(c_int64_t) :: &
        span(offsets)], outcome)
    call expect(context%context, 'stbddc_matrix_create_csr', 'values', values, [integer(c_int64_t) :: span(offsets)], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, size, address(offsets), address(columns), address(values), index_base_c, &
        c_loc(matrix%ptr))
    matrix%context = context_for(matrix%ptr, context%context)
  end function

  integer(c_int) function stbddc_matrix_create_csr_int32(context, offsets, columns, values, matrix, index_base) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    type(stbddc_matrix), intent(out), target :: matrix
    class(*), intent(in), optional :: index_base
    integer(c_int64_t), allocatable :: offsets_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    call widen(offsets, offsets_wide)
    call widen(columns, columns_wide)
    outcome = stbddc_matrix_create_csr(context, offsets_wide, columns_wide, values, matrix, index_base)
  end function

  integer(c_int) function stbddc_matrix_create_coo(context, size, rows, columns, values, matrix, index_base) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in) :: size
    integer(c_int64_t), intent(in), target, contiguous :: rows(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    type(stbddc_matrix), intent(out), target :: matrix
    class(*), intent(in), optional :: index_base
    integer(c_int64_t) :: entry_count
    integer(c_int) :: index_base_c
    interface
      integer(c_int) function in_c(context, size, entry_count, rows, columns, values, index_base, matrix) bind(c, &
          name='stbddc_matrix_create_coo')
        import
        type(c_ptr), value :: context, rows, columns, values, matrix
        integer(c_int64_t), value :: size, entry_count
        integer(c_int), value :: index_base
      end function
    end interface
    entry_count = extent(rows, 1)
    index_base_c = 1
    if (present(index_base)) index_base_c = narrow(index_base)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_matrix_create_coo', 'columns', columns, [integer(c_int64_t) :: entry_count], &
        outcome)
    call expect(context%context, 'stbddc_matrix_create_coo', 'values', values, [integer(c_int64_t) :: entry_count], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, size, entry_count, address(rows), address(columns), address(values), index_base_c, &
        c_loc(matrix%ptr))
    matrix%context = context_for(matrix%ptr, context%context)
  end function

  integer(c_int) function stbddc_matrix_create_coo_int32(context, size, rows, columns, values, matrix, index_base) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in) :: size
    integer(c_int32_t), intent(in), target, contiguous :: rows(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    type(stbddc_matrix), intent(out), target :: matrix
    class(*), intent(in), optional :: index_base
    integer(c_int64_t), allocatable :: rows_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    call widen(rows, rows_wide)
    call widen(columns, columns_wide)
    outcome = stbddc_matrix_create_coo(context, int(size, c_int64_t), rows_wide, columns_wide, values, matrix, &
        index_base)
  end function

  integer(c_int) function stbddc_matrix_create_rows(context, size, first_row, offsets, columns, values, matrix, &
      index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in) :: size
    integer(c_int64_t), intent(in) :: first_row
    integer(c_int64_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    type(stbddc_matrix), intent(out), target :: matrix
    class(*), intent(in), optional :: index_base
    integer(c_int64_t) :: row_count
    integer(c_int) :: index_base_c
    interface
      integer(c_int) function in_c(context, size, first_row, row_count, offsets, columns, values, index_base, matrix) &
          bind(c, name='stbddc_matrix_create_rows')
        import
        type(c_ptr), value :: context, offsets, columns, values, matrix
        integer(c_int64_t), value :: size, first_row, row_count
        integer(c_int), value :: index_base
      end function
    end interface
    row_count = extent(offsets, 1) - 1
    index_base_c = 1
    if (present(index_base)) index_base_c = narrow(index_base)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_matrix_create_rows', 'columns', columns, [integer(c_int64_t) :: &
        span(offsets)], outcome)
    call expect(context%context, 'stbddc_matrix_create_rows', 'values', values, [integer(c_int64_t) :: span(offsets)], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, size, first_row, row_count, address(offsets), address(columns), address(values), &
        index_base_c, c_loc(matrix%ptr))
    matrix%context = context_for(matrix%ptr, context%context)
  end function

  integer(c_int) function stbddc_matrix_create_rows_int32(context, size, first_row, offsets, columns, values, matrix, &
      index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in) :: size
    integer(c_int32_t), intent(in) :: first_row
    integer(c_int32_t), intent(in), target, contiguous :: offsets(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: values(:)
    type(stbddc_matrix), intent(out), target :: matrix
    class(*), intent(in), optional :: index_base
    integer(c_int64_t), allocatable :: offsets_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    call widen(offsets, offsets_wide)
    call widen(columns, columns_wide)
    outcome = stbddc_matrix_create_rows(context, int(size, c_int64_t), int(first_row, c_int64_t), offsets_wide, &
        columns_wide, values, matrix, index_base)
  end function

  integer(c_int) function stbddc_matrix_destroy(matrix) result(outcome)
    type(stbddc_matrix), intent(inout), target :: matrix
    interface
      integer(c_int) function in_c(matrix) bind(c, name='stbddc_matrix_destroy')
        import
        type(c_ptr), value :: matrix
      end function
    end interface
    outcome = in_c(c_loc(matrix%ptr))
    matrix%context = context_for(matrix%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_mesh_create_from_matrices(context, labels, mesh, mass, stiffness) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in), target, contiguous :: labels(:)
    type(stbddc_mesh), intent(out), target :: mesh
    type(stbddc_matrix), intent(in), target, optional :: mass
    type(stbddc_matrix), intent(in), target, optional :: stiffness
    type(c_ptr) :: mass_c
    type(c_ptr) :: stiffness_c
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(context, mass, stiffness, length, labels, mesh) bind(c, &
          name='stbddc_mesh_create_from_matrices')
        import
        type(c_ptr), value :: context, mass, stiffness, labels, mesh
        integer(c_int64_t), value :: length
      end function
    end interface
    mass_c = c_null_ptr
    if (present(mass)) mass_c = mass%ptr
    stiffness_c = c_null_ptr
    if (present(stiffness)) stiffness_c = stiffness%ptr
    length = extent(labels, 1)
    outcome = in_c(context%ptr, mass_c, stiffness_c, length, address(labels), c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_mesh_create_from_matrices_int32(context, labels, mesh, mass, stiffness) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: labels(:)
    type(stbddc_mesh), intent(out), target :: mesh
    type(stbddc_matrix), intent(in), target, optional :: mass
    type(stbddc_matrix), intent(in), target, optional :: stiffness
    integer(c_int64_t), allocatable :: labels_wide(:)
    call widen(labels, labels_wide)
    outcome = stbddc_mesh_create_from_matrices(context, labels_wide, mesh, mass, stiffness)
  end function

  integer(c_int) function stbddc_mesh_create_whole_from_matrices(context, mesh, mass, stiffness) result(outcome)
    type(stbddc_context), intent(in), target :: context
    type(stbddc_mesh), intent(out), target :: mesh
    type(stbddc_matrix), intent(in), target, optional :: mass
    type(stbddc_matrix), intent(in), target, optional :: stiffness
    type(c_ptr) :: mass_c
    type(c_ptr) :: stiffness_c
    interface
      integer(c_int) function in_c(context, mass, stiffness, mesh) bind(c, &
          name='stbddc_mesh_create_whole_from_matrices')
        import
        type(c_ptr), value :: context, mass, stiffness, mesh
      end function
    end interface
    mass_c = c_null_ptr
    if (present(mass)) mass_c = mass%ptr
    stiffness_c = c_null_ptr
    if (present(stiffness)) stiffness_c = stiffness%ptr
    outcome = in_c(context%ptr, mass_c, stiffness_c, c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_mesh_create_from_rows(context, mesh, mass, stiffness) result(outcome)
    type(stbddc_context), intent(in), target :: context
    type(stbddc_mesh), intent(out), target :: mesh
    type(stbddc_matrix), intent(in), target, optional :: mass
    type(stbddc_matrix), intent(in), target, optional :: stiffness
    type(c_ptr) :: mass_c
    type(c_ptr) :: stiffness_c
    interface
      integer(c_int) function in_c(context, mass, stiffness, mesh) bind(c, name='stbddc_mesh_create_from_rows')
        import
        type(c_ptr), value :: context, mass, stiffness, mesh
      end function
    end interface
    mass_c = c_null_ptr
    if (present(mass)) mass_c = mass%ptr
    stiffness_c = c_null_ptr
    if (present(stiffness)) stiffness_c = stiffness%ptr
    outcome = in_c(context%ptr, mass_c, stiffness_c, c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_operator_set_mass_matrix(op, matrix) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    type(stbddc_matrix), intent(in), target :: matrix
    interface
      integer(c_int) function in_c(op, matrix) bind(c, name='stbddc_operator_set_mass_matrix')
        import
        type(c_ptr), value :: op, matrix
      end function
    end interface
    outcome = in_c(op%ptr, matrix%ptr)
  end function

  integer(c_int) function stbddc_operator_set_stiffness_matrix(op, matrix) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    type(stbddc_matrix), intent(in), target :: matrix
    interface
      integer(c_int) function in_c(op, matrix) bind(c, name='stbddc_operator_set_stiffness_matrix')
        import
        type(c_ptr), value :: op, matrix
      end function
    end interface
    outcome = in_c(op%ptr, matrix%ptr)
  end function

  integer(c_int) function stbddc_operator_set_mass_entries(op, dependence, rows, columns, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    integer(c_int64_t), intent(in), target, contiguous :: rows(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t) :: entry_count
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, entry_count, rows, columns, fn, user) bind(c, &
          name='stbddc_operator_set_mass_entries')
        import
        type(c_ptr), value :: op, rows, columns, user
        integer(c_int), value :: dependence
        integer(c_int64_t), value :: entry_count
        type(c_funptr), value :: fn
      end function
    end interface
    entry_count = extent(rows, 1)
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = STBDDC_OK
    call expect(op%context, 'stbddc_operator_set_mass_entries', 'columns', columns, [integer(c_int64_t) :: &
        entry_count], outcome)
    outcome = agree(op%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(op%ptr, narrow(dependence), entry_count, address(rows), address(columns), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_mass_entries_int32(op, dependence, rows, columns, fn, user) &
      result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    integer(c_int32_t), intent(in), target, contiguous :: rows(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t), allocatable :: rows_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    call widen(rows, rows_wide)
    call widen(columns, columns_wide)
    outcome = stbddc_operator_set_mass_entries(op, dependence, rows_wide, columns_wide, fn, user)
  end function

  integer(c_int) function stbddc_operator_set_stiffness_entries(op, dependence, rows, columns, fn, user) &
      result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    integer(c_int64_t), intent(in), target, contiguous :: rows(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t) :: entry_count
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, dependence, entry_count, rows, columns, fn, user) bind(c, &
          name='stbddc_operator_set_stiffness_entries')
        import
        type(c_ptr), value :: op, rows, columns, user
        integer(c_int), value :: dependence
        integer(c_int64_t), value :: entry_count
        type(c_funptr), value :: fn
      end function
    end interface
    entry_count = extent(rows, 1)
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = STBDDC_OK
    call expect(op%context, 'stbddc_operator_set_stiffness_entries', 'columns', columns, [integer(c_int64_t) :: &
        entry_count], outcome)
    outcome = agree(op%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(op%ptr, narrow(dependence), entry_count, address(rows), address(columns), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_stiffness_entries_int32(op, dependence, rows, columns, fn, user) &
      result(outcome)
    type(stbddc_operator), intent(in), target :: op
    class(*), intent(in) :: dependence
    integer(c_int32_t), intent(in), target, contiguous :: rows(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t), allocatable :: rows_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    call widen(rows, rows_wide)
    call widen(columns, columns_wide)
    outcome = stbddc_operator_set_stiffness_entries(op, dependence, rows_wide, columns_wide, fn, user)
  end function

  integer(c_int) function stbddc_operator_set_jacobian_entries(op, rows, columns, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    integer(c_int64_t), intent(in), target, contiguous :: rows(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t) :: entry_count
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(op, entry_count, rows, columns, fn, user) bind(c, &
          name='stbddc_operator_set_jacobian_entries')
        import
        type(c_ptr), value :: op, rows, columns, user
        integer(c_int64_t), value :: entry_count
        type(c_funptr), value :: fn
      end function
    end interface
    entry_count = extent(rows, 1)
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = STBDDC_OK
    call expect(op%context, 'stbddc_operator_set_jacobian_entries', 'columns', columns, [integer(c_int64_t) :: &
        entry_count], outcome)
    outcome = agree(op%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(op%ptr, entry_count, address(rows), address(columns), fn_c, user_c)
  end function

  integer(c_int) function stbddc_operator_set_jacobian_entries_int32(op, rows, columns, fn, user) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    integer(c_int32_t), intent(in), target, contiguous :: rows(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    procedure(stbddc_vector_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t), allocatable :: rows_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    call widen(rows, rows_wide)
    call widen(columns, columns_wide)
    outcome = stbddc_operator_set_jacobian_entries(op, rows_wide, columns_wide, fn, user)
  end function

  integer(c_int) function stbddc_query_get_time(query, time) result(outcome)
    type(stbddc_query), intent(in), target :: query
    real(c_double), intent(out), target :: time
    interface
      integer(c_int) function in_c(query, time) bind(c, name='stbddc_query_get_time')
        import
        type(c_ptr), value :: query, time
      end function
    end interface
    outcome = in_c(c_loc(query), address(time))
  end function

  integer(c_int) function stbddc_query_get_step(query, step) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), intent(out), target :: step
    interface
      integer(c_int) function in_c(query, step) bind(c, name='stbddc_query_get_step')
        import
        type(c_ptr), value :: query, step
      end function
    end interface
    outcome = in_c(c_loc(query), address(step))
  end function

  integer(c_int) function stbddc_query_get_step_size(query, dt) result(outcome)
    type(stbddc_query), intent(in), target :: query
    real(c_double), intent(out), target :: dt
    interface
      integer(c_int) function in_c(query, dt) bind(c, name='stbddc_query_get_step_size')
        import
        type(c_ptr), value :: query, dt
      end function
    end interface
    outcome = in_c(c_loc(query), address(dt))
  end function

  integer(c_int) function stbddc_query_get_trial(query, is_trial) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int), intent(out), target :: is_trial
    interface
      integer(c_int) function in_c(query, is_trial) bind(c, name='stbddc_query_get_trial')
        import
        type(c_ptr), value :: query, is_trial
      end function
    end interface
    outcome = in_c(c_loc(query), address(is_trial))
  end function

  integer(c_int) function stbddc_query_get_threads(query, threads) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int), intent(out), target :: threads
    interface
      integer(c_int) function in_c(query, threads) bind(c, name='stbddc_query_get_threads')
        import
        type(c_ptr), value :: query, threads
      end function
    end interface
    outcome = in_c(c_loc(query), address(threads))
  end function

  integer(c_int) function stbddc_query_get_length(query, length) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), intent(out), target :: length
    interface
      integer(c_int) function in_c(query, length) bind(c, name='stbddc_query_get_length')
        import
        type(c_ptr), value :: query, length
      end function
    end interface
    outcome = in_c(c_loc(query), address(length))
  end function

  integer(c_int) function stbddc_query_get_solution(query, elements, u) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), intent(in), target, contiguous :: elements(:)
    real(c_double), intent(inout), target, contiguous :: u(..)
    integer(c_int64_t) :: count
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(query, count, elements, length, u) bind(c, name='stbddc_query_get_solution')
        import
        type(c_ptr), value :: query, elements, u
        integer(c_int64_t), value :: count, length
      end function
    end interface
    count = extent(elements, 1)
    length = extent(u, 0)
    outcome = in_c(c_loc(query), count, address(elements), length, address(u))
  end function

  integer(c_int) function stbddc_query_get_solution_int32(query, elements, u) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int32_t), intent(in), target, contiguous :: elements(:)
    real(c_double), intent(inout), target, contiguous :: u(..)
    integer(c_int64_t), allocatable :: elements_wide(:)
    call widen(elements, elements_wide)
    outcome = stbddc_query_get_solution(query, elements_wide, u)
  end function

  integer(c_int) function stbddc_query_get_solution_length(query, elements, length) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), intent(in), target, contiguous :: elements(:)
    integer(c_int64_t), intent(out), target :: length
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(query, count, elements, length) bind(c, name='stbddc_query_get_solution_length')
        import
        type(c_ptr), value :: query, elements, length
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(elements, 1)
    outcome = in_c(c_loc(query), count, address(elements), address(length))
  end function

  integer(c_int) function stbddc_query_get_solution_length_int32(query, elements, length) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int32_t), intent(in), target, contiguous :: elements(:)
    integer(c_int64_t), intent(out), target :: length
    integer(c_int64_t), allocatable :: elements_wide(:)
    call widen(elements, elements_wide)
    outcome = stbddc_query_get_solution_length(query, elements_wide, length)
  end function

  integer(c_int) function stbddc_query_get_nodal_solution(query, u) result(outcome)
    type(stbddc_query), intent(in), target :: query
    real(c_double), intent(inout), target, contiguous :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(query, length, u) bind(c, name='stbddc_query_get_nodal_solution')
        import
        type(c_ptr), value :: query, u
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(c_loc(query), length, address(u))
  end function

  integer(c_int) function stbddc_query_get_nodal_length(query, length) result(outcome)
    type(stbddc_query), intent(in), target :: query
    integer(c_int64_t), intent(out), target :: length
    interface
      integer(c_int) function in_c(query, length) bind(c, name='stbddc_query_get_nodal_length')
        import
        type(c_ptr), value :: query, length
      end function
    end interface
    outcome = in_c(c_loc(query), address(length))
  end function

  integer(c_int) function stbddc_query_set_message(query, message) result(outcome)
    type(stbddc_query), intent(in), target :: query
    character(*), intent(in) :: message
    interface
      integer(c_int) function in_c(query, message) bind(c, name='stbddc_query_set_message')
        import
        type(c_ptr), value :: query
        character(kind=c_char), optional :: message(*)
      end function
    end interface
    outcome = in_c(c_loc(query), trim(message) // c_null_char)
  end function

  integer(c_int) function stbddc_solver_create(op, solver) result(outcome)
    type(stbddc_operator), intent(in), target :: op
    type(stbddc_solver), intent(out), target :: solver
    interface
      integer(c_int) function in_c(op, solver) bind(c, name='stbddc_solver_create')
        import
        type(c_ptr), value :: op, solver
      end function
    end interface
    outcome = in_c(op%ptr, c_loc(solver%ptr))
    solver%context = context_for(solver%ptr, op%context)
  end function

  integer(c_int) function stbddc_solver_destroy(solver) result(outcome)
    type(stbddc_solver), intent(inout), target :: solver
    interface
      integer(c_int) function in_c(solver) bind(c, name='stbddc_solver_destroy')
        import
        type(c_ptr), value :: solver
      end function
    end interface
    outcome = in_c(c_loc(solver%ptr))
    solver%context = context_for(solver%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_solver_set_option(solver, key, value) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    character(*), intent(in) :: key
    character(*), intent(in) :: value
    interface
      integer(c_int) function in_c(solver, key, value) bind(c, name='stbddc_solver_set_option')
        import
        type(c_ptr), value :: solver
        character(kind=c_char), optional :: key(*), value(*)
      end function
    end interface
    outcome = in_c(solver%ptr, trim(key) // c_null_char, trim(value) // c_null_char)
  end function

  integer(c_int) function stbddc_solver_get_option(solver, key, value) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    character(*), intent(in) :: key
    character(:), allocatable, intent(out) :: value
    character(kind=c_char) :: value_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(solver, key, value, size) bind(c, name='stbddc_solver_get_option')
        import
        type(c_ptr), value :: solver
        character(kind=c_char), optional :: key(*), value(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    value_c(1) = c_null_char
    outcome = in_c(solver%ptr, trim(key) // c_null_char, value_c, TEXT_SIZE)
    value = stbddc_string(value_c)
  end function

  integer(c_int) function stbddc_get_option_count(count) result(outcome)
    integer(c_int), intent(out), target :: count
    interface
      integer(c_int) function in_c(count) bind(c, name='stbddc_get_option_count')
        import
        type(c_ptr), value :: count
      end function
    end interface
    outcome = in_c(address(count))
  end function

  integer(c_int) function stbddc_get_option_text(index, field, text) result(outcome)
    class(*), intent(in) :: index
    character(*), intent(in) :: field
    character(:), allocatable, intent(out) :: text
    character(kind=c_char) :: text_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(index, field, text, size) bind(c, name='stbddc_get_option_text')
        import
        integer(c_int), value :: index
        character(kind=c_char), optional :: field(*), text(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    text_c(1) = c_null_char
    outcome = in_c(narrow(index), trim(field) // c_null_char, text_c, TEXT_SIZE)
    text = stbddc_string(text_c)
  end function

  integer(c_int) function stbddc_solver_set_partition(solver, partition) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    type(stbddc_partition), intent(in), target :: partition
    interface
      integer(c_int) function in_c(solver, partition) bind(c, name='stbddc_solver_set_partition')
        import
        type(c_ptr), value :: solver, partition
      end function
    end interface
    outcome = in_c(solver%ptr, partition%ptr)
  end function

  integer(c_int) function stbddc_solver_set_output(solver, delivery, fn, user) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    class(*), intent(in) :: delivery
    procedure(stbddc_step_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(solver, delivery, fn, user) bind(c, name='stbddc_solver_set_output')
        import
        type(c_ptr), value :: solver, user
        integer(c_int), value :: delivery
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(solver%ptr, narrow(delivery), fn_c, user_c)
  end function

  integer(c_int) function stbddc_solver_set_stage_output(solver, fn, user) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    procedure(stbddc_stage_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(solver, fn, user) bind(c, name='stbddc_solver_set_stage_output')
        import
        type(c_ptr), value :: solver, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(solver%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_solver_set_event(solver, count, fn, user) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    class(*), intent(in) :: count
    procedure(stbddc_event_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(solver, count, fn, user) bind(c, name='stbddc_solver_set_event')
        import
        type(c_ptr), value :: solver, user
        integer(c_int), value :: count
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(solver%ptr, narrow(count), fn_c, user_c)
  end function

  integer(c_int) function stbddc_solver_set_monitor(solver, fn, user) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    procedure(stbddc_monitor_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(solver, fn, user) bind(c, name='stbddc_solver_set_monitor')
        import
        type(c_ptr), value :: solver, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(solver%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_solver_get_length(solver, length) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    integer(c_int64_t), intent(out), target :: length
    interface
      integer(c_int) function in_c(solver, length) bind(c, name='stbddc_solver_get_length')
        import
        type(c_ptr), value :: solver, length
      end function
    end interface
    outcome = in_c(solver%ptr, address(length))
  end function

  integer(c_int) function stbddc_solver_set_state(solver, step, time, u) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous, optional :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(solver, step, time, length, u) bind(c, name='stbddc_solver_set_state')
        import
        type(c_ptr), value :: solver, u
        integer(c_int64_t), value :: step, length
        real(c_double), value :: time
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(solver%ptr, step, time, length, address(u))
  end function

  integer(c_int) function stbddc_solver_set_state_int32(solver, step, time, u) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    integer(c_int32_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous, optional :: u(:)
    outcome = stbddc_solver_set_state(solver, int(step, c_int64_t), time, u)
  end function

  integer(c_int) function stbddc_solver_get_state(solver, step, time, u) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    integer(c_int64_t), intent(out), target, optional :: step
    real(c_double), intent(out), target, optional :: time
    real(c_double), intent(inout), target, contiguous, optional :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(solver, step, time, length, u) bind(c, name='stbddc_solver_get_state')
        import
        type(c_ptr), value :: solver, step, time, u
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(solver%ptr, address(step), address(time), length, address(u))
  end function

  integer(c_int) function stbddc_solver_get_iterate(solver, u) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(inout), target, contiguous :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(solver, length, u) bind(c, name='stbddc_solver_get_iterate')
        import
        type(c_ptr), value :: solver, u
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(solver%ptr, length, address(u))
  end function

  integer(c_int) function stbddc_solver_solve(solver, dt, step_count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int64_t), intent(in) :: step_count
    interface
      integer(c_int) function in_c(solver, dt, step_count) bind(c, name='stbddc_solver_solve')
        import
        type(c_ptr), value :: solver
        real(c_double), value :: dt
        integer(c_int64_t), value :: step_count
      end function
    end interface
    outcome = in_c(solver%ptr, dt, step_count)
  end function

  integer(c_int) function stbddc_solver_solve_int32(solver, dt, step_count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int32_t), intent(in) :: step_count
    outcome = stbddc_solver_solve(solver, dt, int(step_count, c_int64_t))
  end function

  integer(c_int) function stbddc_solver_solve_graded(solver, step_sizes) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in), target, contiguous :: step_sizes(:)
    integer(c_int64_t) :: step_count
    interface
      integer(c_int) function in_c(solver, step_count, step_sizes) bind(c, name='stbddc_solver_solve_graded')
        import
        type(c_ptr), value :: solver, step_sizes
        integer(c_int64_t), value :: step_count
      end function
    end interface
    step_count = extent(step_sizes, 1)
    outcome = in_c(solver%ptr, step_count, address(step_sizes))
  end function

  integer(c_int) function stbddc_solver_solve_until(solver, end_time, first_dt) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: end_time
    real(c_double), intent(in), optional :: first_dt
    real(c_double) :: first_dt_c
    interface
      integer(c_int) function in_c(solver, end_time, first_dt) bind(c, name='stbddc_solver_solve_until')
        import
        type(c_ptr), value :: solver
        real(c_double), value :: end_time, first_dt
      end function
    end interface
    first_dt_c = 0
    if (present(first_dt)) first_dt_c = first_dt
    outcome = in_c(solver%ptr, end_time, first_dt_c)
  end function

  integer(c_int) function stbddc_solver_set_times(solver, times) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in), target, contiguous :: times(:)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(solver, count, times) bind(c, name='stbddc_solver_set_times')
        import
        type(c_ptr), value :: solver, times
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(times, 1)
    outcome = in_c(solver%ptr, count, address(times))
  end function

  integer(c_int) function stbddc_solver_solve_periodic(solver, dt, step_count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int64_t), intent(in) :: step_count
    interface
      integer(c_int) function in_c(solver, dt, step_count) bind(c, name='stbddc_solver_solve_periodic')
        import
        type(c_ptr), value :: solver
        real(c_double), value :: dt
        integer(c_int64_t), value :: step_count
      end function
    end interface
    outcome = in_c(solver%ptr, dt, step_count)
  end function

  integer(c_int) function stbddc_solver_solve_periodic_int32(solver, dt, step_count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int32_t), intent(in) :: step_count
    outcome = stbddc_solver_solve_periodic(solver, dt, int(step_count, c_int64_t))
  end function

  integer(c_int) function stbddc_solver_solve_adjoint(solver, kind, source, output, user, gradient) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    class(*), intent(in) :: kind
    procedure(stbddc_vector_fn), optional :: source
    procedure(stbddc_step_fn), optional :: output
    type(c_ptr), intent(in), optional :: user
    real(c_double), intent(inout), target, contiguous, optional :: gradient(:)
    type(c_funptr) :: source_c
    type(c_funptr) :: output_c
    type(c_ptr) :: user_c
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(solver, kind, source, output, user, length, gradient) bind(c, &
          name='stbddc_solver_solve_adjoint')
        import
        type(c_ptr), value :: solver, user, gradient
        integer(c_int), value :: kind
        type(c_funptr), value :: source, output
        integer(c_int64_t), value :: length
      end function
    end interface
    source_c = c_null_funptr
    if (present(source)) source_c = c_funloc(source)
    output_c = c_null_funptr
    if (present(output)) output_c = c_funloc(output)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    length = extent(gradient, 1)
    outcome = in_c(solver%ptr, narrow(kind), source_c, output_c, user_c, length, address(gradient))
  end function

  integer(c_int) function stbddc_solver_solve_steady(solver) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    interface
      integer(c_int) function in_c(solver) bind(c, name='stbddc_solver_solve_steady')
        import
        type(c_ptr), value :: solver
      end function
    end interface
    outcome = in_c(solver%ptr)
  end function

  integer(c_int) function stbddc_solver_setup(solver, dt, step_count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int64_t), intent(in) :: step_count
    interface
      integer(c_int) function in_c(solver, dt, step_count) bind(c, name='stbddc_solver_setup')
        import
        type(c_ptr), value :: solver
        real(c_double), value :: dt
        integer(c_int64_t), value :: step_count
      end function
    end interface
    outcome = in_c(solver%ptr, dt, step_count)
  end function

  integer(c_int) function stbddc_solver_setup_int32(solver, dt, step_count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int32_t), intent(in) :: step_count
    outcome = stbddc_solver_setup(solver, dt, int(step_count, c_int64_t))
  end function

  integer(c_int) function stbddc_solver_check_callbacks(solver, dt) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    interface
      integer(c_int) function in_c(solver, dt) bind(c, name='stbddc_solver_check_callbacks')
        import
        type(c_ptr), value :: solver
        real(c_double), value :: dt
      end function
    end interface
    outcome = in_c(solver%ptr, dt)
  end function

  integer(c_int) function stbddc_solver_get_held_steps(solver, first, count) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    integer(c_int64_t), intent(out), target :: first
    integer(c_int64_t), intent(out), target :: count
    interface
      integer(c_int) function in_c(solver, first, count) bind(c, name='stbddc_solver_get_held_steps')
        import
        type(c_ptr), value :: solver, first, count
      end function
    end interface
    outcome = in_c(solver%ptr, address(first), address(count))
  end function

  integer(c_int) function stbddc_solver_get_integer(solver, key, value) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    character(*), intent(in) :: key
    integer(c_int64_t), intent(out), target :: value
    interface
      integer(c_int) function in_c(solver, key, value) bind(c, name='stbddc_solver_get_integer')
        import
        type(c_ptr), value :: solver, value
        character(kind=c_char), optional :: key(*)
      end function
    end interface
    outcome = in_c(solver%ptr, trim(key) // c_null_char, address(value))
  end function

  integer(c_int) function stbddc_solver_get_real(solver, key, value) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    character(*), intent(in) :: key
    real(c_double), intent(out), target :: value
    interface
      integer(c_int) function in_c(solver, key, value) bind(c, name='stbddc_solver_get_real')
        import
        type(c_ptr), value :: solver, value
        character(kind=c_char), optional :: key(*)
      end function
    end interface
    outcome = in_c(solver%ptr, trim(key) // c_null_char, address(value))
  end function

  integer(c_int) function stbddc_solver_get_text(solver, key, text) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    character(*), intent(in) :: key
    character(:), allocatable, intent(out) :: text
    character(kind=c_char) :: text_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(solver, key, text, size) bind(c, name='stbddc_solver_get_text')
        import
        type(c_ptr), value :: solver
        character(kind=c_char), optional :: key(*), text(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    text_c(1) = c_null_char
    outcome = in_c(solver%ptr, trim(key) // c_null_char, text_c, TEXT_SIZE)
    text = stbddc_string(text_c)
  end function

  integer(c_int) function stbddc_solver_get_step_residuals(solver, residuals) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(inout), target, contiguous :: residuals(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(solver, length, residuals) bind(c, name='stbddc_solver_get_step_residuals')
        import
        type(c_ptr), value :: solver, residuals
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(residuals, 1)
    outcome = in_c(solver%ptr, length, address(residuals))
  end function

  integer(c_int) function stbddc_preconditioner_create(solver, dt, step_count, preconditioner) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int64_t), intent(in) :: step_count
    type(stbddc_preconditioner), intent(out), target :: preconditioner
    interface
      integer(c_int) function in_c(solver, dt, step_count, preconditioner) bind(c, &
          name='stbddc_preconditioner_create')
        import
        type(c_ptr), value :: solver, preconditioner
        real(c_double), value :: dt
        integer(c_int64_t), value :: step_count
      end function
    end interface
    outcome = in_c(solver%ptr, dt, step_count, c_loc(preconditioner%ptr))
    preconditioner%context = context_for(preconditioner%ptr, solver%context)
  end function

  integer(c_int) function stbddc_preconditioner_create_int32(solver, dt, step_count, preconditioner) result(outcome)
    type(stbddc_solver), intent(in), target :: solver
    real(c_double), intent(in) :: dt
    integer(c_int32_t), intent(in) :: step_count
    type(stbddc_preconditioner), intent(out), target :: preconditioner
    outcome = stbddc_preconditioner_create(solver, dt, int(step_count, c_int64_t), preconditioner)
  end function

  integer(c_int) function stbddc_preconditioner_destroy(preconditioner) result(outcome)
    type(stbddc_preconditioner), intent(inout), target :: preconditioner
    interface
      integer(c_int) function in_c(preconditioner) bind(c, name='stbddc_preconditioner_destroy')
        import
        type(c_ptr), value :: preconditioner
      end function
    end interface
    outcome = in_c(c_loc(preconditioner%ptr))
    preconditioner%context = context_for(preconditioner%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_preconditioner_get_length(preconditioner, length) result(outcome)
    type(stbddc_preconditioner), intent(in), target :: preconditioner
    integer(c_int64_t), intent(out), target :: length
    interface
      integer(c_int) function in_c(preconditioner, length) bind(c, name='stbddc_preconditioner_get_length')
        import
        type(c_ptr), value :: preconditioner, length
      end function
    end interface
    outcome = in_c(preconditioner%ptr, address(length))
  end function

  integer(c_int) function stbddc_preconditioner_get_load(preconditioner, load) result(outcome)
    type(stbddc_preconditioner), intent(in), target :: preconditioner
    real(c_double), intent(inout), target, contiguous :: load(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(preconditioner, length, load) bind(c, name='stbddc_preconditioner_get_load')
        import
        type(c_ptr), value :: preconditioner, load
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(load, 1)
    outcome = in_c(preconditioner%ptr, length, address(load))
  end function

  integer(c_int) function stbddc_preconditioner_apply_operator(preconditioner, x, y) result(outcome)
    type(stbddc_preconditioner), intent(in), target :: preconditioner
    real(c_double), intent(in), target, contiguous :: x(:)
    real(c_double), intent(inout), target, contiguous :: y(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(preconditioner, length, x, y) bind(c, name='stbddc_preconditioner_apply_operator')
        import
        type(c_ptr), value :: preconditioner, x, y
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(x, 1)
    outcome = STBDDC_OK
    call expect(preconditioner%context, 'stbddc_preconditioner_apply_operator', 'y', y, [integer(c_int64_t) :: &
        length], outcome)
    outcome = agree(preconditioner%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(preconditioner%ptr, length, address(x), address(y))
  end function

  integer(c_int) function stbddc_preconditioner_apply(preconditioner, r, z) result(outcome)
    type(stbddc_preconditioner), intent(in), target :: preconditioner
    real(c_double), intent(in), target, contiguous :: r(:)
    real(c_double), intent(inout), target, contiguous :: z(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(preconditioner, length, r, z) bind(c, name='stbddc_preconditioner_apply')
        import
        type(c_ptr), value :: preconditioner, r, z
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(r, 1)
    outcome = STBDDC_OK
    call expect(preconditioner%context, 'stbddc_preconditioner_apply', 'z', z, [integer(c_int64_t) :: length], &
        outcome)
    outcome = agree(preconditioner%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(preconditioner%ptr, length, address(r), address(z))
  end function

  integer(c_int) function stbddc_preconditioner_dot(preconditioner, x, y, dot) result(outcome)
    type(stbddc_preconditioner), intent(in), target :: preconditioner
    real(c_double), intent(in), target, contiguous :: x(:)
    real(c_double), intent(in), target, contiguous :: y(:)
    real(c_double), intent(out), target :: dot
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(preconditioner, length, x, y, dot) bind(c, name='stbddc_preconditioner_dot')
        import
        type(c_ptr), value :: preconditioner, x, y, dot
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(x, 1)
    outcome = STBDDC_OK
    call expect(preconditioner%context, 'stbddc_preconditioner_dot', 'y', y, [integer(c_int64_t) :: length], outcome)
    outcome = agree(preconditioner%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(preconditioner%ptr, length, address(x), address(y), address(dot))
  end function

  integer(c_int) function stbddc_fem_mesh_create_box(context, shape, order, cells, mesh, size, blocks) result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: shape
    class(*), intent(in) :: order
    integer(c_int64_t), intent(in), target, contiguous :: cells(:)
    type(stbddc_fem_mesh), intent(out), target :: mesh
    real(c_double), intent(in), target, contiguous, optional :: size(:)
    integer(c_int64_t), intent(in), target, contiguous, optional :: blocks(:)
    interface
      integer(c_int) function in_c(context, shape, order, cells, size, blocks, mesh) bind(c, &
          name='stbddc_fem_mesh_create_box')
        import
        type(c_ptr), value :: context, cells, size, blocks, mesh
        integer(c_int), value :: shape, order
      end function
    end interface
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_fem_mesh_create_box', 'cells', cells, [integer(c_int64_t) :: &
        shape_dimension(narrow(shape))], outcome)
    call expect(context%context, 'stbddc_fem_mesh_create_box', 'size', size, [integer(c_int64_t) :: &
        shape_dimension(narrow(shape))], outcome)
    call expect(context%context, 'stbddc_fem_mesh_create_box', 'blocks', blocks, [integer(c_int64_t) :: &
        shape_dimension(narrow(shape))], outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, narrow(shape), narrow(order), address(cells), address(size), address(blocks), &
        c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_fem_mesh_create_box_int32(context, shape, order, cells, mesh, size, blocks) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: shape
    class(*), intent(in) :: order
    integer(c_int32_t), intent(in), target, contiguous :: cells(:)
    type(stbddc_fem_mesh), intent(out), target :: mesh
    real(c_double), intent(in), target, contiguous, optional :: size(:)
    integer(c_int32_t), intent(in), target, contiguous, optional :: blocks(:)
    integer(c_int64_t), allocatable :: cells_wide(:)
    integer(c_int64_t), allocatable :: blocks_wide(:)
    call widen(cells, cells_wide)
    call widen(blocks, blocks_wide)
    outcome = stbddc_fem_mesh_create_box(context, shape, order, cells_wide, mesh, size, blocks_wide)
  end function

  integer(c_int) function stbddc_fem_mesh_create_box_whole(context, shape, order, cells, mesh, size, blocks) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: shape
    class(*), intent(in) :: order
    integer(c_int64_t), intent(in), target, contiguous :: cells(:)
    type(stbddc_fem_mesh), intent(out), target :: mesh
    real(c_double), intent(in), target, contiguous, optional :: size(:)
    integer(c_int64_t), intent(in), target, contiguous, optional :: blocks(:)
    interface
      integer(c_int) function in_c(context, shape, order, cells, size, blocks, mesh) bind(c, &
          name='stbddc_fem_mesh_create_box_whole')
        import
        type(c_ptr), value :: context, cells, size, blocks, mesh
        integer(c_int), value :: shape, order
      end function
    end interface
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_fem_mesh_create_box_whole', 'cells', cells, [integer(c_int64_t) :: &
        shape_dimension(narrow(shape))], outcome)
    call expect(context%context, 'stbddc_fem_mesh_create_box_whole', 'size', size, [integer(c_int64_t) :: &
        shape_dimension(narrow(shape))], outcome)
    call expect(context%context, 'stbddc_fem_mesh_create_box_whole', 'blocks', blocks, [integer(c_int64_t) :: &
        shape_dimension(narrow(shape))], outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, narrow(shape), narrow(order), address(cells), address(size), address(blocks), &
        c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_fem_mesh_create_box_whole_int32(context, shape, order, cells, mesh, size, blocks) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: shape
    class(*), intent(in) :: order
    integer(c_int32_t), intent(in), target, contiguous :: cells(:)
    type(stbddc_fem_mesh), intent(out), target :: mesh
    real(c_double), intent(in), target, contiguous, optional :: size(:)
    integer(c_int32_t), intent(in), target, contiguous, optional :: blocks(:)
    integer(c_int64_t), allocatable :: cells_wide(:)
    integer(c_int64_t), allocatable :: blocks_wide(:)
    call widen(cells, cells_wide)
    call widen(blocks, blocks_wide)
    outcome = stbddc_fem_mesh_create_box_whole(context, shape, order, cells_wide, mesh, size, blocks_wide)
  end function

  integer(c_int) function stbddc_fem_mesh_read_gmsh(context, path, order, mesh) result(outcome)
    type(stbddc_context), intent(in), target :: context
    character(*), intent(in) :: path
    class(*), intent(in) :: order
    type(stbddc_fem_mesh), intent(out), target :: mesh
    interface
      integer(c_int) function in_c(context, path, order, mesh) bind(c, name='stbddc_fem_mesh_read_gmsh')
        import
        type(c_ptr), value :: context, mesh
        character(kind=c_char), optional :: path(*)
        integer(c_int), value :: order
      end function
    end interface
    outcome = in_c(context%ptr, trim(path) // c_null_char, narrow(order), c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_fem_mesh_read_gmsh_part(context, path, order, mesh) result(outcome)
    type(stbddc_context), intent(in), target :: context
    character(*), intent(in) :: path
    class(*), intent(in) :: order
    type(stbddc_fem_mesh), intent(out), target :: mesh
    interface
      integer(c_int) function in_c(context, path, order, mesh) bind(c, name='stbddc_fem_mesh_read_gmsh_part')
        import
        type(c_ptr), value :: context, mesh
        character(kind=c_char), optional :: path(*)
        integer(c_int), value :: order
      end function
    end interface
    outcome = in_c(context%ptr, trim(path) // c_null_char, narrow(order), c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, context%context)
  end function

  integer(c_int) function stbddc_fem_mesh_destroy(mesh) result(outcome)
    type(stbddc_fem_mesh), intent(inout), target :: mesh
    interface
      integer(c_int) function in_c(mesh) bind(c, name='stbddc_fem_mesh_destroy')
        import
        type(c_ptr), value :: mesh
      end function
    end interface
    outcome = in_c(c_loc(mesh%ptr))
    mesh%context = context_for(mesh%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_fem_mesh_get_integer(mesh, key, value) result(outcome)
    type(stbddc_fem_mesh), intent(in), target :: mesh
    character(*), intent(in) :: key
    integer(c_int64_t), intent(out), target :: value
    interface
      integer(c_int) function in_c(mesh, key, value) bind(c, name='stbddc_fem_mesh_get_integer')
        import
        type(c_ptr), value :: mesh, value
        character(kind=c_char), optional :: key(*)
      end function
    end interface
    outcome = in_c(mesh%ptr, trim(key) // c_null_char, address(value))
  end function

  integer(c_int) function stbddc_fem_mesh_get_coordinates(mesh, coordinates) result(outcome)
    type(stbddc_fem_mesh), intent(in), target :: mesh
    real(c_double), intent(inout), target, contiguous :: coordinates(:, :)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(mesh, length, coordinates) bind(c, name='stbddc_fem_mesh_get_coordinates')
        import
        type(c_ptr), value :: mesh, coordinates
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(coordinates, 2)
    outcome = STBDDC_OK
    call expect(mesh%context, 'stbddc_fem_mesh_get_coordinates', 'coordinates', coordinates, [integer(c_int64_t) :: 3, &
        length], outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(mesh%ptr, length, address(coordinates))
  end function

  integer(c_int) function stbddc_fem_query_get_time(query, time) result(outcome)
    type(stbddc_fem_query), intent(in), target :: query
    real(c_double), intent(out), target :: time
    interface
      integer(c_int) function in_c(query, time) bind(c, name='stbddc_fem_query_get_time')
        import
        type(c_ptr), value :: query, time
      end function
    end interface
    outcome = in_c(c_loc(query), address(time))
  end function

  integer(c_int) function stbddc_fem_query_set_message(query, message) result(outcome)
    type(stbddc_fem_query), intent(in), target :: query
    character(*), intent(in) :: message
    interface
      integer(c_int) function in_c(query, message) bind(c, name='stbddc_fem_query_set_message')
        import
        type(c_ptr), value :: query
        character(kind=c_char), optional :: message(*)
      end function
    end interface
    outcome = in_c(c_loc(query), trim(message) // c_null_char)
  end function

  integer(c_int) function stbddc_fem_query_get_threads(query, threads) result(outcome)
    type(stbddc_fem_query), intent(in), target :: query
    integer(c_int), intent(out), target :: threads
    interface
      integer(c_int) function in_c(query, threads) bind(c, name='stbddc_fem_query_get_threads')
        import
        type(c_ptr), value :: query, threads
      end function
    end interface
    outcome = in_c(c_loc(query), address(threads))
  end function

  integer(c_int) function stbddc_fem_query_get_solution(query, u, gradients) result(outcome)
    type(stbddc_fem_query), intent(in), target :: query
    real(c_double), intent(inout), target, contiguous, optional :: u(:)
    real(c_double), intent(inout), target, contiguous, optional :: gradients(:, :)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(query, count, u, gradients) bind(c, name='stbddc_fem_query_get_solution')
        import
        type(c_ptr), value :: query, u, gradients
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(u, 1)
    outcome = STBDDC_OK
    call expect(c_null_ptr, 'stbddc_fem_query_get_solution', 'gradients', gradients, [integer(c_int64_t) :: 3, count], &
        outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(c_loc(query), count, address(u), address(gradients))
  end function

  integer(c_int) function stbddc_fem_problem_create(mesh, problem) result(outcome)
    type(stbddc_fem_mesh), intent(in), target :: mesh
    type(stbddc_fem_problem), intent(out), target :: problem
    interface
      integer(c_int) function in_c(mesh, problem) bind(c, name='stbddc_fem_problem_create')
        import
        type(c_ptr), value :: mesh, problem
      end function
    end interface
    outcome = in_c(mesh%ptr, c_loc(problem%ptr))
    problem%context = context_for(problem%ptr, mesh%context)
  end function

  integer(c_int) function stbddc_fem_problem_destroy(problem) result(outcome)
    type(stbddc_fem_problem), intent(inout), target :: problem
    interface
      integer(c_int) function in_c(problem) bind(c, name='stbddc_fem_problem_destroy')
        import
        type(c_ptr), value :: problem
      end function
    end interface
    outcome = in_c(c_loc(problem%ptr))
    problem%context = context_for(problem%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_fem_problem_set_value(problem, term, value, group) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    class(*), intent(in) :: term
    real(c_double), intent(in) :: value
    character(*), intent(in), optional :: group
    character(:, c_char), allocatable :: group_c
    interface
      integer(c_int) function in_c(problem, term, group, value) bind(c, name='stbddc_fem_problem_set_value')
        import
        type(c_ptr), value :: problem
        integer(c_int), value :: term
        character(kind=c_char), optional :: group(*)
        real(c_double), value :: value
      end function
    end interface
    if (present(group)) group_c = trim(group) // c_null_char
    outcome = in_c(problem%ptr, narrow(term), group_c, value)
  end function

  integer(c_int) function stbddc_fem_problem_set_function(problem, term, dependence, fn, user, group) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    class(*), intent(in) :: term
    class(*), intent(in) :: dependence
    procedure(stbddc_fem_function), optional :: fn
    type(c_ptr), intent(in), optional :: user
    character(*), intent(in), optional :: group
    character(:, c_char), allocatable :: group_c
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(problem, term, group, dependence, fn, user) bind(c, &
          name='stbddc_fem_problem_set_function')
        import
        type(c_ptr), value :: problem, user
        integer(c_int), value :: term, dependence
        character(kind=c_char), optional :: group(*)
        type(c_funptr), value :: fn
      end function
    end interface
    if (present(group)) group_c = trim(group) // c_null_char
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(problem%ptr, narrow(term), group_c, narrow(dependence), fn_c, user_c)
  end function

  integer(c_int) function stbddc_fem_problem_set_amplitude(problem, term, fn, user) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    class(*), intent(in) :: term
    procedure(stbddc_fem_curve), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(problem, term, fn, user) bind(c, name='stbddc_fem_problem_set_amplitude')
        import
        type(c_ptr), value :: problem, user
        integer(c_int), value :: term
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(problem%ptr, narrow(term), fn_c, user_c)
  end function

  integer(c_int) function stbddc_fem_problem_set_support(problem, term, fn, user) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    class(*), intent(in) :: term
    procedure(stbddc_fem_function), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(problem, term, fn, user) bind(c, name='stbddc_fem_problem_set_support')
        import
        type(c_ptr), value :: problem, user
        integer(c_int), value :: term
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(problem%ptr, narrow(term), fn_c, user_c)
  end function

  integer(c_int) function stbddc_fem_problem_set_enthalpy(problem, form, fn, user, group) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    class(*), intent(in) :: form
    procedure(stbddc_fem_curve), optional :: fn
    type(c_ptr), intent(in), optional :: user
    character(*), intent(in), optional :: group
    character(:, c_char), allocatable :: group_c
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(problem, group, form, fn, user) bind(c, name='stbddc_fem_problem_set_enthalpy')
        import
        type(c_ptr), value :: problem, user
        character(kind=c_char), optional :: group(*)
        integer(c_int), value :: form
        type(c_funptr), value :: fn
      end function
    end interface
    if (present(group)) group_c = trim(group) // c_null_char
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(problem%ptr, group_c, narrow(form), fn_c, user_c)
  end function

  integer(c_int) function stbddc_fem_problem_set_diffusion_curve(problem, fn, user, group) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    procedure(stbddc_fem_curve), optional :: fn
    type(c_ptr), intent(in), optional :: user
    character(*), intent(in), optional :: group
    character(:, c_char), allocatable :: group_c
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(problem, group, fn, user) bind(c, name='stbddc_fem_problem_set_diffusion_curve')
        import
        type(c_ptr), value :: problem, user
        character(kind=c_char), optional :: group(*)
        type(c_funptr), value :: fn
      end function
    end interface
    if (present(group)) group_c = trim(group) // c_null_char
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(problem%ptr, group_c, fn_c, user_c)
  end function

  integer(c_int) function stbddc_fem_problem_use_lumped_mass(problem) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    interface
      integer(c_int) function in_c(problem) bind(c, name='stbddc_fem_problem_use_lumped_mass')
        import
        type(c_ptr), value :: problem
      end function
    end interface
    outcome = in_c(problem%ptr)
  end function

  integer(c_int) function stbddc_fem_problem_set_stabilization(problem, stabilization) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    class(*), intent(in) :: stabilization
    interface
      integer(c_int) function in_c(problem, stabilization) bind(c, name='stbddc_fem_problem_set_stabilization')
        import
        type(c_ptr), value :: problem
        integer(c_int), value :: stabilization
      end function
    end interface
    outcome = in_c(problem%ptr, narrow(stabilization))
  end function

  integer(c_int) function stbddc_fem_problem_use_nested_meshes(problem) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    interface
      integer(c_int) function in_c(problem) bind(c, name='stbddc_fem_problem_use_nested_meshes')
        import
        type(c_ptr), value :: problem
      end function
    end interface
    outcome = in_c(problem%ptr)
  end function

  integer(c_int) function stbddc_fem_problem_create_solver(problem, solver, op) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    type(stbddc_solver), intent(out), target :: solver
    type(stbddc_operator), intent(out), target, optional :: op
    type(c_ptr) :: op_c
    interface
      integer(c_int) function in_c(problem, solver, op) bind(c, name='stbddc_fem_problem_create_solver')
        import
        type(c_ptr), value :: problem, solver, op
      end function
    end interface
    op_c = c_null_ptr
    if (present(op)) op_c = c_loc(op%ptr)
    outcome = in_c(problem%ptr, c_loc(solver%ptr), op_c)
    solver%context = context_for(solver%ptr, problem%context)
    if (present(op)) op%context = context_for(op%ptr, problem%context)
  end function

  integer(c_int) function stbddc_fem_problem_state_to_solution(problem, state, u) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    real(c_double), intent(in), target, contiguous :: state(:)
    real(c_double), intent(inout), target, contiguous :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(problem, length, state, u) bind(c, name='stbddc_fem_problem_state_to_solution')
        import
        type(c_ptr), value :: problem, state, u
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(state, 1)
    outcome = STBDDC_OK
    call expect(problem%context, 'stbddc_fem_problem_state_to_solution', 'u', u, [integer(c_int64_t) :: length], &
        outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(problem%ptr, length, address(state), address(u))
  end function

  integer(c_int) function stbddc_fem_problem_solution_to_state(problem, u, state) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    real(c_double), intent(in), target, contiguous :: u(:)
    real(c_double), intent(inout), target, contiguous :: state(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(problem, length, u, state) bind(c, name='stbddc_fem_problem_solution_to_state')
        import
        type(c_ptr), value :: problem, u, state
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(u, 1)
    outcome = STBDDC_OK
    call expect(problem%context, 'stbddc_fem_problem_solution_to_state', 'state', state, [integer(c_int64_t) :: &
        length], outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(problem%ptr, length, address(u), address(state))
  end function

  integer(c_int) function stbddc_fem_problem_measure(problem, key, time, u, value) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    character(*), intent(in) :: key
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: u(:)
    real(c_double), intent(out), target :: value
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(problem, key, time, length, u, value) bind(c, name='stbddc_fem_problem_measure')
        import
        type(c_ptr), value :: problem, u, value
        character(kind=c_char), optional :: key(*)
        real(c_double), value :: time
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(problem%ptr, trim(key) // c_null_char, time, length, address(u), address(value))
  end function

  integer(c_int) function stbddc_fem_elasticity_create(mesh, elasticity) result(outcome)
    type(stbddc_fem_mesh), intent(in), target :: mesh
    type(stbddc_fem_elasticity), intent(out), target :: elasticity
    interface
      integer(c_int) function in_c(mesh, elasticity) bind(c, name='stbddc_fem_elasticity_create')
        import
        type(c_ptr), value :: mesh, elasticity
      end function
    end interface
    outcome = in_c(mesh%ptr, c_loc(elasticity%ptr))
    elasticity%context = context_for(elasticity%ptr, mesh%context)
  end function

  integer(c_int) function stbddc_fem_elasticity_destroy(elasticity) result(outcome)
    type(stbddc_fem_elasticity), intent(inout), target :: elasticity
    interface
      integer(c_int) function in_c(elasticity) bind(c, name='stbddc_fem_elasticity_destroy')
        import
        type(c_ptr), value :: elasticity
      end function
    end interface
    outcome = in_c(c_loc(elasticity%ptr))
    elasticity%context = context_for(elasticity%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_fem_elasticity_set_value(elasticity, term, value, group) result(outcome)
    type(stbddc_fem_elasticity), intent(in), target :: elasticity
    class(*), intent(in) :: term
    real(c_double), intent(in) :: value
    character(*), intent(in), optional :: group
    character(:, c_char), allocatable :: group_c
    interface
      integer(c_int) function in_c(elasticity, term, group, value) bind(c, name='stbddc_fem_elasticity_set_value')
        import
        type(c_ptr), value :: elasticity
        integer(c_int), value :: term
        character(kind=c_char), optional :: group(*)
        real(c_double), value :: value
      end function
    end interface
    if (present(group)) group_c = trim(group) // c_null_char
    outcome = in_c(elasticity%ptr, narrow(term), group_c, value)
  end function

  integer(c_int) function stbddc_fem_elasticity_set_function(elasticity, term, dependence, fn, user, group) &
      result(outcome)
    type(stbddc_fem_elasticity), intent(in), target :: elasticity
    class(*), intent(in) :: term
    class(*), intent(in) :: dependence
    procedure(stbddc_fem_function), optional :: fn
    type(c_ptr), intent(in), optional :: user
    character(*), intent(in), optional :: group
    character(:, c_char), allocatable :: group_c
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(elasticity, term, group, dependence, fn, user) bind(c, &
          name='stbddc_fem_elasticity_set_function')
        import
        type(c_ptr), value :: elasticity, user
        integer(c_int), value :: term, dependence
        character(kind=c_char), optional :: group(*)
        type(c_funptr), value :: fn
      end function
    end interface
    if (present(group)) group_c = trim(group) // c_null_char
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(elasticity%ptr, narrow(term), group_c, narrow(dependence), fn_c, user_c)
  end function

  integer(c_int) function stbddc_fem_elasticity_create_solver(elasticity, solver, op) result(outcome)
    type(stbddc_fem_elasticity), intent(in), target :: elasticity
    type(stbddc_solver), intent(out), target :: solver
    type(stbddc_operator), intent(out), target, optional :: op
    type(c_ptr) :: op_c
    interface
      integer(c_int) function in_c(elasticity, solver, op) bind(c, name='stbddc_fem_elasticity_create_solver')
        import
        type(c_ptr), value :: elasticity, solver, op
      end function
    end interface
    op_c = c_null_ptr
    if (present(op)) op_c = c_loc(op%ptr)
    outcome = in_c(elasticity%ptr, c_loc(solver%ptr), op_c)
    solver%context = context_for(solver%ptr, elasticity%context)
    if (present(op)) op%context = context_for(op%ptr, elasticity%context)
  end function

  integer(c_int) function stbddc_fem_output_create(mesh, path, name, output) result(outcome)
    type(stbddc_fem_mesh), intent(in), target :: mesh
    character(*), intent(in) :: path
    character(*), intent(in) :: name
    type(stbddc_fem_output), intent(out), target :: output
    interface
      integer(c_int) function in_c(mesh, path, name, output) bind(c, name='stbddc_fem_output_create')
        import
        type(c_ptr), value :: mesh, output
        character(kind=c_char), optional :: path(*), name(*)
      end function
    end interface
    outcome = in_c(mesh%ptr, trim(path) // c_null_char, trim(name) // c_null_char, c_loc(output%ptr))
    output%context = context_for(output%ptr, mesh%context)
  end function

  integer(c_int) function stbddc_fem_output_destroy(output) result(outcome)
    type(stbddc_fem_output), intent(inout), target :: output
    interface
      integer(c_int) function in_c(output) bind(c, name='stbddc_fem_output_destroy')
        import
        type(c_ptr), value :: output
      end function
    end interface
    outcome = in_c(c_loc(output%ptr))
    output%context = context_for(output%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_fem_output_resume(output, step, kept) result(outcome)
    type(stbddc_fem_output), intent(in), target :: output
    integer(c_int64_t), intent(in) :: step
    integer(c_int64_t), intent(out), target :: kept
    interface
      integer(c_int) function in_c(output, step, kept) bind(c, name='stbddc_fem_output_resume')
        import
        type(c_ptr), value :: output, kept
        integer(c_int64_t), value :: step
      end function
    end interface
    outcome = in_c(output%ptr, step, address(kept))
  end function

  integer(c_int) function stbddc_fem_output_resume_int32(output, step, kept) result(outcome)
    type(stbddc_fem_output), intent(in), target :: output
    integer(c_int32_t), intent(in) :: step
    integer(c_int64_t), intent(out), target :: kept
    outcome = stbddc_fem_output_resume(output, int(step, c_int64_t), kept)
  end function

  integer(c_int) function stbddc_fem_output_write(output, step, time, u) result(outcome)
    type(stbddc_fem_output), intent(in), target :: output
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(output, step, time, length, u) bind(c, name='stbddc_fem_output_write')
        import
        type(c_ptr), value :: output, u
        integer(c_int64_t), value :: step, length
        real(c_double), value :: time
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(output%ptr, step, time, length, address(u))
  end function

  integer(c_int) function stbddc_fem_output_write_int32(output, step, time, u) result(outcome)
    type(stbddc_fem_output), intent(in), target :: output
    integer(c_int32_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: u(:)
    outcome = stbddc_fem_output_write(output, int(step, c_int64_t), time, u)
  end function

  integer(c_int) function stbddc_fem_output_write_moved(output, step, time, u, coordinates) result(outcome)
    type(stbddc_fem_output), intent(in), target :: output
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: u(:)
    real(c_double), intent(in), target, contiguous, optional :: coordinates(:, :)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(output, step, time, length, coordinates, u) bind(c, &
          name='stbddc_fem_output_write_moved')
        import
        type(c_ptr), value :: output, coordinates, u
        integer(c_int64_t), value :: step, length
        real(c_double), value :: time
      end function
    end interface
    length = extent(u, 1)
    outcome = STBDDC_OK
    call expect(output%context, 'stbddc_fem_output_write_moved', 'coordinates', coordinates, [integer(c_int64_t) :: 3, &
        length], outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(output%ptr, step, time, length, address(coordinates), address(u))
  end function

  integer(c_int) function stbddc_fem_output_write_moved_int32(output, step, time, u, coordinates) result(outcome)
    type(stbddc_fem_output), intent(in), target :: output
    integer(c_int32_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: u(:)
    real(c_double), intent(in), target, contiguous, optional :: coordinates(:, :)
    outcome = stbddc_fem_output_write_moved(output, int(step, c_int64_t), time, u, coordinates)
  end function

  integer(c_int) function stbddc_fem_history_create(problem, history) result(outcome)
    type(stbddc_fem_problem), intent(in), target :: problem
    type(stbddc_fem_history), intent(out), target :: history
    interface
      integer(c_int) function in_c(problem, history) bind(c, name='stbddc_fem_history_create')
        import
        type(c_ptr), value :: problem, history
      end function
    end interface
    outcome = in_c(problem%ptr, c_loc(history%ptr))
    history%context = context_for(history%ptr, problem%context)
  end function

  integer(c_int) function stbddc_fem_history_destroy(history) result(outcome)
    type(stbddc_fem_history), intent(inout), target :: history
    interface
      integer(c_int) function in_c(history) bind(c, name='stbddc_fem_history_destroy')
        import
        type(c_ptr), value :: history
      end function
    end interface
    outcome = in_c(c_loc(history%ptr))
    history%context = context_for(history%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_fem_history_add_probe(history, name, point) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    character(*), intent(in) :: name
    real(c_double), intent(in), target, contiguous :: point(:)
    interface
      integer(c_int) function in_c(history, name, point) bind(c, name='stbddc_fem_history_add_probe')
        import
        type(c_ptr), value :: history, point
        character(kind=c_char), optional :: name(*)
      end function
    end interface
    outcome = STBDDC_OK
    call expect(history%context, 'stbddc_fem_history_add_probe', 'point', point, [integer(c_int64_t) :: 3], outcome)
    outcome = agree(history%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(history%ptr, trim(name) // c_null_char, address(point))
  end function

  integer(c_int) function stbddc_fem_history_add_flux(history, group) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    character(*), intent(in) :: group
    interface
      integer(c_int) function in_c(history, group) bind(c, name='stbddc_fem_history_add_flux')
        import
        type(c_ptr), value :: history
        character(kind=c_char), optional :: group(*)
      end function
    end interface
    outcome = in_c(history%ptr, trim(group) // c_null_char)
  end function

  integer(c_int) function stbddc_fem_history_add_balance(history) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    interface
      integer(c_int) function in_c(history) bind(c, name='stbddc_fem_history_add_balance')
        import
        type(c_ptr), value :: history
      end function
    end interface
    outcome = in_c(history%ptr)
  end function

  integer(c_int) function stbddc_fem_history_start(history, solver, path, checkpoint) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    type(stbddc_solver), intent(in), target :: solver
    character(*), intent(in), optional :: path
    character(*), intent(in), optional :: checkpoint
    character(:, c_char), allocatable :: path_c
    character(:, c_char), allocatable :: checkpoint_c
    interface
      integer(c_int) function in_c(history, solver, path, checkpoint) bind(c, name='stbddc_fem_history_start')
        import
        type(c_ptr), value :: history, solver
        character(kind=c_char), optional :: path(*), checkpoint(*)
      end function
    end interface
    if (present(path)) path_c = trim(path) // c_null_char
    if (present(checkpoint)) checkpoint_c = trim(checkpoint) // c_null_char
    outcome = in_c(history%ptr, solver%ptr, path_c, checkpoint_c)
  end function

  integer(c_int) function stbddc_fem_history_record_stage(history, time, weight, state, rate) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    real(c_double), intent(in) :: time
    real(c_double), intent(in) :: weight
    real(c_double), intent(in), target, contiguous :: state(:)
    real(c_double), intent(in), target, contiguous :: rate(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(history, time, weight, length, state, rate) bind(c, &
          name='stbddc_fem_history_record_stage')
        import
        type(c_ptr), value :: history, state, rate
        real(c_double), value :: time, weight
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(state, 1)
    outcome = STBDDC_OK
    call expect(history%context, 'stbddc_fem_history_record_stage', 'rate', rate, [integer(c_int64_t) :: length], &
        outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(history%ptr, time, weight, length, address(state), address(rate))
  end function

  integer(c_int) function stbddc_fem_history_record_step(history, step, time, state) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    integer(c_int64_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: state(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(history, step, time, length, state) bind(c, name='stbddc_fem_history_record_step')
        import
        type(c_ptr), value :: history, state
        integer(c_int64_t), value :: step, length
        real(c_double), value :: time
      end function
    end interface
    length = extent(state, 1)
    outcome = in_c(history%ptr, step, time, length, address(state))
  end function

  integer(c_int) function stbddc_fem_history_record_step_int32(history, step, time, state) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    integer(c_int32_t), intent(in) :: step
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: state(:)
    outcome = stbddc_fem_history_record_step(history, int(step, c_int64_t), time, state)
  end function

  integer(c_int) function stbddc_fem_history_record_steady(history, state) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    real(c_double), intent(in), target, contiguous :: state(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(history, length, state) bind(c, name='stbddc_fem_history_record_steady')
        import
        type(c_ptr), value :: history, state
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(state, 1)
    outcome = in_c(history%ptr, length, address(state))
  end function

  integer(c_int) function stbddc_fem_history_get_value(history, key, value, name) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    character(*), intent(in) :: key
    real(c_double), intent(out), target :: value
    character(*), intent(in), optional :: name
    character(:, c_char), allocatable :: name_c
    interface
      integer(c_int) function in_c(history, key, name, value) bind(c, name='stbddc_fem_history_get_value')
        import
        type(c_ptr), value :: history, value
        character(kind=c_char), optional :: key(*), name(*)
      end function
    end interface
    if (present(name)) name_c = trim(name) // c_null_char
    outcome = in_c(history%ptr, trim(key) // c_null_char, name_c, address(value))
  end function

  integer(c_int) function stbddc_fem_history_write_checkpoint(history, path) result(outcome)
    type(stbddc_fem_history), intent(in), target :: history
    character(*), intent(in) :: path
    interface
      integer(c_int) function in_c(history, path) bind(c, name='stbddc_fem_history_write_checkpoint')
        import
        type(c_ptr), value :: history
        character(kind=c_char), optional :: path(*)
      end function
    end interface
    outcome = in_c(history%ptr, trim(path) // c_null_char)
  end function

  integer(c_int) function stbddc_iga_evaluate_basis(context, degree, knots, x, derivatives, first, values) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    class(*), intent(in) :: degree
    real(c_double), intent(in), target, contiguous :: knots(:)
    real(c_double), intent(in) :: x
    class(*), intent(in) :: derivatives
    integer(c_int64_t), intent(out), target :: first
    real(c_double), intent(inout), target, contiguous :: values(..)
    integer(c_int64_t) :: knot_count
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(context, degree, knot_count, knots, x, derivatives, first, length, values) bind(c, &
          name='stbddc_iga_evaluate_basis')
        import
        type(c_ptr), value :: context, knots, first, values
        integer(c_int), value :: degree, derivatives
        integer(c_int64_t), value :: knot_count, length
        real(c_double), value :: x
      end function
    end interface
    knot_count = extent(knots, 1)
    length = extent(values, 0)
    outcome = in_c(context%ptr, narrow(degree), knot_count, address(knots), x, narrow(derivatives), address(first), &
        length, address(values))
  end function

  integer(c_int) function stbddc_iga_map_create_box(context, lower, upper, map) result(outcome)
    type(stbddc_context), intent(in), target :: context
    real(c_double), intent(in), target, contiguous :: lower(:)
    real(c_double), intent(in), target, contiguous :: upper(:)
    type(stbddc_iga_map), intent(out), target :: map
    integer(c_int) :: dimension
    interface
      integer(c_int) function in_c(context, dimension, lower, upper, map) bind(c, name='stbddc_iga_map_create_box')
        import
        type(c_ptr), value :: context, lower, upper, map
        integer(c_int), value :: dimension
      end function
    end interface
    dimension = int(extent(lower, 1) - 1, c_int)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_iga_map_create_box', 'upper', upper, [integer(c_int64_t) :: dimension + 1], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, dimension, address(lower), address(upper), c_loc(map%ptr))
    map%context = context_for(map%ptr, context%context)
  end function

  integer(c_int) function stbddc_iga_map_create(context, degrees, knot_counts, knots, points, map, weights) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: degrees(:)
    integer(c_int64_t), intent(in), target, contiguous :: knot_counts(:)
    real(c_double), intent(in), target, contiguous :: knots(:)
    real(c_double), intent(in), target, contiguous :: points(:, :)
    type(stbddc_iga_map), intent(out), target :: map
    real(c_double), intent(in), target, contiguous, optional :: weights(:)
    integer(c_int) :: dimension
    integer(c_int64_t) :: point_count
    interface
      integer(c_int) function in_c(context, dimension, degrees, knot_counts, knots, point_count, points, weights, map) &
          bind(c, name='stbddc_iga_map_create')
        import
        type(c_ptr), value :: context, degrees, knot_counts, knots, points, weights, map
        integer(c_int), value :: dimension
        integer(c_int64_t), value :: point_count
      end function
    end interface
    dimension = int(extent(degrees, 1) - 1, c_int)
    point_count = extent(points, 2)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_iga_map_create', 'knot_counts', knot_counts, [integer(c_int64_t) :: dimension &
        + 1], outcome)
    call expect(context%context, 'stbddc_iga_map_create', 'knots', knots, [integer(c_int64_t) :: total(knot_counts)], &
        outcome)
    call expect(context%context, 'stbddc_iga_map_create', 'points', points, [integer(c_int64_t) :: dimension, &
        point_count], outcome)
    call expect(context%context, 'stbddc_iga_map_create', 'weights', weights, [integer(c_int64_t) :: point_count], &
        outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, dimension, address(degrees), address(knot_counts), address(knots), point_count, &
        address(points), address(weights), c_loc(map%ptr))
    map%context = context_for(map%ptr, context%context)
  end function

  integer(c_int) function stbddc_iga_map_create_int32(context, degrees, knot_counts, knots, points, map, weights) &
      result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: degrees(:)
    integer(c_int32_t), intent(in), target, contiguous :: knot_counts(:)
    real(c_double), intent(in), target, contiguous :: knots(:)
    real(c_double), intent(in), target, contiguous :: points(:, :)
    type(stbddc_iga_map), intent(out), target :: map
    real(c_double), intent(in), target, contiguous, optional :: weights(:)
    integer(c_int64_t), allocatable :: knot_counts_wide(:)
    call widen(knot_counts, knot_counts_wide)
    outcome = stbddc_iga_map_create(context, degrees, knot_counts_wide, knots, points, map, weights)
  end function

  integer(c_int) function stbddc_iga_map_create_from_function(context, degrees, spans, start_time, end_time, fn, map, &
      user) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: degrees(:)
    integer(c_int64_t), intent(in), target, contiguous :: spans(:)
    real(c_double), intent(in) :: start_time
    real(c_double), intent(in) :: end_time
    procedure(stbddc_iga_fn), optional :: fn
    type(stbddc_iga_map), intent(out), target :: map
    type(c_ptr), intent(in), optional :: user
    integer(c_int) :: dimension
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(context, dimension, degrees, spans, start_time, end_time, fn, user, map) bind(c, &
          name='stbddc_iga_map_create_from_function')
        import
        type(c_ptr), value :: context, degrees, spans, user, map
        integer(c_int), value :: dimension
        real(c_double), value :: start_time, end_time
        type(c_funptr), value :: fn
      end function
    end interface
    dimension = int(extent(degrees, 1) - 1, c_int)
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_iga_map_create_from_function', 'spans', spans, [integer(c_int64_t) :: &
        dimension + 1], outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, dimension, address(degrees), address(spans), start_time, end_time, fn_c, user_c, &
        c_loc(map%ptr))
    map%context = context_for(map%ptr, context%context)
  end function

  integer(c_int) function stbddc_iga_map_create_from_function_int32(context, degrees, spans, start_time, end_time, fn, &
      map, user) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in), target, contiguous :: degrees(:)
    integer(c_int32_t), intent(in), target, contiguous :: spans(:)
    real(c_double), intent(in) :: start_time
    real(c_double), intent(in) :: end_time
    procedure(stbddc_iga_fn), optional :: fn
    type(stbddc_iga_map), intent(out), target :: map
    type(c_ptr), intent(in), optional :: user
    integer(c_int64_t), allocatable :: spans_wide(:)
    call widen(spans, spans_wide)
    outcome = stbddc_iga_map_create_from_function(context, degrees, spans_wide, start_time, end_time, fn, map, user)
  end function

  integer(c_int) function stbddc_iga_map_destroy(map) result(outcome)
    type(stbddc_iga_map), intent(inout), target :: map
    interface
      integer(c_int) function in_c(map) bind(c, name='stbddc_iga_map_destroy')
        import
        type(c_ptr), value :: map
      end function
    end interface
    outcome = in_c(c_loc(map%ptr))
    map%context = context_for(map%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_iga_map_get_dimension(map, dimension) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    integer(c_int), intent(out), target :: dimension
    interface
      integer(c_int) function in_c(map, dimension) bind(c, name='stbddc_iga_map_get_dimension')
        import
        type(c_ptr), value :: map, dimension
      end function
    end interface
    outcome = in_c(map%ptr, address(dimension))
  end function

  integer(c_int) function stbddc_iga_map_evaluate(map, time, parameters, points) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: parameters(:, :)
    real(c_double), intent(inout), target, contiguous :: points(:, :)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(map, time, count, parameters, points) bind(c, name='stbddc_iga_map_evaluate')
        import
        type(c_ptr), value :: map, parameters, points
        real(c_double), value :: time
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(parameters, 2)
    outcome = STBDDC_OK
    call expect(map%context, 'stbddc_iga_map_evaluate', 'parameters', parameters, [integer(c_int64_t) :: &
        map_dimension(map), count], outcome)
    call expect(map%context, 'stbddc_iga_map_evaluate', 'points', points, [integer(c_int64_t) :: map_dimension(map), &
        count], outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(map%ptr, time, count, address(parameters), address(points))
  end function

  integer(c_int) function stbddc_iga_map_locate(map, time, points, parameters) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    real(c_double), intent(in) :: time
    real(c_double), intent(in), target, contiguous :: points(:, :)
    real(c_double), intent(inout), target, contiguous :: parameters(:, :)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(map, time, count, points, parameters) bind(c, name='stbddc_iga_map_locate')
        import
        type(c_ptr), value :: map, points, parameters
        real(c_double), value :: time
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(points, 2)
    outcome = STBDDC_OK
    call expect(map%context, 'stbddc_iga_map_locate', 'points', points, [integer(c_int64_t) :: map_dimension(map), &
        count], outcome)
    call expect(map%context, 'stbddc_iga_map_locate', 'parameters', parameters, [integer(c_int64_t) :: &
        map_dimension(map), count], outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(map%ptr, time, count, address(points), address(parameters))
  end function

  integer(c_int) function stbddc_iga_create(map, degree, spans, iga) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    class(*), intent(in) :: degree
    integer(c_int64_t), intent(in), target, contiguous :: spans(:)
    type(stbddc_iga), intent(out), target :: iga
    interface
      integer(c_int) function in_c(map, degree, spans, iga) bind(c, name='stbddc_iga_create')
        import
        type(c_ptr), value :: map, spans, iga
        integer(c_int), value :: degree
      end function
    end interface
    outcome = STBDDC_OK
    call expect(map%context, 'stbddc_iga_create', 'spans', spans, [integer(c_int64_t) :: map_dimension(map) + 1], &
        outcome)
    outcome = agree(map%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(map%ptr, narrow(degree), address(spans), c_loc(iga%ptr))
    iga%context = context_for(iga%ptr, map%context)
  end function

  integer(c_int) function stbddc_iga_create_int32(map, degree, spans, iga) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    class(*), intent(in) :: degree
    integer(c_int32_t), intent(in), target, contiguous :: spans(:)
    type(stbddc_iga), intent(out), target :: iga
    integer(c_int64_t), allocatable :: spans_wide(:)
    call widen(spans, spans_wide)
    outcome = stbddc_iga_create(map, degree, spans_wide, iga)
  end function

  integer(c_int) function stbddc_iga_create_from_knots(map, degrees, knot_counts, knots, iga) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    integer(c_int32_t), intent(in), target, contiguous :: degrees(:)
    integer(c_int64_t), intent(in), target, contiguous :: knot_counts(:)
    real(c_double), intent(in), target, contiguous :: knots(:)
    type(stbddc_iga), intent(out), target :: iga
    interface
      integer(c_int) function in_c(map, degrees, knot_counts, knots, iga) bind(c, name='stbddc_iga_create_from_knots')
        import
        type(c_ptr), value :: map, degrees, knot_counts, knots, iga
      end function
    end interface
    outcome = STBDDC_OK
    call expect(map%context, 'stbddc_iga_create_from_knots', 'degrees', degrees, [integer(c_int64_t) :: &
        map_dimension(map) + 1], outcome)
    call expect(map%context, 'stbddc_iga_create_from_knots', 'knot_counts', knot_counts, [integer(c_int64_t) :: &
        map_dimension(map) + 1], outcome)
    call expect(map%context, 'stbddc_iga_create_from_knots', 'knots', knots, [integer(c_int64_t) :: &
        total(knot_counts)], outcome)
    outcome = agree(map%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(map%ptr, address(degrees), address(knot_counts), address(knots), c_loc(iga%ptr))
    iga%context = context_for(iga%ptr, map%context)
  end function

  integer(c_int) function stbddc_iga_create_from_knots_int32(map, degrees, knot_counts, knots, iga) result(outcome)
    type(stbddc_iga_map), intent(in), target :: map
    integer(c_int32_t), intent(in), target, contiguous :: degrees(:)
    integer(c_int32_t), intent(in), target, contiguous :: knot_counts(:)
    real(c_double), intent(in), target, contiguous :: knots(:)
    type(stbddc_iga), intent(out), target :: iga
    integer(c_int64_t), allocatable :: knot_counts_wide(:)
    call widen(knot_counts, knot_counts_wide)
    outcome = stbddc_iga_create_from_knots(map, degrees, knot_counts_wide, knots, iga)
  end function

  integer(c_int) function stbddc_iga_create_from_matrices(context, size, rows, columns, mass, stiffness, dirichlet, &
      degree, knots, iga, index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int64_t), intent(in) :: size
    integer(c_int64_t), intent(in), target, contiguous :: rows(:)
    integer(c_int64_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: mass(:)
    real(c_double), intent(in), target, contiguous :: stiffness(:)
    integer(c_int64_t), intent(in), target, contiguous :: dirichlet(:)
    class(*), intent(in) :: degree
    real(c_double), intent(in), target, contiguous :: knots(:)
    type(stbddc_iga), intent(out), target :: iga
    class(*), intent(in), optional :: index_base
    integer(c_int64_t) :: entry_count
    integer(c_int64_t) :: dirichlet_count
    integer(c_int) :: index_base_c
    integer(c_int64_t) :: knot_count
    interface
      integer(c_int) function in_c(context, size, entry_count, rows, columns, mass, stiffness, dirichlet_count, &
          dirichlet, index_base, degree, knot_count, knots, iga) bind(c, name='stbddc_iga_create_from_matrices')
        import
        type(c_ptr), value :: context, rows, columns, mass, stiffness, dirichlet, knots, iga
        integer(c_int64_t), value :: size, entry_count, dirichlet_count, knot_count
        integer(c_int), value :: index_base, degree
      end function
    end interface
    entry_count = extent(rows, 1)
    dirichlet_count = extent(dirichlet, 1)
    index_base_c = 1
    if (present(index_base)) index_base_c = narrow(index_base)
    knot_count = extent(knots, 1)
    outcome = STBDDC_OK
    call expect(context%context, 'stbddc_iga_create_from_matrices', 'columns', columns, [integer(c_int64_t) :: &
        entry_count], outcome)
    call expect(context%context, 'stbddc_iga_create_from_matrices', 'mass', mass, [integer(c_int64_t) :: entry_count], &
        outcome)
    call expect(context%context, 'stbddc_iga_create_from_matrices', 'stiffness', stiffness, [integer(c_int64_t) :: &
        entry_count], outcome)
    outcome = agree(context%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(context%ptr, size, entry_count, address(rows), address(columns), address(mass), address(stiffness), &
        dirichlet_count, address(dirichlet), index_base_c, narrow(degree), knot_count, address(knots), c_loc(iga%ptr))
    iga%context = context_for(iga%ptr, context%context)
  end function

  integer(c_int) function stbddc_iga_create_from_matrices_int32(context, size, rows, columns, mass, stiffness, &
      dirichlet, degree, knots, iga, index_base) result(outcome)
    type(stbddc_context), intent(in), target :: context
    integer(c_int32_t), intent(in) :: size
    integer(c_int32_t), intent(in), target, contiguous :: rows(:)
    integer(c_int32_t), intent(in), target, contiguous :: columns(:)
    real(c_double), intent(in), target, contiguous :: mass(:)
    real(c_double), intent(in), target, contiguous :: stiffness(:)
    integer(c_int32_t), intent(in), target, contiguous :: dirichlet(:)
    class(*), intent(in) :: degree
    real(c_double), intent(in), target, contiguous :: knots(:)
    type(stbddc_iga), intent(out), target :: iga
    class(*), intent(in), optional :: index_base
    integer(c_int64_t), allocatable :: rows_wide(:)
    integer(c_int64_t), allocatable :: columns_wide(:)
    integer(c_int64_t), allocatable :: dirichlet_wide(:)
    call widen(rows, rows_wide)
    call widen(columns, columns_wide)
    call widen(dirichlet, dirichlet_wide)
    outcome = stbddc_iga_create_from_matrices(context, int(size, c_int64_t), rows_wide, columns_wide, mass, stiffness, &
        dirichlet_wide, degree, knots, iga, index_base)
  end function

  integer(c_int) function stbddc_iga_destroy(iga) result(outcome)
    type(stbddc_iga), intent(inout), target :: iga
    interface
      integer(c_int) function in_c(iga) bind(c, name='stbddc_iga_destroy')
        import
        type(c_ptr), value :: iga
      end function
    end interface
    outcome = in_c(c_loc(iga%ptr))
    iga%context = context_for(iga%ptr, c_null_ptr)
  end function

  integer(c_int) function stbddc_iga_set_source(iga, fn, user) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    procedure(stbddc_iga_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(iga, fn, user) bind(c, name='stbddc_iga_set_source')
        import
        type(c_ptr), value :: iga, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(iga%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_iga_set_initial(iga, fn, user) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    procedure(stbddc_iga_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(iga, fn, user) bind(c, name='stbddc_iga_set_initial')
        import
        type(c_ptr), value :: iga, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(iga%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_iga_set_dirichlet(iga, fn, user) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    procedure(stbddc_iga_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(iga, fn, user) bind(c, name='stbddc_iga_set_dirichlet')
        import
        type(c_ptr), value :: iga, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(iga%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_iga_set_option(iga, key, value) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    character(*), intent(in) :: key
    character(*), intent(in) :: value
    interface
      integer(c_int) function in_c(iga, key, value) bind(c, name='stbddc_iga_set_option')
        import
        type(c_ptr), value :: iga
        character(kind=c_char), optional :: key(*), value(*)
      end function
    end interface
    outcome = in_c(iga%ptr, trim(key) // c_null_char, trim(value) // c_null_char)
  end function

  integer(c_int) function stbddc_iga_get_option(iga, key, value) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    character(*), intent(in) :: key
    character(:), allocatable, intent(out) :: value
    character(kind=c_char) :: value_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(iga, key, value, size) bind(c, name='stbddc_iga_get_option')
        import
        type(c_ptr), value :: iga
        character(kind=c_char), optional :: key(*), value(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    value_c(1) = c_null_char
    outcome = in_c(iga%ptr, trim(key) // c_null_char, value_c, TEXT_SIZE)
    value = stbddc_string(value_c)
  end function

  integer(c_int) function stbddc_iga_set_monitor(iga, fn, user) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    procedure(stbddc_monitor_fn), optional :: fn
    type(c_ptr), intent(in), optional :: user
    type(c_funptr) :: fn_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(iga, fn, user) bind(c, name='stbddc_iga_set_monitor')
        import
        type(c_ptr), value :: iga, user
        type(c_funptr), value :: fn
      end function
    end interface
    fn_c = c_null_funptr
    if (present(fn)) fn_c = c_funloc(fn)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(iga%ptr, fn_c, user_c)
  end function

  integer(c_int) function stbddc_iga_solve(iga) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    interface
      integer(c_int) function in_c(iga) bind(c, name='stbddc_iga_solve')
        import
        type(c_ptr), value :: iga
      end function
    end interface
    outcome = in_c(iga%ptr)
  end function

  integer(c_int) function stbddc_iga_evaluate(iga, time, kind, places, values, derivatives) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    real(c_double), intent(in) :: time
    class(*), intent(in) :: kind
    real(c_double), intent(in), target, contiguous :: places(:, :)
    real(c_double), intent(inout), target, contiguous, optional :: values(:)
    real(c_double), intent(inout), target, contiguous, optional :: derivatives(:, :)
    integer(c_int64_t) :: count
    interface
      integer(c_int) function in_c(iga, time, kind, count, places, values, derivatives) bind(c, &
          name='stbddc_iga_evaluate')
        import
        type(c_ptr), value :: iga, places, values, derivatives
        real(c_double), value :: time
        integer(c_int), value :: kind
        integer(c_int64_t), value :: count
      end function
    end interface
    count = extent(places, 2)
    outcome = STBDDC_OK
    call expect(iga%context, 'stbddc_iga_evaluate', 'places', places, [integer(c_int64_t) :: iga_dimension(iga), &
        count], outcome)
    call expect(iga%context, 'stbddc_iga_evaluate', 'values', values, [integer(c_int64_t) :: count], outcome)
    call expect(iga%context, 'stbddc_iga_evaluate', 'derivatives', derivatives, [integer(c_int64_t) :: &
        iga_dimension(iga) + 1, count], outcome)
    outcome = agree(iga%context, outcome)
    if (outcome /= STBDDC_OK) return
    outcome = in_c(iga%ptr, time, narrow(kind), count, address(places), address(values), address(derivatives))
  end function

  integer(c_int) function stbddc_iga_get_state(iga, time, u) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    real(c_double), intent(in) :: time
    real(c_double), intent(inout), target, contiguous :: u(:)
    integer(c_int64_t) :: length
    interface
      integer(c_int) function in_c(iga, time, length, u) bind(c, name='stbddc_iga_get_state')
        import
        type(c_ptr), value :: iga, u
        real(c_double), value :: time
        integer(c_int64_t), value :: length
      end function
    end interface
    length = extent(u, 1)
    outcome = in_c(iga%ptr, time, length, address(u))
  end function

  integer(c_int) function stbddc_iga_compute_errors(iga, exact, derivatives, user, l2_error, h_error) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    procedure(stbddc_iga_fn), optional :: exact
    procedure(stbddc_iga_fn), optional :: derivatives
    type(c_ptr), intent(in), optional :: user
    real(c_double), intent(out), target, optional :: l2_error
    real(c_double), intent(out), target, optional :: h_error
    type(c_funptr) :: exact_c
    type(c_funptr) :: derivatives_c
    type(c_ptr) :: user_c
    interface
      integer(c_int) function in_c(iga, exact, derivatives, user, l2_error, h_error) bind(c, &
          name='stbddc_iga_compute_errors')
        import
        type(c_ptr), value :: iga, user, l2_error, h_error
        type(c_funptr), value :: exact, derivatives
      end function
    end interface
    exact_c = c_null_funptr
    if (present(exact)) exact_c = c_funloc(exact)
    derivatives_c = c_null_funptr
    if (present(derivatives)) derivatives_c = c_funloc(derivatives)
    user_c = c_null_ptr
    if (present(user)) user_c = user
    outcome = in_c(iga%ptr, exact_c, derivatives_c, user_c, address(l2_error), address(h_error))
  end function

  integer(c_int) function stbddc_iga_get_integer(iga, key, value) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    character(*), intent(in) :: key
    integer(c_int64_t), intent(out), target :: value
    interface
      integer(c_int) function in_c(iga, key, value) bind(c, name='stbddc_iga_get_integer')
        import
        type(c_ptr), value :: iga, value
        character(kind=c_char), optional :: key(*)
      end function
    end interface
    outcome = in_c(iga%ptr, trim(key) // c_null_char, address(value))
  end function

  integer(c_int) function stbddc_iga_get_real(iga, key, value) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    character(*), intent(in) :: key
    real(c_double), intent(out), target :: value
    interface
      integer(c_int) function in_c(iga, key, value) bind(c, name='stbddc_iga_get_real')
        import
        type(c_ptr), value :: iga, value
        character(kind=c_char), optional :: key(*)
      end function
    end interface
    outcome = in_c(iga%ptr, trim(key) // c_null_char, address(value))
  end function

  integer(c_int) function stbddc_iga_get_text(iga, key, text) result(outcome)
    type(stbddc_iga), intent(in), target :: iga
    character(*), intent(in) :: key
    character(:), allocatable, intent(out) :: text
    character(kind=c_char) :: text_c(TEXT_SIZE)
    interface
      integer(c_int) function in_c(iga, key, text, size) bind(c, name='stbddc_iga_get_text')
        import
        type(c_ptr), value :: iga
        character(kind=c_char), optional :: key(*), text(*)
        integer(c_int64_t), value :: size
      end function
    end interface
    text_c(1) = c_null_char
    outcome = in_c(iga%ptr, trim(key) // c_null_char, text_c, TEXT_SIZE)
    text = stbddc_string(text_c)
  end function

end module
