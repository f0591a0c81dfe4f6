lib_sources += files('bddc.c', 'coarse/agglomeration.c', 'coarse/coarse.c', 'coarse/direct.c', 'coarse/level.c',
                     'coarse/plan.c', 'coarse/transfer.c', 'interface.c', 'interface_preconditioner.c',
                     'local/neumann.c', 'local/precision.c', 'local/schur.c', 'local/system.c', 'primal/averages.c',
                     'primal/basis.c', 'primal/constraints.c', 'primal/corners.c', 'primal/modes.c',
                     'primal/nodal_basis.c', 'primal/sharers.c', 'primal/space.c', 'primal/test_basis.c',
                     'regularisation/convection.c', 'regularisation/laplacian.c', 'regularisation/regularisation.c',
                     'sizes.c', 'weights.c')
