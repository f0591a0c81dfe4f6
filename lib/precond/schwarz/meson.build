lib_sources += files('cover.c', 'schwarz.c')
