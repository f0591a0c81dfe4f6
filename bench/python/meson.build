executable('solve-csr', 'solve_csr.c', dependencies: stbddc_dep)
