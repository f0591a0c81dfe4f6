executable('cantilever', 'cantilever.c', dependencies: stbddc_dep)
