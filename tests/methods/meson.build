methods_dep = declare_dependency(
  link_with: static_library('grid_problem', 'grid_problem.c', dependencies: [stbddc_dep, check_dep]),
  dependencies: [box_dep, check_dep])

foreach name, ranks : {'answers': [1, 2, 3, 4], 'schwarz': [1], 'multigrid': [1]}
  mpi_tests += [[executable('methods_' + name, 'test_@0@.c'.format(name), dependencies: methods_dep), ranks]]
endforeach
