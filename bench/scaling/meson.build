executable('bench-scaling', 'scaling.c', dependencies: internal_dep)
