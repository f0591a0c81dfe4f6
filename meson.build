project('stbddc', 'c', version: '0.1.0', license: 'BSD-3-Clause', meson_version: '>=1.0',
        default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2', 'libdir=lib'])

# Raise this when a release changes or removes anything public; scripts/abi tells.
soversion = 0

fs = import('fs')
cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', language: 'c')
add_project_arguments(cc.get_supported_arguments('-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla'),
                      language: 'c')

installs_library = not get_option('wheel')
builds_part = {}
foreach part : ['program', 'examples', 'benchmarks', 'tests']
  builds_part += {part: get_option(part).disable_auto_if(meson.is_subproject() or get_option('wheel')).allowed()}
endforeach

public_include = include_directories('include')
subdir('dependencies')
subdir('lib')
if installs_library
  subdir('pkgconfig')
endif
subdir('bindings')

# Whatever needs the program is left out with it.
program = disabler()
if builds_part['program']
  subdir('tools')
endif
if builds_part['examples']
  subdir('examples')
endif
if builds_part['benchmarks']
  subdir('bench')
endif
if builds_part['tests']
  subdir('tests')
endif

summary(builds_part, section: 'Parts', bool_yn: true)
