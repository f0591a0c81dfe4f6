iga_cases = static_library('iga_cases', 'cases.c', dependencies: [internal_dep, check_dep])
foreach name, ranks : {'accuracy': [2], 'use': [1, 3], 'refusals': [1, 3], 'faults': [1, 3]}
  mpi_tests += [[executable('test_iga_' + name, 'test_iga_@0@.c'.format(name), link_with: iga_cases,
                            dependencies: [internal_dep, check_dep]), ranks]]
endforeach

test('iga program', find_program('python3'), args: [files('test_iga_program.py'), mpi_run.full_path(), program],
     protocol: 'tap', timeout: 240)
