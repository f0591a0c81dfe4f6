lib_sources += files('balance.c', 'basis.c', 'bddc.c', 'coarse.c', 'constraints.c', 'interior.c', 'modes.c', 'neumann.c', 'precision.c', 'space.c', 'weights.c')
lib_sources += files('corners.c', 'floating.c', 'forecast.c', 'means.c', 'sharers.c', 'levels/channel.c', 'levels/direct.c',
                     'levels/groups.c', 'levels/level.c', 'levels/plan.c', 'levels/transfer.c')
