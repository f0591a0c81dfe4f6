lib_sources += files('slabs.c')
