executable('direct_vs_ilu', 'direct_vs_ilu.c', 'ilu.c', dependencies: internal_dep)
