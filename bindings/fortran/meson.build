# A compiled module serves only the compiler that made it, so the source is installed.
if installs_library
  install_headers('stbddc.f90')
endif
