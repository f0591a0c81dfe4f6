lib_sources += files('buckets.c', 'control_group.c', 'index_map.c', 'memory.c', 'options.c', 'parallel.c', 'runtime.c',
                     'text.c')
