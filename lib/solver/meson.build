lib_sources += files('output.c', 'plan.c', 'preconditioner.c', 'run.c', 'setup.c', 'solver.c', 'statistics.c', 'window.c')
lib_sources += files('gauge.c', 'linear.c', 'model.c', 'nonlinear.c', 'pace.c')
