mpi_tests += [[executable('methods_answers', 'test_answers.c', dependencies: [box_dep, check_dep]), [1, 2, 3, 4]]]
