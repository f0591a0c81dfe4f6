lib_sources += files('cut_boxes.c', 'cut_graph.c', 'cut_pieces.c', 'cut_sides.c', 'decomposition.c', 'numbering.c',
                     'partition.c', 'subdomain.c')
