lib_sources += files('cg.c', 'gmres.c', 'iteration.c', 'vector.c')
