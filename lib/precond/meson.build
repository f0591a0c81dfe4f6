lib_sources += files('method.c')
subdir('bddc')
