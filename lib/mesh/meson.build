lib_sources += files('mesh.c', 'nodal.c', 'prolongation.c')
