lib_sources += files('buckets.c', 'index_map.c', 'memory.c', 'options.c', 'parallel.c', 'runtime.c', 'text.c')
