# These use the Python package, with the settings of tests/bindings.
if python.found() and get_option('b_sanitize') == 'none'
  time_environment = host_environment
  time_environment.prepend('PYTHONPATH', meson.project_source_root() / 'tests/bindings')
  time_environment.set('OMP_NUM_THREADS', '1')
  foreach ranks : ['1', '4']
    foreach name : ['error_control', 'events', 'assembled', 'periodic', 'adjoint', 'nonlinear']
      test('time_@0@ on @1@'.format(name, ranks), mpi_run,
           args: [ranks, python.full_path(), files('test_' + name + '.py')], suite: 'python',
           kwargs: host_settings + {'env': time_environment})
    endforeach
  endforeach
endif
