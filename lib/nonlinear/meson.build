lib_sources += files('anderson.c', 'solver.c')
