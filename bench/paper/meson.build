executable('bench-experiment', 'experiment.c', '../../tests/support/box.c', '../../tests/support/box_elements.c',
           include_directories: '../../tests/support', dependencies: stbddc_dep)
