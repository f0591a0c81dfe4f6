fault_tests = {'properties': [1, 2, 3, 4], 'reported': [2, 3, 5], 'host': [1, 3], 'misuse': [3], 'refusals': [2],
               'checker': [3]}
foreach name, ranks : fault_tests
  mpi_tests += [[executable('faults_' + name, 'test_@0@.c'.format(name),
                            dependencies: [box_dep, sample_dep, check_dep, dependency('openmp')]), ranks]]
endforeach

# These reach into the context, to make allocations fail.
mpi_tests += [[executable('faults_injection', 'test_injection.c', dependencies: [internal_dep, sample_dep, check_dep]),
               [1, 3]]]
mpi_tests += [[executable('faults_loop_injection', 'test_loop_injection.c',
                          dependencies: [internal_dep, sample_dep, check_dep]), [1, 2]]]

# The finite element kit allocates on its own, so here the linker makes allocations fail.
mpi_tests += [[executable('faults_kit_injection', 'test_kit_injection.c', dependencies: [internal_dep, check_dep],
                          c_args: '-DMESHES="@0@"'.format(meson.current_source_dir() / '../fem/meshes'),
                          link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free'), [1, 3]]]

mpi_tests += [[executable('faults_control_group', 'test_control_group.c', link_args: '-Wl,--wrap=fopen64',
                          dependencies: [internal_dep, sample_dep, check_dep]), [1, 2]]]

mpi_tests += [[executable('faults_random_numbers', 'test_random_numbers.c', export_dynamic: true,
                          dependencies: [box_dep, sample_dep, check_dep]), [2]]]

mpi_tests += [[executable('faults_surroundings', 'test_surroundings.c', export_dynamic: true,
                          dependencies: [stbddc_dep, sample_dep, check_dep, dependency('openmp')]), [2]]]

if python.found()
  test('faults_mpi_failure', python, protocol: 'tap', timeout: 240, suite: 'python',
       args: [files('test_mpi_failure.py'),
              executable('failing_mpi', 'failing_mpi.c', export_dynamic: true, dependencies: [stbddc_dep, sample_dep])])
endif
