foreach name : ['solve', 'accuracy', 'nonlinear', 'thermal', 'history', 'restart', 'usage', 'gmsh', 'cells',
                'output', 'parts', 'reference']
  test('program ' + name, find_program('python3'), args: [files('test_@0@.py'.format(name)), program], protocol: 'tap',
       suite: 'program', timeout: 240)
endforeach
