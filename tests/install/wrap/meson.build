# A host that gets the library as a subproject; scripts/check-packaging adds the wrap file and the source.
project('host', 'c')
executable('host', '01_heat_1d.c', dependencies: dependency('stbddc'))
