subdir('fortran')
subdir('petsc')
subdir('python')
