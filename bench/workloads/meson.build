executable('bench-workload', 'workload.c', dependencies: stbddc_dep)
