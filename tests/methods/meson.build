grid_problem = static_library('grid_problem', 'grid_problem.c', dependencies: [stbddc_dep, check_dep])
foreach name : ['schwarz', 'multigrid']
  mpi_tests += [[executable('methods_' + name, 'test_@0@.c'.format(name), link_with: grid_problem,
                            dependencies: [box_dep, check_dep]), [1]]]
endforeach

mpi_tests += [
  [executable('methods_answers', 'test_answers.c', dependencies: [box_dep, check_dep]), [1, 3, 4]],
  [executable('methods_waveform', 'test_waveform.c', dependencies: [box_dep, check_dep]), [1, 4]],
  [executable('methods_use', 'test_use.c', dependencies: run_dep,
              include_directories: [lib_include, '../schemes']), [1, 4]],
  [executable('methods_levels', 'test_levels.c', dependencies: [internal_dep, check_dep]), [1, 3]],
]

test('methods meshes', find_program('python3'), args: [files('test_meshes.py'), program], protocol: 'tap',
     suite: 'program', timeout: 240)
