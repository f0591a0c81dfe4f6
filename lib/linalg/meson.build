lib_sources += files('dense.c', 'distributed.c', 'factor/cholmod.c', 'factor/elimination.c', 'factor/factor.c',
                     'factor/ordering.c', 'factor/panels.c', 'factor/symbolic.c', 'factor/umfpack.c', 'floats.c',
                     'graph.c', 'graph_levels.c', 'inverse_iteration.c',
                     'krylov/cg.c', 'krylov/gmres.c', 'krylov/iteration.c', 'krylov/solve.c',
                     'krylov/stationary.c', 'krylov/stopping.c', 'krylov/vector.c', 'lanes.c', 'local_solver.c',
                     'negative_part.c', 'ownership.c', 'row_builder.c', 'rows.c',
                     'scaling.c', 'sparse.c', 'sparse_product.c', 'svd.c', 'sweep.c', 'symmetriser.c')

instruction_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mavx512vl', '-mfma']}
endif

# ISO C forbids fused multiply-adds unless asked. The kernels are vectorised by hand, and the compiler's own attempts
# slow the narrow ones.
kernel_arguments = ['-ffp-contract=fast', '-fno-tree-vectorize']
# Checks for undefined behaviour in every unrolled lane would take minutes to compile. Addresses are still checked.
if get_option('b_sanitize').contains('undefined')
  kernel_arguments += '-fno-sanitize=undefined'
endif
foreach isa, isa_arguments : instruction_sets
  foreach kind, widths : {'doubles': ['1', '2', '4', '8', '16'], 'floats': ['8', '16']}
    foreach width : widths
      table = '_'.join([kind, isa, width])
      lib_parts += static_library(table, 'kernels' / kind + '.c', include_directories: lib_include, pic: true,
                                  c_args: [kernel_arguments, isa_arguments, '-DWIDTH=' + width, '-DKERNELS=' + table],
                                  dependencies: mpi.partial_dependency(compile_args: true, includes: true),
                                  gnu_symbol_visibility: 'hidden')
    endforeach
  endforeach
endforeach
