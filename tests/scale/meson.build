mpi_tests += [[executable('scale_collectives', 'test_collectives.c', export_dynamic: true,
                          dependencies: [stbddc_dep, check_dep]), [4]],
              [executable('scale_routes', 'test_routes.c', dependencies: [internal_dep, check_dep]), [1, 7]],
              [executable('scale_time_ranks', 'test_time_ranks.c', dependencies: [internal_dep, check_dep]), [1]]]
