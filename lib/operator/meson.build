lib_sources += files('assembly.c', 'convection.c', 'kinds.c', 'load.c', 'march.c', 'operator.c', 'packed.c', 'query.c', 'shapes.c', 'stages.c', 'system.c')
lib_sources += files('checker.c', 'split.c', 'stiffening.c', 'stored.c')
lib_sources += files('averages.c', 'iterate.c', 'norms.c', 'equilibration.c', 'window_operator.c', 'window_product.c')
