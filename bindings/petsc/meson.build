# The header is all there is, so the library does not depend on PETSc.
if installs_library
  install_headers('stbddc_petsc.h')
endif
