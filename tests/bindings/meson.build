# A sanitized library cannot serve a plain host.
if python.found() and get_option('b_sanitize') == 'none'
  host_environment = environment({
    'MPICC': mpicc_name,
    'MPIFORT': mpifort,
    'STBDDC_LIBRARY': libstbddc.full_path(),
    'PYTHONDONTWRITEBYTECODE': '1',
  })
  # scripts/install-hosts puts scikit-fem in the second folder.
  host_environment.prepend('PYTHONPATH', python_path, meson.project_build_root() / 'scikit-fem',
                           meson.project_source_root() / 'tests/support')
  host_settings = {'env': host_environment, 'depends': [libstbddc, python_package], 'protocol': 'tap', 'timeout': 240}

  foreach ranks : ['1', '2']
    foreach name : ['python_solve', 'python_handles']
      test('@0@ on @1@'.format(name, ranks), mpi_run, args: [ranks, python.full_path(), files('test_' + name + '.py')],
           suite: 'python', kwargs: host_settings)
    endforeach
  endforeach
  test('python_runs on 2', mpi_run, args: ['2', python.full_path(), files('test_python_runs.py')], suite: 'python',
       kwargs: host_settings)
  foreach name, suite : {'python_process': 'python', 'hosts': 'python', 'languages': 'python', 'fortran': 'fortran',
                         'generator': 'generator'}
    test(name, python, args: files('test_' + name + '.py'), suite: suite, kwargs: host_settings)
  endforeach
endif
