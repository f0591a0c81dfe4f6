executable('bench-p-laplacian', 'p_laplacian.c', dependencies: stbddc_dep)
