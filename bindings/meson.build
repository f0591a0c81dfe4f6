subdir('fortran')
subdir('python')
