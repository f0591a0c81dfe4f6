lib_sources += files('aggregation.c', 'distributed.c', 'finest.c', 'halo.c', 'hierarchy.c', 'level.c', 'merger.c',
                     'nested.c', 'patch.c', 'rows.c', 'step_form.c', 'transfer.c')
