program_sources += files('command.c', 'field.c', 'frames.c', 'request.c')
program_dependencies += dependency('openmp')
