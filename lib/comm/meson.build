lib_sources += files('context.c', 'exchange.c', 'grid.c', 'route.c')
