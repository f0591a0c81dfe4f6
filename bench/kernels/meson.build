executable('bench-kernels', 'kernels.c', '../../tests/linalg/matrices.c', include_directories: '../../tests/linalg',
           dependencies: internal_dep)
