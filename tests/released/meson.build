if python.found() and get_option('b_sanitize') == 'none' and builds_part['program']
  test('released names', python, args: [files('test_released.py'), program], suite: 'python', kwargs: host_settings)
endif
