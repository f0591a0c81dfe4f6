public_headers += files('../../../include/stbddc_iga.h')
lib_sources += files(
  'splines/band.c', 'splines/basis.c', 'splines/lattice.c', 'splines/sampler.c',
  'geometry/geometry.c', 'geometry/create.c', 'geometry/probe.c', 'geometry/survey.c',
  'system/diagonal.c', 'system/form.c', 'system/kronecker.c', 'system/layers.c', 'system/matrices.c', 'system/qz.c',
  'system/separable.c', 'system/system.c',
  'data.c', 'errors.c', 'evaluate.c', 'host.c', 'iteration.c', 'measures.c', 'problem.c', 'settings.c', 'sizes.c', 'solve.c')
