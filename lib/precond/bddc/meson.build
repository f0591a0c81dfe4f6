lib_sources += files('adaptive/adaptive.c', 'adaptive/eigenproblems.c', 'adaptive/exact.c', 'adaptive/indicator.c',
                     'bddc.c', 'coarse/agglomeration.c', 'coarse/coarse.c', 'coarse/direct.c', 'coarse/level.c',
                     'coarse/plan.c', 'coarse/regions.c', 'coarse/transfer.c', 'interface.c', 'interface_preconditioner.c',
                     'local/deluxe.c', 'local/glob_blocks.c', 'local/neumann.c', 'local/precision.c', 'local/schur.c',
                     'local/system.c', 'primal/averages.c', 'primal/basis.c', 'primal/constraints.c',
                     'primal/corners.c', 'primal/lean.c', 'primal/modes.c', 'primal/motions.c', 'primal/nodal_basis.c',
                     'primal/sharers.c', 'primal/space.c', 'primal/test_basis.c', 'regularisation/convection.c',
                     'regularisation/laplacian.c', 'regularisation/reaction.c', 'regularisation/regularisation.c',
                     'sizes.c', 'weights.c')
