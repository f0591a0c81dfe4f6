lib_sources += files('controller.c', 'host_krylov.c', 'lagged.c', 'output.c', 'plan.c', 'setup.c', 'solve.c',
                     'solver.c', 'statistics.c', 'window.c')
lib_sources += files('error_control.c', 'step_sizes.c', 'time_ranks.c', 'time_error.c')
lib_sources += files('events.c', 'feedback.c')
lib_sources += files('adjoint_solve.c', 'history.c', 'periodic_state.c')
