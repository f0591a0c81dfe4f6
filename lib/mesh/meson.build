lib_sources += files('cliques.c', 'condense.c', 'constraints.c', 'dimension.c', 'from_matrices.c', 'matrix.c', 'mesh.c',
                     'near_null.c', 'nodal.c', 'prolongation.c')
