# scripts/fuzz builds these with AFL++, which brings its own main. Otherwise they replay the seeds as a test.
fuzzing = cc.get_define('__AFL_COMPILER') != ''
fuzz_targets = {
  'gmsh': [[gmsh_reader_sources, 'context.c'], [], '../fem/meshes/*.msh'],
  'checkpoint': [files('../../lib/kits/fem/kit.c', '../../lib/kits/fem/history/checkpoint.c', 'context.c'), [],
                 '../fem/checkpoints/*'],
  'options': [files('../../lib/base/options.c', '../../lib/base/runtime.c', '../../lib/base/text.c',
                    '../../tools/cli/arguments.c', '../../tools/cli/expression.c', '../../tools/cli/functions.c',
                    '../../tools/solve/request.c'),
              [dependency('muparser')], 'options/*'],
}
foreach name, parts : fuzz_targets
  target = executable('fuzz_' + name, name + '.c', parts[0], fuzzing ? [] : 'replay.c',
                      c_args: [lib_arguments, '-Wno-unknown-pragmas'], link_args: fuzzing ? '-fsanitize=fuzzer' : [],
                      include_directories: [lib_include, program_include], dependencies: [mpi, libm, parts[1]])
  test('fuzz seeds of ' + name, target, args: meson.current_source_dir() / parts[2], protocol: 'tap', suite: 'c',
       timeout: 120)
endforeach
