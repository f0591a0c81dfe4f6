lib_sources += files('cg.c', 'gmres.c', 'iteration.c', 'stationary.c', 'vector.c')
