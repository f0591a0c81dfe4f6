lib_sources += files('cut_boxes.c', 'cut_couplings.c', 'cut_dofs.c', 'cut_graph.c', 'cut_growing.c', 'cut_pieces.c',
                     'cut_sides.c', 'decomposition.c', 'numbering.c', 'partition.c', 'subdomain.c')
