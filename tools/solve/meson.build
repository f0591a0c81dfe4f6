program_sources += files('command.c', 'formula.c', 'model.c', 'request.c', 'results.c', 'terms.c')
