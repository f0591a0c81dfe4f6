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
subdir('mesh')
subdir('partition')
subdir('problem')
subdir('spacetime')
subdir('precond')
subdir('linear')
subdir('nonlinear')
subdir('driver')
subdir('kits')

internal = static_library('stbddc_internal', lib_sources, c_args: lib_arguments, include_directories: lib_include,
                          dependencies: lib_dependencies, link_whole: lib_parts, pic: true,
                          gnu_symbol_visibility: 'hidden')

# Both libraries offer the public functions and nothing else, so that no name of ours can clash with a host's.
exports = meson.current_source_dir() / 'exports.map'
libstbddc = shared_library('stbddc', link_whole: internal, dependencies: lib_dependencies,
                           link_args: '-Wl,--version-script=' + exports, link_depends: exports,
                           version: meson.project_version(), soversion: soversion, install: installs_library,
                           install_rpath: ':'.join(run_path))
alias_target('stbddc_library', libstbddc)

# An archive ignores visibility, so its objects are first linked into one, whose other symbols can then be local.
prelinked = custom_target(input: internal, output: 'prelinked.o',
                          command: [find_program('ld'), '-r', '-d', '--whole-archive', '@INPUT@', '-o', '@OUTPUT@'])
localized = custom_target(input: prelinked, output: 'stbddc.o',
                          command: [find_program('objcopy'), '--localize-hidden', '--wildcard',
                                    '--keep-global-symbol=stbddc_*', '@INPUT@', '@OUTPUT@'])
libstbddc_static = static_library('stbddc', localized, install: installs_library)
if installs_library
  install_headers(public_headers)
endif

# Open MPI's and MPICH's obsolete C++ bindings would make a C++ host need one more library.
host_compile_flags = ['-DOMPI_SKIP_MPICXX', '-DMPICH_SKIP_MPICXX']
link_statically = get_option('default_library') == 'static'
stbddc_dep = declare_dependency(link_with: link_statically ? libstbddc_static : libstbddc,
                                dependencies: link_statically ? lib_dependencies : [mpi, libm],
                                include_directories: public_include, compile_args: host_compile_flags,
                                variables: {'fortran_module': meson.project_source_root() / 'bindings/fortran/stbddc.f90'})
meson.override_dependency('stbddc', stbddc_dep)

# For the tests and benchmarks of single layers.
internal_dep = declare_dependency(link_with: internal, include_directories: lib_include, dependencies: lib_dependencies)
