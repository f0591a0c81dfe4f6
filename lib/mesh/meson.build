lib_sources += files('mesh.c', 'near_null.c', 'nodal.c', 'prolongation.c')
lib_sources += files('cliques.c', 'condense.c', 'constraints.c', 'from_matrices.c', 'matrix.c')
