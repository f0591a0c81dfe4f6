lib_sources += files('multigrid.c', 'space_cycle.c')
