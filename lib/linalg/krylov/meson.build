lib_sources += files('anderson.c', 'cg.c', 'gmres.c', 'iteration.c', 'stationary.c', 'stopping.c', 'vector.c')
