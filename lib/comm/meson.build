lib_sources += files('context.c', 'exchange.c', 'grid.c', 'notices.c', 'room.c', 'route.c', 'shared_rows.c')
lib_sources += files('environment.c', 'retired.c')
