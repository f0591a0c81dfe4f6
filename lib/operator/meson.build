lib_sources += files('assembly.c', 'convection.c', 'load.c', 'march.c', 'operator.c', 'product.c', 'query.c', 'shapes.c', 'system.c')
