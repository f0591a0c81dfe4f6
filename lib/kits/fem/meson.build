# These need nothing of the library but its context, so the fuzz target builds them on their own.
gmsh_reader_sources = files('kit.c', 'element/cell_type.c', 'element/element.c', 'element/geometry.c',
                            'element/quadrature.c', 'mesh/groups.c', 'mesh/match.c', 'mesh/mesh.c', 'gmsh/cells.c',
                            'gmsh/facets.c', 'gmsh/parse.c', 'gmsh/periodic.c', 'gmsh/physical.c',
                            'gmsh/read.c', 'gmsh/scanner.c')
lib_sources += gmsh_reader_sources
lib_sources += files('gmsh/read_part.c', 'gmsh/tag_set.c', 'mesh/part.c', 'mesh/region.c')
lib_sources += files('mesh/box.c', 'output/files.c', 'output/output.c', 'output/vtu.c', 'output/xml.c')
lib_sources += files('history/checkpoint.c', 'history/columns.c', 'history/csv.c', 'history/fluxes.c', 'history/meter.c',
                     'history/probe.c', 'history/restart.c', 'history/steps.c')
lib_sources += files('problem/batch.c', 'problem/elasticity.c', 'problem/enthalpy.c', 'problem/forms.c',
                     'problem/heat_table.c', 'problem/integrate.c', 'problem/iterate.c', 'problem/jacobian.c',
                     'problem/kept.c', 'problem/kirchhoff.c', 'problem/loads.c', 'problem/materials.c',
                     'problem/measure.c', 'problem/nested.c', 'problem/operator.c', 'problem/placement.c',
                     'problem/problem.c', 'problem/solver.c', 'problem/support.c', 'problem/terms.c')
public_headers += files('../../../include/stbddc_fem.h')
