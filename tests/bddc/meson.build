mpi_tests += [[executable('bddc_counts', 'test_counts.c', dependencies: [box_dep, check_dep]), [2]]]
mpi_tests += [[executable('bddc_partitions', 'test_partitions.c', dependencies: [box_dep, check_dep]), [1, 3]]]
mpi_tests += [[executable('bddc_fields', 'test_fields.c', dependencies: [box_dep, check_dep]), [2]]]
