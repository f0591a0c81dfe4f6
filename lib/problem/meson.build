lib_sources += files('assembly.c', 'checker.c', 'couplings.c', 'operator.c', 'patterns.c', 'problem.c', 'query.c', 'splitting.c',
                     'stored.c', 'survey.c')
lib_sources += files('shapes.c')
lib_sources += files('empty_rows.c', 'entries.c')
lib_sources += files('element_loads.c')
lib_sources += files('semidefinite.c')
