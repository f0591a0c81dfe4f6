suitesparse_include = include_directories('/usr/include/suitesparse', is_system: true)
lib_dependencies = [
  mpi, libm, dependency('openmp'), dependency('dl'), dependency('openblas'), cc.find_library('metis'),
  declare_dependency(include_directories: suitesparse_include,
                     dependencies: [cc.find_library('cholmod'), cc.find_library('umfpack'), cc.find_library('amd')]),
]
lib_include = [public_include, include_directories('.')]
version = meson.project_version().split('.')
lib_arguments = ['-DSTBDDC_VERSION_MAJOR=' + version[0], '-DSTBDDC_VERSION_MINOR=' + version[1],
                 '-DSTBDDC_VERSION_PATCH=' + version[2]]

# Each layer adds to these. Parts are static libraries that need compiler flags of their own.
lib_sources = []
lib_parts = []
public_headers = files('../include/stbddc.h')

# In the order of the layers: each includes only those before it.
subdir('base')
subdir('comm')
subdir('linalg')
subdir('linalg/krylov')
subdir('time')
subdir('mesh')
subdir('partition')
subdir('operator')
subdir('precond')
subdir('solver')
subdir('fem')
subdir('iga')

internal = static_library('stbddc_internal', lib_sources, c_args: lib_arguments, include_directories: lib_include,
                          dependencies: lib_dependencies, link_whole: lib_parts, pic: true,
                          gnu_symbol_visibility: 'hidden')
libstbddc = shared_library('stbddc', link_whole: internal, dependencies: lib_dependencies,
                           version: meson.project_version(), soversion: 0, install: true)
install_headers(public_headers)

stbddc_dep = declare_dependency(link_with: libstbddc, include_directories: public_include, dependencies: [mpi, libm])
# For the tests and benchmarks of single layers.
internal_dep = declare_dependency(link_with: internal, include_directories: lib_include, dependencies: lib_dependencies)
