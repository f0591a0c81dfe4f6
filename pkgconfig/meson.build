# The package files of pkg-config and CMake. Both find the prefix from their own position, so an installation can move.
libdir = get_option('libdir')
steps_up = []
foreach folder : libdir.split('/')
  steps_up += '..'
endforeach
libdir_to_prefix = fs.is_absolute(libdir) ? get_option('prefix') : '/'.join(steps_up)

include_folders = []
definitions = []
foreach flag : mpi_compile_flags + host_compile_flags
  if flag.startswith('-I')
    include_folders += '"@0@"'.format(flag.substring(2))
  else
    definitions += flag.substring(2)
  endif
endforeach

# A folder may have a space in its name. pkg-config wants that escaped. CMake takes a list, and quotes the paths of
# libraries in it, but passes flags on as they are.
package = {}
foreach name, flags : {'compile_flags': mpi_compile_flags + host_compile_flags, 'link_flags': mpi_link_flags + ['-lm'],
                       'private_link_flags': private_link_flags}
  items = []
  foreach flag : flags
    items += flag.startswith('-') ? flag.replace(' ', '\' \'') : flag
  endforeach
  package += {name: ';'.join(flags).replace(' ', '\\ ').replace(';', ' '), name + '_list': ';'.join(items)}
endforeach

package += {
  'version': meson.project_version(),
  'soversion': soversion,
  'prefix': '${libdir}' / libdir_to_prefix,
  'includedir': '${prefix}' / get_option('includedir'),
  'rpath': get_option('prefix') == '/usr' ? '' : '-Wl,-rpath,${libdir}',
  'include_folders': ' '.join(include_folders),
  'definitions': ';'.join(definitions),
}
configure_file(input: 'stbddc.pc.in', output: 'stbddc.pc', configuration: package, install_dir: libdir / 'pkgconfig',
               install_tag: 'devel')
foreach name : ['stbddcConfig.cmake', 'stbddcConfigVersion.cmake']
  configure_file(input: name + '.in', output: name, configuration: package, install_dir: libdir / 'cmake/stbddc',
                 install_tag: 'devel')
endforeach
