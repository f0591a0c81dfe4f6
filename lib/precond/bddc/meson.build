lib_sources += files('balance.c', 'basis.c', 'bddc.c', 'coarse.c', 'constraints.c', 'interior.c', 'modes.c', 'neumann.c', 'space.c', 'weights.c')
