lib_sources += files('cliques.c', 'condense.c', 'constraints.c', 'dimension.c', 'from_matrices.c', 'matrix.c', 'mesh.c',
                     'idle.c', 'near_null.c', 'nodal.c', 'prolongation.c')
lib_sources += files('rows/block.c', 'rows/copies.c', 'rows/create.c', 'rows/elements.c', 'rows/transfer.c',
                     'rows/workers.c')
