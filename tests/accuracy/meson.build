if is_variable('host_settings')
  foreach ranks : ['1', '2']
    test('hard_problems on ' + ranks, mpi_run, args: [ranks, python.full_path(), files('test_hard_problems.py')],
         suite: 'python', kwargs: host_settings)
  endforeach
  foreach ranks : ['1', '4']
    test('automatic on ' + ranks, mpi_run, args: [ranks, python.full_path(), files('test_automatic.py')],
         suite: 'python', kwargs: host_settings)
  endforeach
  test('bddc_robustness on 2', mpi_run, args: ['2', python.full_path(), files('test_bddc_robustness.py')],
       suite: 'python', kwargs: host_settings)
endif
