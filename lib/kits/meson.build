subdir('fem')
subdir('iga')
