lib_sources += files('amg/aggregation.c', 'amg/finest.c', 'amg/hierarchy.c', 'amg/merged_steps.c', 'amg/near_null.c', 'amg/nested.c',
                     'amg/space_level.c', 'amg/strength.c', 'amg/time_transfer.c', 'amg/transfer.c', 'amg/window_level.c', 'choice.c',
                     'direct.c', 'direct_march.c', 'multigrid/incomplete.c', 'multigrid/incomplete_rows.c',
                     'multigrid/multigrid.c', 'multigrid/space_cycle.c',
                     'multigrid/waveform.c', 'multigrid/waveform_level.c', 'multigrid/waveform_passes.c',
                     'preconditioner.c',
                     'schwarz/overlap.c', 'schwarz/schwarz.c')
subdir('bddc')
lib_sources += files('periodic.c')
