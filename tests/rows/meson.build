mpi_tests += [[executable('rows', 'test_rows.c', dependencies: [internal_dep, check_dep]), [1, 3, 4]]]

# These use the Python package, with the settings of tests/time.
if python.found() and get_option('b_sanitize') == 'none'
  foreach ranks : ['3', '4']
    test('owned_rows on ' + ranks, mpi_run, args: [ranks, python.full_path(), files('test_owned_rows.py')],
         suite: 'python', kwargs: host_settings + {'env': time_environment})
  endforeach
endif
