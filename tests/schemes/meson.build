run_dep = declare_dependency(link_with: static_library('run', 'run.c', 'tableau.c', dependencies: [box_dep, check_dep]),
                             dependencies: [box_dep, check_dep])
foreach name, ranks : {'tableau': [1, 3], 'orders': [3], 'nonlinear': [1, 2], 'precision': [2], 'tolerance': [2]}
  mpi_tests += [[executable('schemes_' + name, 'test_@0@.c'.format(name), dependencies: run_dep), ranks]]
endforeach
