foreach name : ['sparse', 'lanes', 'floats', 'factor', 'local_solver', 'graph', 'process']
  mpi_tests += [[executable('linalg_' + name, 'test_' + name + '.c', 'matrices.c',
                            dependencies: [internal_dep, check_dep]), [1]]]
endforeach
