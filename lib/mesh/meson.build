lib_sources += files('mesh.c', 'near_null.c', 'nodal.c', 'prolongation.c')
