lib_sources += files('estimate.c', 'gauge.c', 'run.c', 'solver.c', 'target.c')
