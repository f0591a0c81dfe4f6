# A sanitized library cannot serve a plain host, and a subproject is installed by its parent.
if get_option('b_sanitize') == 'none' and not meson.is_subproject()
  installed_program = builds_part['program'] ? [program] : []
  test('install', find_program('python3'),
       args: [files('test_install.py'), meson.project_source_root(), meson.project_build_root(), get_option('prefix'),
              get_option('libdir'), installed_program],
       env: {'MPIFORT': mpifort, 'PYTHON': python.found() ? python.full_path() : ''},
       depends: [libstbddc, libstbddc_static, python_package], protocol: 'tap', suite: 'install', timeout: 300)
endif
