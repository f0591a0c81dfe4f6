program_sources += files('command.c', 'model.c', 'request.c', 'results.c')
