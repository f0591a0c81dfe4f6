executable('bench-conduction', 'conduction.c', dependencies: [stbddc_dep, libm])
