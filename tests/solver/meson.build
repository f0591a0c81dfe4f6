mpi_tests += [[executable('solver_stepping', 'test_stepping.c', dependencies: [box_dep, check_dep]), [1, 2, 3, 4]]]
foreach name, ranks : {'spaces': [1, 3], 'inputs': [1, 2], 'long_runs': [1, 3, 4]}
  mpi_tests += [[executable('solver_' + name, 'test_@0@.c'.format(name), dependencies: [box_dep, sample_dep, check_dep]),
                 ranks]]
endforeach
