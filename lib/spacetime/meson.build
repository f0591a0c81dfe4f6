lib_sources += files('averages.c', 'equations.c', 'equilibration.c', 'frozen.c', 'held_state.c', 'iterate.c', 'layout.c', 'load.c',
                     'march.c', 'norms.c', 'packed.c', 'scheme.c', 'slabs.c', 'stages.c', 'variation.c',
                     'window_operator.c', 'window_product.c')
lib_sources += files('load_shapes.c')
lib_sources += files('adjoint.c')
