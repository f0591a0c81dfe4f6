mpi_run = find_program('support/mpi-run')
check_dep = declare_dependency(link_with: static_library('check', 'support/check.c', dependencies: [mpi, libm]),
                               include_directories: 'support')

# Each folder adds [executable, rank counts] to this list.
mpi_tests = []

subdir('linalg')
subdir('krylov')
subdir('solver')
subdir('bddc')
subdir('schemes')
subdir('multilevel')
subdir('methods')
subdir('faults')
subdir('fem')
subdir('iga')
subdir('program')
subdir('bindings')
subdir('install')

foreach entry : mpi_tests
  foreach ranks : entry[1]
    test('@0@ on @1@'.format(entry[0].name(), ranks), mpi_run, args: [ranks.to_string(), entry[0]], protocol: 'tap',
         timeout: 240)
  endforeach
endforeach
