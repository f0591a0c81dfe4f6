body_dep = declare_dependency(link_with: static_library('body', 'body.c', dependencies: [stbddc_dep, check_dep]),
                              dependencies: [stbddc_dep, check_dep])
shared_meshes = '-DSHARED_MESHES="@0@"'.format(meson.project_source_root() / '../shared/meshes')
mpi_tests += [[executable('multilevel_steady', 'test_steady.c', dependencies: body_dep), [1, 4]],
              [executable('multilevel_elasticity', 'test_elasticity.c', c_args: shared_meshes, dependencies: body_dep), [2]],
              [executable('multilevel_space_time', 'test_space_time.c', dependencies: [box_dep, check_dep]), [1, 6]]]
