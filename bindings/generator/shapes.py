"""What C's types do not say: the shapes of arrays, and which pointers may be NULL.

An entry lists a function's pointers, with the axes in C's order. `name[]` is a single value. After it, `?` marks one
that may be NULL, `*` an array that may have any axes as long as its size is right, and `!` one that is both read and
written. An axis is an expression in the function's parameters and in these, which each binding defines:

    span(a)   an array's last entry less its first      map_dimension(map), iga_dimension(iga)
    total(a)  the sum of its entries                    shape_dimension(shape), of a kind of cell

A parameter that an axis gives away, as `n` or `n + 1`, is dropped from the bindings' signatures.

Two cases need no entry: a function's only array, if it directly follows `length` or `count`, and the single results
of a function that has no such parameter. The generator refuses to guess any other pointer.
"""

ELEMENTS = "offsets[element_count + 1] labels[span(offsets)]*"
ENTRIES = "rows[entry_count] columns[entry_count]"
BOX = "cells[shape_dimension(shape)] size[shape_dimension(shape)]? blocks[shape_dimension(shape)]?"

SHAPES = {
    "get_version": "major[]? minor[]? patch[]?",
    "suggest_time_ranks": "time_ranks[]",
    "suggest_time_ranks_f": "time_ranks[]",
    "context_get_grid": "space_rank[]? space_ranks[]? time_rank[]? time_ranks[]?",
    "context_reduce": "values[count]!",
    "mesh_create": ELEMENTS,
    "mesh_create_whole": ELEMENTS,
    "mesh_create_from_matrices": "mass[]? stiffness[]? labels[length]",
    "mesh_create_whole_from_matrices": "mass[]? stiffness[]?",
    "mesh_create_from_rows": "mass[]? stiffness[]?",
    "mesh_set_coordinates": "coordinates[length][dimension]",
    "mesh_set_near_null": "vectors[vector_count][length]",
    "mesh_add_prolongation": "fine_labels[count] coarse_labels[count] weights[count]",
    "mesh_set_constraints": "labels[count] offsets[count + 1] masters[span(offsets)] weights[span(offsets)]",
    "partition_create_from_parts": "parts[element_count]",
    "partition_get_parts": "parts[element_count]",
    "operator_set_mass_array": "values[length]*",
    "operator_set_stiffness_array": "values[length]*",
    "operator_set_load_array": "values[length]*",
    "operator_set_load_shapes": "shapes[shape_count][length]",
    "operator_set_load_support": "elements[count]?",
    "operator_set_mass_entries": ENTRIES,
    "operator_set_stiffness_entries": ENTRIES,
    "operator_set_jacobian_entries": ENTRIES,
    "matrix_create_csr": "offsets[size + 1] columns[span(offsets)] values[span(offsets)]",
    "matrix_create_rows": "offsets[row_count + 1] columns[span(offsets)] values[span(offsets)]",
    "matrix_create_coo": "rows[entry_count] columns[entry_count] values[entry_count]",
    "query_get_solution": "elements[count] u[length]*",
    "query_get_solution_length": "elements[count] length[]",
    "solver_solve_graded": "step_sizes[step_count]",
    "solver_solve_adjoint": "gradient[length]?",
    "solver_set_state": "u[length]?",
    "solver_get_state": "step[]? time[]? u[length]?",
    "preconditioner_apply_operator": "x[length] y[length]",
    "preconditioner_apply": "r[length] z[length]",
    "preconditioner_dot": "x[length] y[length] dot[]",

    "fem_mesh_create_box": BOX,
    "fem_mesh_create_box_whole": BOX,
    "fem_mesh_get_coordinates": "coordinates[length][3]",
    "fem_query_get_solution": "u[count]? gradients[count][3]?",
    "fem_problem_set_value": "group[]?",
    "fem_problem_set_function": "group[]?",
    "fem_problem_set_enthalpy": "group[]?",
    "fem_problem_set_diffusion_curve": "group[]?",
    "fem_problem_state_to_solution": "state[length] u[length]",
    "fem_problem_solution_to_state": "u[length] state[length]",
    "fem_problem_create_solver": "op[]?",
    "fem_elasticity_set_value": "group[]?",
    "fem_elasticity_set_function": "group[]?",
    "fem_elasticity_create_solver": "op[]?",
    "fem_problem_measure": "u[length] value[]",
    "fem_history_add_probe": "point[3]",
    "fem_history_start": "path[]? checkpoint[]?",
    "fem_history_record_stage": "state[length] rate[length]",
    "fem_history_get_value": "name[]? value[]",
    "fem_output_write_moved": "coordinates[length][3]? u[length]",

    "iga_evaluate_basis": "knots[knot_count] first[] values[length]*",
    "iga_map_create_box": "lower[dimension + 1] upper[dimension + 1]",
    "iga_map_create": "degrees[dimension + 1] knot_counts[dimension + 1] knots[total(knot_counts)] "
                      "points[point_count][dimension] weights[point_count]?",
    "iga_map_create_from_function": "degrees[dimension + 1] spans[dimension + 1]",
    "iga_map_evaluate": "parameters[count][map_dimension(map)] points[count][map_dimension(map)]",
    "iga_map_locate": "points[count][map_dimension(map)] parameters[count][map_dimension(map)]",
    "iga_create": "spans[map_dimension(map) + 1]",
    "iga_create_from_knots": "degrees[map_dimension(map) + 1] knot_counts[map_dimension(map) + 1] "
                             "knots[total(knot_counts)]",
    "iga_create_from_matrices": "rows[entry_count] columns[entry_count] mass[entry_count] stiffness[entry_count] "
                                "dirichlet[dirichlet_count] knots[knot_count]",
    "iga_evaluate": "places[count][iga_dimension(iga)] values[count]? derivatives[count][iga_dimension(iga) + 1]?",
    "iga_compute_errors": "l2_error[]? h_error[]?",

    # Callbacks. Fortran sees `[*]`, and Python asks the query, where the arguments do not give the length.
    "element_fn": "elements[count] values[*]",
    "stage_fn": "u[length] rate[length]",
    "event_fn": "u[length] values[count]",
    "fem_function": "points[count][3] values[count]",
    "fem_curve": "arguments[count] values[count]",
    "iga_fn": "points[count][dimension] values[*]",
}

