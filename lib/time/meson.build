lib_sources += files('scheme.c', 'slabs.c')
