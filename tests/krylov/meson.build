mpi_tests += [[executable('test_krylov', 'test_krylov.c', dependencies: [internal_dep, check_dep]), [1, 3]]]
