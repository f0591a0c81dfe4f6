executable('moving_domain', 'moving_domain.c', dependencies: stbddc_dep)
