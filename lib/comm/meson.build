lib_sources += files('context.c', 'exchange.c', 'grid.c', 'room.c', 'route.c', 'shared_rows.c')
