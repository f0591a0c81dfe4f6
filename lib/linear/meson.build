lib_sources += files('basis.c', 'estimate.c', 'guess.c', 'gauge.c', 'run.c', 'solver.c', 'target.c')
