lib_sources += files('controller.c', 'host_krylov.c', 'lagged.c', 'output.c', 'plan.c', 'setup.c', 'solve.c',
                     'solver.c', 'statistics.c', 'window.c')
