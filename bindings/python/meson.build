wants_python = get_option('python').disable_auto_if(meson.is_subproject())
python = import('python').find_installation(pure: false, required: wants_python)
python_package = []
if python.found()
  subdir('stbddc')
endif
