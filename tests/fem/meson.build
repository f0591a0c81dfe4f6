fem_meshes = '-DMESHES="@0@"'.format(meson.current_source_dir() / 'meshes')
mpi_tests += [[executable('fem_elements', 'test_elements.c', dependencies: [internal_dep, check_dep]), [1]]]
foreach name : ['accuracy', 'handles']
  mpi_tests += [[executable('fem_' + name, 'test_@0@.c'.format(name), c_args: fem_meshes,
                            dependencies: [stbddc_dep, check_dep]), [1, 3]]]
endforeach
