package_sources = ['__init__.py', '_api.py', '_arguments.py', '_call.py', '_errors.py', '_library.py', '_matrices.py',
                   '_problem.py', '_solve.py', '_varying.py', '_watch.py', 'py.typed']
python.install_sources(package_sources, subdir: 'stbddc')

# The package carries its own copy of the library, so it works wherever it is installed, and never meets another version.
python_package = [shared_module('stbddc_python', '../start_mpi.c', link_whole: internal,
                                include_directories: public_include, dependencies: lib_dependencies,
                                link_args: '-Wl,--version-script=' + exports, install: true, install_tag: 'python-runtime',
                                install_dir: python.get_install_dir() / 'stbddc', install_rpath: ':'.join(run_path))]

# With these, it can also be imported from the build folder.
foreach source : package_sources
  python_package += fs.copyfile(source)
endforeach
python_path = fs.parent(meson.current_build_dir())
