mpi_tests += [[executable('solver_stepping', 'test_stepping.c', dependencies: [box_dep, check_dep]), [1, 2, 3, 4]]]
