subdir('hosts')
subdir('elasticity')
subdir('iga')
