mpi_run = find_program('support/mpi-run')
# Warnings are errors in the source only: tests misuse the API on purpose.
check_dep = declare_dependency(link_with: static_library('check', 'support/check.c', dependencies: [mpi, libm]),
                               include_directories: 'support', compile_args: '-Wno-error')

# A host with elements of its own, and plain time stepping to compare with.
box_dep = declare_dependency(link_with: static_library('box', 'support/box.c', 'support/box_elements.c',
                                                       'support/stepping.c', dependencies: stbddc_dep),
                             dependencies: stbddc_dep, include_directories: 'support')

# A host with random problems in every form of input. It takes whichever library the test links.
sample_sources = files('support/sample/host.c', 'support/sample/mesh.c', 'support/sample/problem.c',
                       'support/sample/reference.c', 'support/sample/terms.c')
sample_dep = declare_dependency(link_with: static_library('sample', sample_sources, dependencies: [mpi, libm],
                                                          include_directories: public_include),
                                include_directories: 'support/sample')

# The launcher must belong to the MPI that was linked.
launcher = environment()
if mpicc_name != 'mpicc'
  mpicc = find_program(mpicc_name).full_path()
  launcher.set('MPIEXEC', fs.parent(mpicc) / fs.name(mpicc).replace('mpicc', 'mpiexec'))
endif
add_test_setup('default', env: launcher, is_default: not meson.is_subproject())

# Fortran is compiled within the tests, which skip if this is empty.
fortran_wrapper = find_program(mpicc_name.replace('mpicc', 'mpifort'), required: false)
mpifort = ''
if fortran_wrapper.found() and run_command(fortran_wrapper, '--version', check: false).returncode() == 0
  mpifort = fortran_wrapper.full_path()
endif

# Each folder adds [executable, rank counts] to this list.
mpi_tests = []

subdir('linalg')
subdir('krylov')
subdir('solver')
subdir('bddc')
subdir('schemes')
subdir('multilevel')
subdir('methods')
subdir('scale')
subdir('faults')
subdir('fem')
subdir('iga')
if builds_part['program']
  subdir('program')
  subdir('fuzz')
endif
subdir('bindings')
subdir('time')
subdir('rows')
subdir('accuracy')
subdir('released')
subdir('install')
subdir('scripts')

# Under the sanitizers these would take from half a minute to several minutes each. A smaller test, or the same one on
# other ranks, runs their code there.
large_tests = [
  'bddc_counts on 2', 'bddc_fields on 2', 'faults_host on 1', 'faults_injection on 3', 'faults_kit_injection on 3',
  'faults_properties on 1', 'faults_properties on 3', 'faults_properties on 4', 'faults_random_numbers on 2',
  'faults_reported on 3', 'faults_reported on 5', 'methods_answers on 4', 'methods_multigrid on 1',
  'methods_schwarz on 1', 'methods_use on 1', 'methods_use on 4', 'methods_waveform on 4', 'multilevel_elasticity on 2',
  'multilevel_space_time on 1', 'multilevel_steady on 1', 'multilevel_steady on 4', 'schemes_nonlinear on 2',
  'rows on 4',
  'schemes_orders on 3', 'schemes_tableau on 3', 'solver_stepping on 4', 'test_iga_accuracy on 2',
]

foreach entry : mpi_tests
  foreach ranks : entry[1]
    name = '@0@ on @1@'.format(entry[0].name(), ranks)
    test(name, mpi_run, args: [ranks.to_string(), entry[0]], protocol: 'tap', timeout: 240,
         suite: ['c', 'c-on-@0@'.format(ranks)] + (name in large_tests ? ['large'] : []))
  endforeach
endforeach
