mpi_tests += [[executable('schemes_tableau', 'test_tableau.c', 'tableau.c', dependencies: [box_dep, check_dep]), [1, 2, 3]]]
