program_sources += files('command.c', 'formula.c', 'model.c', 'pulses.c', 'recorder.c', 'request.c', 'results.c',
                         'separation.c', 'terms.c')
