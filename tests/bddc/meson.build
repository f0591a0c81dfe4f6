mpi_tests += [[executable('bddc_counts', 'test_counts.c', dependencies: [box_dep, check_dep]), [2]]]
