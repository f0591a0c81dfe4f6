# These need nothing of the library but its context, so the fuzz target builds them on their own.
gmsh_reader_sources = files('kit.c', 'element/cell_type.c', 'element/element.c', 'element/geometry.c',
                            'element/quadrature.c', 'mesh/groups.c', 'mesh/match.c', 'mesh/mesh.c', 'gmsh/cells.c',
                            'gmsh/facets.c', 'gmsh/parse.c', 'gmsh/periodic.c', 'gmsh/physical.c',
                            'gmsh/read.c', 'gmsh/scanner.c')
lib_sources += gmsh_reader_sources
lib_sources += files('mesh/box.c', 'problem/batch.c', 'problem/elasticity.c', 'problem/forms.c', 'problem/iterate.c',
                     'problem/measure.c', 'problem/nested.c',
                     'problem/placement.c', 'problem/problem.c', 'problem/solver.c', 'output/output.c', 'output/vtu.c',
                     'output/xml.c')
public_headers += files('../../../include/stbddc_fem.h')
