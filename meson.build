project('stbddc', 'c', version: '0.1.0', license: 'BSD-3-Clause', meson_version: '>=1.0',
        default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', language: 'c')
add_project_arguments(cc.get_supported_arguments('-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla'),
                      language: 'c')

mpi = dependency('mpi', language: 'c')
libm = cc.find_library('m')
public_include = include_directories('include')

subdir('lib')
subdir('bindings')
subdir('tools')
subdir('examples')
subdir('bench')
subdir('tests')
