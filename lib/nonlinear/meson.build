lib_sources += files('anderson.c', 'economy.c', 'solver.c')
