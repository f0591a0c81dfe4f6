lib_sources += files('context.c', 'grid.c')
