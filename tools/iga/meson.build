program_sources += files('command.c')