# What Python expects of a callback that has no query to ask: by its type, or by the parameter that takes it.
CALLBACK_RESULTS = {
    "iga_fn": ("count",),
    "iga_map_create_from_function_fn": ("count", "dimension"),
    "iga_compute_errors_derivatives": ("count", "dimension + 1"),
}

# Python asks for every result, but for these only if the named argument is given. Otherwise they are NaN.
RESULT_NEEDS = {"iga_compute_errors_h_error": "derivatives"}

# How Python finds the length of an array that it returns, by the handle or the function. The caller gives any other.
RESULT_LENGTHS = {
    "mesh": "self.get_length()",
    "solver": "self.get_length()",
    "preconditioner": "self.get_length()",
    "query": "self.get_length()",
    "query_get_nodal_solution": "self.get_nodal_length()",
    "query_get_solution": "self.get_solution_length(elements)",
    "solver_get_step_residuals": 'self.get_integer("steps")',
    "fem_mesh": 'self.get_integer("length")',
    "iga": 'self.get_integer("state_length")',
    "iga_evaluate_basis": "basis_length(degree, derivatives)",
}

# Parameters that may be left out, with their values in Fortran and in Python.
DEFAULTS = {
    "index_base": ("1", "0"),
    "matrix_order": ("STBDDC_COLUMN_MAJOR", "ROW_MAJOR"),
    "time_ranks": ("1", "1"),
    "first_dt": ("0", "0.0"),
}
