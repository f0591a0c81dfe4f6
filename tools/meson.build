program_dependencies = [stbddc_dep, dependency('muparser'), dependency('openmp')]
program_include = include_directories('.')
cli = static_library('cli', 'cli/arguments.c', 'cli/expression.c', 'cli/functions.c', 'cli/json.c', 'cli/options.c',
                     'cli/program.c', 'cli/report.c', include_directories: program_include,
                     dependencies: program_dependencies)

# Each command adds to this.
program_sources = files('main.c')
subdir('solve')
subdir('iga')

# Relative, so that an installed tree can be moved.
program_rpath = ':'.join(['$ORIGIN' / '..' / get_option('libdir')] + run_path)
program = executable('stbddc', program_sources, include_directories: program_include, link_with: cli,
                     dependencies: program_dependencies, install: true, install_rpath: program_rpath)
